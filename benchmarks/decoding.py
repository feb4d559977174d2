"""Speed, size and scaling of labelling. Everything here runs on one thread."""

import json
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pycrfsuite
import spacy
from spacy.attrs import ORTH, TAG
from spacy.language import Language
from spacy.tokens import Doc, Span

from spacy_seqrules.arrays import ints
from spacy_seqrules.corpus import make_doc, span_labels, spans_of
from spacy_seqrules.crf.crfsuite_file import CRFsuiteModel
from spacy_seqrules.crf.graph import StateGraph
from spacy_seqrules.crf.model import CRF
from spacy_seqrules.crf.scheme import FREE, LabelScheme
from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.encoding.featurizer import Featurizer
from spacy_seqrules.features.index import FeatureIndex
from spacy_seqrules.features.templates.conditions import Edge
from spacy_seqrules.features.templates.notation import Template
from spacy_seqrules.pipeline.base.component import Trained

from .crfsuite_peer import ATOMS, chunk_features
from .tables import Table
from .timing import run_python, side_by_side, timed
from .workbench import Workbench

Labelling = Callable[[list[Doc]], Any]


def run(bench: Workbench) -> Iterator[Table]:
    table = Table("decoding")
    _against_crfsuite(bench, table)
    yield table


def run_scaling(bench: Workbench) -> Iterator[Table]:
    table = Table("scaling")
    _size_and_scaling(bench, table)
    yield table


def speeds(bench: Workbench, nlp: Language, *labellers: Labelling, rounds: int = 7) -> list[float]:
    """Tokens a second on the test set, a sentence a Doc, after one pass to warm the caches."""
    n_tokens = sum(map(len, bench.test))

    def trial(label: Labelling) -> Callable[[], float]:
        def seconds() -> float:
            docs = bench.test_docs(nlp)
            return timed(lambda: label(docs))[0]

        seconds()
        return seconds

    return [n_tokens / each for each in side_by_side(*map(trial, labellers), rounds=rounds)]


def piping(nlp: Language) -> Labelling:
    return lambda docs: deque(nlp.pipe(docs), maxlen=0)


def _against_crfsuite(bench: Workbench, table: Table) -> None:
    bench.peer_training  # noqa: B018 (it writes the model)
    tagger, nlp = pycrfsuite.Tagger(), _with_peer_weights(bench)
    tagger.open(str(bench.peer_model))

    def peer(docs: list[Doc]) -> None:
        for doc in docs:
            features = chunk_features([token.text for token in doc], [token.tag_ for token in doc])
            doc.spans["chunks"] = [Span(doc, *span) for span in spans_of(tagger.tag(features))]

    theirs, ours = bench.test_docs(nlp), bench.test_docs(nlp)
    peer(theirs)
    piping(nlp)(ours)
    differing = sum(
        span_labels(a, "chunks") != span_labels(b, "chunks") for a, b in zip(theirs, ours)
    )
    known = [[(span.start, span.end, span.label) for span in doc.spans["chunks"]] for doc in ours]

    def ceiling(docs: list[Doc]) -> None:
        for doc, spans in zip(docs, known):
            doc.to_array([ORTH, TAG])
            doc.spans["chunks"] = [Span(doc, *span) for span in spans]

    fast, single, slow, most = speeds(
        bench, nlp, piping(nlp), lambda docs: deque(map(nlp, docs), maxlen=0), peer, ceiling
    )
    detail = f"{fast:,.0f} against {slow:,.0f} tokens/s; spaCy's own costs allow {most:,.0f}"
    table.judge("`nlp.pipe`: times python-crfsuite's speed", fast / slow, "≥ 12", detail)
    table.judge("a sentence a call", single / slow, "≥ 4", f"{single:,.0f} tokens/s")

    def first_pass() -> float:
        fresh = _with_peer_weights(bench)
        docs = bench.test_docs(fresh)
        return timed(lambda: piping(fresh)(docs))[0]

    ours_cold, theirs_cold = side_by_side(
        first_pass, lambda: timed(lambda: peer(theirs))[0], rounds=3
    )
    table.judge("`nlp.pipe` with cold caches", theirs_cold / ours_cold)
    table.judge("sentences labelled differently", differing, "≤ 0")


def _with_peer_weights(bench: Workbench) -> Language:
    """A chunker that has python-crfsuite's very weights behind our templates."""
    peer = CRFsuiteModel.read(bench.peer_model)
    codebooks = {name: Codebook(name, growing=True) for name in ("text", "tag")}
    groups: dict[str, list[tuple[int, list[str]]]] = {}
    for number, attribute in enumerate(peer.attributes):
        letters, _, values = attribute.partition("=")
        groups.setdefault(letters, []).append((number, values.split(" ")))
    templates, combinations = [], []
    for letters, features in groups.items():
        templates.append(Template.parse(" & ".join(ATOMS[letter] for letter in letters)))
        columns = []
        for atom, values in zip(templates[-1].atoms, zip(*(values for _, values in features))):
            codes = codebooks[atom.attribute].encode(values)[0]
            codes[np.equal(values, "<s>")] = Edge.START.value
            codes[np.equal(values, "</s>")] = Edge.END.value
            columns.append(codes)
        combinations.append(np.stack(columns, axis=1))
    order = np.argsort([number for features in groups.values() for number, _ in features])

    nlp = spacy.blank("en")
    featurizer = Featurizer(
        nlp.vocab, [Codebook(name, each.values) for name, each in codebooks.items()]
    )
    model = CRF(
        FeatureIndex(templates, combinations, featurizer.codebooks),
        StateGraph(LabelScheme(FREE, peer.labels)),
        peer.weights(ints(range(len(peer.labels))), ints(order), len(order)),
    )
    nlp.add_pipe("crf_chunker")._install(Trained(featurizer, model))
    return nlp


def _size_and_scaling(bench: Workbench, table: Table) -> None:
    folder, nlp = bench.scratch / "chunker", bench.chunker.nlp
    nlp.to_disk(folder)
    size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6
    table.judge("default chunker on disk, MB", size, "< 25")
    runs = [
        json.loads(run_python("-m", "benchmarks.probes", "load", folder).output) for _ in range(3)
    ]
    importing, loading = np.median(runs, axis=0)
    detail = f"{loading:.2f} s against {importing:.2f} s"
    table.judge(
        "time of `spacy.load` over that of `import spacy`", loading / importing, "< 1", detail
    )

    text = bench.scratch / "tagged.doc"
    make_doc(nlp.vocab, bench.test, ["tag"]).to_disk(text)
    for what, options in (("running text", ()), ("no punctuation", ("bare",))):
        probe = run_python("-m", "benchmarks.probes", "long", folder, text, *options)
        small, large = json.loads(probe.output)
        for measure, unit, one, ten in zip(("time", "memory"), ("s", "MB"), small, large):
            detail = f"{ten:.2f} {unit} against {one:.2f} {unit}"
            table.judge(
                f"a Doc of 1M tokens over 100,000, {what}: {measure}", ten / one, "≤ 12", detail
            )

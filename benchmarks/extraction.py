"""Rules extracted from the default CoNLL-2000 models, chosen on the training text alone."""

from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np
import spacy
from spacy.language import Language
from spacy.matcher import Matcher

from spacy_seqrules.corpus import Sentence, make_doc
from spacy_seqrules.extraction.faithful import FaithfulMethod
from spacy_seqrules.extraction.method import Method
from spacy_seqrules.extraction.paper import PaperMethod
from spacy_seqrules.features.labelling import MISSING, Labelling
from spacy_seqrules.rules.spacy_export import matcher_patterns

from .decoding import piping, speeds
from .tables import DOCS, Table
from .timing import timed
from .workbench import Workbench


class Extracted:
    """A rule pipeline made from a pipeline of one CRF, and how it does on the test set."""

    def __init__(
        self, bench: Workbench, source: Language, sentences: Sequence[Sentence], method: Method
    ):
        name, crf = source.pipeline[0]
        self.nlp = spacy.blank("en", vocab=source.vocab)
        self.component = self.nlp.add_pipe(name.replace("crf", "rule"))
        docs = [make_doc(source.vocab, sentences, crf.inputs)]
        self.seconds = timed(lambda: self.component.extract(crf, docs, method))[0]
        self.rules = self.component.rules.rules
        self.conditions = fmean(len(rule.conditions) for rule in self.rules)

        docs = [make_doc(source.vocab, bench.test, crf.inputs)]
        labels = [label for sentence in bench.test for label in sentence.columns[crf.target.column]]
        gold, theirs, ours = (
            Labelling.from_strings(labels),
            crf.predict(docs),
            self.component.predict(docs),
        )
        self.coverage = float(np.mean(ours.ids != MISSING))
        self.fidelity, self.accuracy = 100 * ours.accuracy(theirs), 100 * ours.accuracy(gold)


def run(bench: Workbench) -> Iterator[Table]:
    table, chunker = Table("extraction"), bench.chunker
    sizes = (50, 150, 500, 1700, 4000)
    faithful = {n: Extracted(bench, chunker.nlp, bench.train, FaithfulMethod(n)) for n in sizes}
    for n, target in ((500, "≥ 95"), (1700, "≥ 96.5")):
        f1 = bench.score(faithful[n].nlp, "spans_chunks_f", ["tag"])
        table.judge(
            f"chunker, {n:,} rules: fidelity", faithful[n].fidelity, target, f"chunk F1 {f1:.2f}"
        )
    large = faithful[1700]
    table.judge("chunker, 1,700 rules: conditions a rule", large.conditions, "≤ 2.5")
    tagger = Extracted(bench, bench.tagger.nlp, bench.train, FaithfulMethod(1432))
    table.judge(
        "tagger, 1,432 rules: accuracy", tagger.accuracy, "≥ 93", f"fidelity {tagger.fidelity:.2f}"
    )
    detail = f"{large.seconds:.1f} s against {chunker.seconds:.1f} s"
    table.judge(
        "extracting 1,700 rules over training the CRF",
        large.seconds / chunker.seconds,
        "≤ 2",
        detail,
    )

    rules, crf = speeds(bench, chunker.nlp, piping(large.nlp), piping(chunker.nlp))
    detail = f"{rules:,.0f} against {crf:,.0f} tokens/s"
    table.judge("their speed over that of `crf_chunker`", rules / crf, "≥ 1", detail)
    _against_the_matcher(bench, table, large, rules)
    yield table

    if bench.writes_docs:
        counts = (1000, 200, 50, 20)
        paper = [
            Extracted(bench, chunker.nlp, bench.train, PaperMethod(min_count=n)) for n in counts
        ]
        _plot({"faithful method": list(faithful.values()), "Seth and Bhattacharyya (2011)": paper})


def _against_the_matcher(
    bench: Workbench, table: Table, extracted: Extracted, speed: float
) -> None:
    """The Matcher only has the rules that it can express, and settles no vote."""
    exported, _ = matcher_patterns(extracted.component.rules)
    matcher, docs = Matcher(extracted.nlp.vocab), bench.test_docs(extracted.nlp)
    for number, each in enumerate(exported):
        matcher.add(str(number), [each.pattern])
    seconds, found = timed(lambda: [matcher(doc) for doc in docs])
    theirs, offset = set(), 0
    for doc, matches in zip(docs, found):
        numbered = ((int(doc.vocab.strings[key]), start) for key, start, _ in matches)
        theirs |= {
            (offset + start + exported[n].token, exported[n].rule.line) for n, start in numbered
        }
        offset += len(doc)

    trained, lines = extracted.component.trained, {each.rule.line for each in exported}
    tokens, rules = trained.model.matches(trained.featurizer.encode(docs).table)
    ours = {
        (token, trained.model.matcher.rules[rule].line)
        for token, rule in zip(tokens.tolist(), rules)
    }
    differing = len({match for match in ours if match[1] in lines} ^ theirs)
    detail = f"the Matcher runs {len(lines):,} of the rules at {offset / seconds:,.0f} tokens/s"
    table.judge(
        "their speed over that of spaCy's `Matcher`", speed * seconds / offset, "≥ 10", detail
    )
    table.judge("matches on which the two differ", differing, "≤ 0", f"of {len(theirs):,}")


def _plot(curves: dict[str, list[Extracted]]) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import StrMethodFormatter

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, points in curves.items():
        axes.plot(
            [len(each.rules) for each in points],
            [each.fidelity for each in points],
            "o-",
            label=name,
        )
    axes.set(
        xscale="log", xlabel="Rules", ylabel="Fidelity on all test tokens (%)", ylim=(None, 100)
    )
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, loc="lower right")
    with rc_context({"savefig.dpi": 130}):
        figure.savefig(DOCS / "fidelity.png", metadata={"Software": None})

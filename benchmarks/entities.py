"""`crf_ner` in Spanish and Dutch, and how far the confidence of spans can be trusted."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import spacy
from spacy.language import Language

from spacy_seqrules.arrays import offsets_of
from spacy_seqrules.corpus import Sentence, make_examples
from spacy_seqrules.features.labelling import Labelling

from .accuracy import f_score
from .entities_peer import tutorial_features, tutorial_tagger
from .pretrained import EMBEDDINGS, PLAIN, recognizer
from .tables import Table
from .workbench import Workbench

_BINS = 10


def run(bench: Workbench) -> Iterator[Table]:
    table = Table("entities", ("Corpus", "`crf_ner`", "With embeddings", "python-crfsuite"))
    for name, lang, stem in (("Spanish", "es", "esp"), ("Dutch", "nl", "ned")):
        train, test = (bench.conll2002(f"{stem}.{part}") for part in ("train", "testb"))
        ours = (f_score(recognizer(train, kind, lang), test) for kind in (PLAIN, EMBEDDINGS))
        table.add(f"CoNLL-2002 {name}", *ours, _peer_f_score(bench, train, test))
    yield table

    table = Table("calibration", ("Spans", "Calibration error, %", "Target", "Detail"))
    _calibrate(
        table, "CoNLL-2000 chunks, tags given", bench.chunker.nlp, bench.test, ["tag"], "< 3"
    )
    _calibrate(table, "CoNLL-2003 testb entities", bench.recognizer.nlp, bench.conll2003["testb"])
    yield table


def calibration_error(confidences: Sequence[float], are_right: Sequence[bool]) -> float:
    """The gap between confidence and precision in bins of equal width, weighted by their size."""
    bins = np.minimum(np.multiply(confidences, _BINS).astype(int), _BINS - 1)
    gaps = np.bincount(bins, np.subtract(confidences, np.array(are_right, dtype=float)))
    return float(np.abs(gaps).sum() / len(bins))


def _calibrate(
    table: Table,
    what: str,
    trained: Language,
    test: Sequence[Sentence],
    given: Collection[str] = (),
    target: str = "",
) -> None:
    (name,) = trained.pipe_names
    nlp = spacy.blank("en")
    nlp.add_pipe(name, config={"confidence": True}).from_bytes(trained.get_pipe(name).to_bytes())
    confidences, are_right = [], []
    for example in make_examples(nlp.vocab, test, given=given):
        found, wanted = (
            doc.ents if name == "crf_ner" else doc.spans["chunks"]
            for doc in (nlp(example.predicted), example.reference)
        )
        gold = {(span.start, span.end, span.label_) for span in wanted}
        confidences += [span._.confidence for span in found]
        are_right += [(span.start, span.end, span.label_) in gold for span in found]
    error = calibration_error(confidences, are_right)
    detail = f"mean confidence {np.mean(confidences):.1%}, precision {np.mean(are_right):.1%}"
    table.judge(what, 100 * error, target, detail)


def _peer_f_score(bench: Workbench, train: Sequence[Sentence], test: Sequence[Sentence]) -> float:
    tagger = tutorial_tagger(train, bench.scratch / "ner.crfsuite")
    predicted = Labelling.from_strings(
        [label for one in test for label in tagger.tag(tutorial_features(one))]
    )
    gold = Labelling.from_strings([label for each in test for label in each.columns["ent"]])
    return 100 * predicted.span_f(gold, offsets_of(list(map(len, test))))

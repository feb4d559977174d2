"""Entity recognizers on CoNLL-2003 as typed text: accuracy, the cost of training, and speed."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import spacy
from spacy.language import Language
from spacy.tokens import Doc, Span

from spacy_seqrules.corpus import Sentence, spans_of

from .accuracy import detokenized, score_raw_text
from .encoder_states import english_encoder
from .entities_peer import tutorial_features, tutorial_tagger
from .plots import plot
from .pretrained import (
    EMBEDDINGS,
    PLAIN,
    TRANSFORMER,
    draw,
    fine_tuned_f,
    peer_seconds_a_word,
    recognizer,
    seconds_a_word,
    small_spacy_ner,
)
from .tables import Table
from .timing import side_by_side
from .transformer_peers import FineTuned
from .workbench import Workbench

_HEADER = ("Model", "F1, 500 sentences", "F1, 14,041", "Training, CPU seconds", "Words a second")
_NAMES = {
    PLAIN: "`crf_ner`",
    EMBEDDINGS: "with `--embeddings auto`",
    TRANSFORMER: "with `--transformer auto`",
}
_STUDENT = "its student, by `distill`"


def run(bench: Workbench) -> Iterator[Table]:
    """The student is the one that the section `pretrained` leaves in the cache."""
    import torch

    test = list(map(detokenized, bench.conll2003["testb"]))
    few = random.Random(0).sample(test, 200)  # enough to time a transformer
    english_encoder()  # Loading is not training.

    def f1(nlp: Language) -> str:
        return f"{score_raw_text(nlp, test, 1, 'ents_f'):.1f}"

    def measure(train: Callable[[Sequence[Sentence]], Language]) -> tuple[Language, str, str, int]:
        start = time.process_time()
        nlp = train(bench.conll2003["train"])
        seconds = round(time.process_time() - start)
        return nlp, f1(train(draw(bench, 500))), f1(nlp), seconds

    rows = {name: measure(partial(recognizer, kind=kind)) for kind, name in _NAMES.items()}
    student, neural = spacy.load(bench.cache / "student-0"), spacy.load(bench.spacy_ner.path)
    rows[_STUDENT] = student, f1(student), "", ""
    small = spacy.load(small_spacy_ner(bench).path)
    rows["spaCy's `ner`"] = neural, f1(small), f1(neural), round(bench.spacy_ner.cpu_seconds)
    rows["python-crfsuite"] = measure(partial(_crfsuite, bench))

    torch.set_num_threads(1)
    trials = (
        partial(seconds_a_word, row[0], few if name == _NAMES[TRANSFORMER] else test)
        for name, row in rows.items()
    )
    table, points = Table("comparison", _HEADER), {}
    for (name, (_, *figures)), seconds in zip(rows.items(), side_by_side(*trials, rounds=3)):
        table.add(name, *figures, int(float(f"{1 / seconds:.2g}")))
        points[name.replace("`", "")] = {1 / seconds: float(figures[1] or figures[0])}
    yield table
    if bench.writes_docs:
        points[FineTuned.NAME] = {1 / peer_seconds_a_word(FineTuned(), few): fine_tuned_f(bench)}
        plot("speed.png", points, "Words a second, on one thread", "F1 on CoNLL-2003 testb")


def _crfsuite(bench: Workbench, train: Sequence[Sentence]) -> Language:
    """Behind spaCy's tokenizer, from words alone."""
    bare = [Sentence({"word": one.words, "ent": one.columns["ent"]}) for one in train]
    tagger = tutorial_tagger(bare, bench.scratch / f"{len(train)}.crfsuite")

    def label(doc: Doc) -> Doc:
        labels = tagger.tag(tutorial_features(Sentence({"word": [token.text for token in doc]})))
        doc.ents = [Span(doc, *span) for span in spans_of(labels)]
        return doc

    label.score = spacy.pipeline.ner.ner_score
    Language.component(name := f"crfsuite_{len(train)}", func=label)
    (nlp := spacy.blank("en")).add_pipe(name)
    return nlp

"""Embeddings, a frozen transformer and its student, beside the plain CRF."""

import json
import random
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language

from spacy_seqrules import distill
from spacy_seqrules.corpus import (
    Sentence,
    SpanCounts,
    spans_of,
    write_corpus,
)

from .accuracy import detokenized, f_score
from .encoder_states import english_encoder, kept_states
from .plots import plot
from .spacy_peer import NeuralModel, train_spacy_ner
from .tables import Table
from .timing import side_by_side, timed
from .transformer_peers import FineTuned, whole_encoder
from .workbench import Workbench, fit_pipeline

PLAIN, EMBEDDINGS, TRANSFORMER, STUDENT = "plain", "embeddings", "transformer", "student"
_INPUTS = {PLAIN: {}, EMBEDDINGS: {"embeddings": "auto"}, TRANSFORMER: {"transformer": "auto"}}
_SIZES = (100, 500, 2000)
_TIMED_SENTENCES = 200  # for a transformer


def draw(bench: Workbench, n: int, seed: int = 0) -> list[Sentence]:
    return random.Random(seed).sample(bench.conll2003["train"], n)


def recognizer(
    sentences: Sequence[Sentence], kind: str, lang: str = "en", **config: Any
) -> Language:
    return fit_pipeline(sentences, {"crf_ner": _INPUTS[kind] | config}, lang=lang).nlp


def small_spacy_ner(bench: Workbench) -> NeuralModel:
    corpora, steps = (
        (draw(bench, 500), bench.conll2003["testa"][:1000]),
        {"training.max_steps": 1500},
    )
    return train_spacy_ner(bench.cache / "ner-500", *corpora, **steps)


def run_accuracy(bench: Workbench) -> Iterator[Table]:
    test, whole = bench.conll2003["testb"], bench.conll2003["train"]
    header = ("Model", "NER, 500 sentences", "NER, all", "The same, whole documents", "Chunks")
    table, curves = Table("pretrained", header), {}
    with kept_states(bench.cache):
        for kind, config in _INPUTS.items():
            draws = [f_score(recognizer(draw(bench, 500, seed), kind), test) for seed in range(3)]
            nlp = _trained(bench, kind, lambda kind=kind: recognizer(whole, kind))
            names = ["crf_tagger"] * (kind != TRANSFORMER) + ["crf_chunker"]
            chunker = fit_pipeline(bench.train, dict.fromkeys(names, config)).nlp
            scores = (
                f_score(nlp, test),
                f_score(nlp, test, 10_000),
                bench.score(chunker, "spans_chunks_f"),
            )
            table.add(kind, _spread(draws), *scores)
            smaller = {n: f_score(recognizer(draw(bench, n), kind), test) for n in _SIZES}
            curves[kind] = smaller | {len(whole): scores[0]}
        students = [f_score(_student(bench, seed), test) for seed in range(3)]
    table.add(STUDENT, _spread(students), "", "", "")
    theirs = [
        f_score(spacy.load(run.path), test) for run in (small_spacy_ner(bench), bench.spacy_ner)
    ]
    table.add("spaCy's `ner`", theirs[0], theirs[1], "", "")
    table.add(FineTuned.NAME, "", fine_tuned := fine_tuned_f(bench), "", "")
    yield table
    curves[STUDENT] = {500: students[0]}
    curves["spaCy's ner"] = dict(zip((500, len(whole)), theirs))
    curves[FineTuned.NAME] = {len(whole): fine_tuned}
    if bench.writes_docs:
        plot("learning-curves.png", curves, "Labelled sentences", "F1 on CoNLL-2003 testb")


def run_cooking(bench: Workbench) -> Iterator[Table]:
    """From raw text. The student's teacher labels the first 2,000 comments of the sample."""
    table, (train, test, comments) = Table("cooking", ("Model", "F1")), bench.cooking
    with kept_states(bench.cache):
        for kind in _INPUTS:
            table.add(kind, f_score(teacher := recognizer(train, kind), test))
        student = _distilled(bench, teacher, comments[:2000], train, "jsonl")
        table.add(STUDENT, f_score(student, test))
    yield table


def run_speed(bench: Workbench) -> Iterator[Table]:
    """On one thread, from typed text, a sentence a Doc."""
    import torch

    table, whole = Table("pretrained-speed"), bench.conll2003["train"]
    test = list(map(detokenized, bench.conll2003["testb"]))
    lone = partial(recognizer, whole, mentions=False)
    trainings = [timed(partial(lone, kind)) for kind in (PLAIN, EMBEDDINGS)]
    (plain_seconds, plain), (seconds, embedded) = trainings
    detail = f"{seconds:.1f} s against {plain_seconds:.1f} s, on two threads"
    table.judge(
        "embeddings: training time over the plain CRF's", seconds / plain_seconds, "≤ 5", detail
    )
    folders = [_saved(nlp, bench.scratch / name) for name, nlp in (("a", plain), ("b", embedded))]
    size = sum(path.stat().st_size for path in folders[1].rglob("*") if path.is_file()) / 1e6
    table.judge("embeddings: the pipeline on disk, MB", size, "< 40")
    seconds, teacher = timed(lambda: recognizer(draw(bench, 500), TRANSFORMER))
    table.judge("transformer: seconds to train on 500 sentences", seconds, "< 90", "on two threads")
    torch.set_num_threads(1)

    def compare(what: str, target: str, *trials: Callable[[], float], rounds: int = 5) -> None:
        ours, theirs = (1 / each for each in side_by_side(*trials, rounds=rounds))
        table.judge(what, ours / theirs, target, f"{ours:,.0f} against {theirs:,.0f} words/s")

    student = spacy.load(bench.cache / "student-0")
    warm = [partial(seconds_a_word, nlp, test) for nlp in (embedded, plain, student)]
    for trial in warm:
        trial()
    compare("embeddings: speed over the plain CRF's, warm caches", "≥ 0.8", *warm[:2])
    cold = (lambda path=path: seconds_a_word(_ready(path), test) for path in reversed(folders))
    compare("the same on a first pass", "≥ 0.6", *cold)
    few = random.Random(0).sample(test, _TIMED_SENTENCES)
    frozen = partial(seconds_a_word, teacher, few)
    complete = partial(peer_seconds_a_word, whole_encoder(), few)
    what = "transformer: speed over that of the whole encoder in PyTorch"
    compare(what, "≥ 2", frozen, complete, rounds=3)
    compare("student: speed over its teacher's", "≥ 50", warm[2], frozen, rounds=3)
    documents = list(_documents(test))
    with_mentions = _trained(bench, PLAIN, lambda: recognizer(whole, PLAIN))
    trials = [partial(seconds_a_word, nlp, documents) for nlp in (with_mentions, plain)]
    for trial in trials:
        trial()
    compare("mentions: speed over the plain CRF's, on whole documents", "≥ 0.7", *trials)
    yield table


def _spread(scores: Sequence[float]) -> str:
    return f"{scores[0]:.2f} ({', '.join(f'{score:.1f}' for score in scores[1:])})"


def _trained(bench: Workbench, kind: str, train: Callable[[], Language]) -> Language:
    """The accuracy section leaves its models for the one on speed."""
    path = bench.cache / f"crf-{kind}"
    return spacy.load(path if path.exists() else _saved(train(), path))


def _saved(nlp: Language, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    nlp.to_disk(path)
    return path


def _ready(path: Path) -> Language:
    (nlp := spacy.load(path))("Ready.")
    return nlp


def _student(bench: Workbench, seed: int) -> Language:
    labelled = draw(bench, 500, seed)
    text = [Sentence({"word": sentence.words}) for sentence in bench.conll2003["train"]]
    student = _distilled(bench, recognizer(labelled, TRANSFORMER), text, labelled, "conll")
    return spacy.load(_saved(student, bench.cache / f"student-{seed}"))


def _distilled(
    bench: Workbench,
    teacher: Language,
    text: Sequence[Sentence],
    gold: Sequence[Sentence],
    format: str,
) -> Language:
    paths = [bench.scratch / f"{name}.{format}" for name in ("text", "gold")]
    for path, sentences in zip(paths, (text, gold)):
        write_corpus(sentences, path)
    model, output = _saved(teacher, bench.scratch / "teacher"), bench.scratch / STUDENT
    distill(model, paths[0], corpus=paths[1], embeddings="auto", output=output)
    return spacy.load(output)


def fine_tuned_f(bench: Workbench) -> float:
    if not (path := bench.cache / "fine-tuned.json").exists():
        test, counts = bench.conll2003["testb"], SpanCounts()
        for sentence, labels in zip(test, FineTuned()([sentence.words for sentence in test])):
            counts.add(set(spans_of(sentence.columns["ent"])), set(spans_of(labels)))
        path.write_text(json.dumps(100 * counts.overall.f))
    return json.loads(path.read_text())


def _documents(sentences: Sequence[Sentence]) -> Iterator[Sentence]:
    """Twenty sentences a text."""
    for start in range(0, len(sentences), 20):
        group = sentences[start : start + 20]
        words = [word for sentence in group for word in sentence.words]
        yield Sentence({"word": words}, [space for sentence in group for space in sentence.spaces])


def seconds_a_word(nlp: Language, sentences: Sequence[Sentence]) -> float:
    english_encoder().remembered.clear()
    texts = [sentence.text for sentence in sentences]
    return timed(lambda: deque(nlp.pipe(texts), maxlen=0))[0] / sum(map(len, sentences))


def peer_seconds_a_word(
    peer: Callable[[list[list[str]]], Any], sentences: Sequence[Sentence]
) -> float:
    words = [sentence.words for sentence in sentences]
    return timed(lambda: peer(words))[0] / sum(map(len, sentences))

"""Several pipelines on one corpus, side by side."""

import os
import time
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from spacy.language import Language
from spacy.training import Example

from ..arrays import Doubles
from ..corpus import Sentence
from ..corpus.bootstrap import f_score, intervals
from ..errors import error_at, warn
from ..files.binary import STANDARD_STREAM, StrPath, read_chunks, source_name
from ..pipeline.annotations.scoring import edges_in
from ..pipeline.annotations.targets import Target, target_of
from ..rules.rule import walk
from ..user_code import import_code
from .common.components import able_to, labellers
from .common.corpora import (
    assigned_columns,
    examples_of,
    has_labels,
    read_for,
    supply_columns,
    with_words,
)
from .common.pipelines import load_pipeline
from .common.segmenting import count_words, segmenter_of

_SCORED = ("tag", "pos", "morph", "ent")
_TIMED_SENTENCES, _TIMED_ROUNDS = 5000, 5


@dataclass(frozen=True)
class Profile:
    model: str
    given: list[str]  # the gold columns that it read
    bytes: int  # on disk
    rules: int  # with their exceptions
    tokens_per_second: float


@dataclass(frozen=True)
class Standing:
    """A model's score on a column. The first that has one is the baseline of the others."""

    model: str
    score: float
    difference: float | None = None
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Comparison:
    sentences: int
    samples: int
    models: list[Profile]
    scores: dict[str, list[Standing]]  # under a column and its measure, such as "chunk F"


class _Entrant(NamedTuple):
    name: str
    nlp: Language
    given: list[str]
    sentences: list[Sentence]


def compare(
    models: Sequence[StrPath],
    corpus: StrPath,
    *,
    samples: int = 2000,
    seed: int = 0,
    given: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    code: Iterable[StrPath] = (),
) -> Comparison:
    import_code(code)
    source = source_name(corpus)
    # Each pipeline reads the corpus in its own way, and standard input comes only once.
    piped = list(read_chunks(corpus)) if os.fspath(corpus) == STANDARD_STREAM else None
    entrants = []
    for model, nlp in zip(models, list(map(load_pipeline, models))):
        supplied = supply_columns(nlp, given)
        content = None if piped is None else iter(piped)
        read = read_for(
            nlp, corpus, given=supplied, columns=columns, encoding=encoding, content=content
        )
        entrants.append(_Entrant(os.fspath(model), nlp, supplied, with_words(read)))
    _check_alike(entrants, source)

    by_measure: dict[str, list[tuple[str, Doubles]]] = {}
    for entrant in entrants:
        for measure, counts in _counts(entrant, source).items():
            by_measure.setdefault(measure, []).append((entrant.name, counts))
    return Comparison(
        len(entrants[0].sentences),
        samples,
        list(map(_profile, entrants, _speeds(entrants))),
        {measure: _standings(rows, samples, seed) for measure, rows in by_measure.items()},
    )


def _check_alike(entrants: Sequence[_Entrant], source: str) -> None:
    first, *others = entrants
    for other in others:
        if len(other.sentences) != len(first.sentences):
            raise error_at(
                source,
                None,
                f"{first.name} and {other.name} read this corpus in different ways. "
                "Name its columns with --columns.",
            )
    if any(set(other.given) != set(first.given) for other in others):
        warn("The models read different gold columns. To give them all the same, use --given.")


def _counts(entrant: _Entrant, source: str) -> dict[str, Doubles]:
    """For each measure, [sentence, 3]: the gold, predicted and correct spans."""
    counts = {}
    if segmenter := segmenter_of(entrant.nlp):
        words = (count_words(segmenter, [sentence]).overall for sentence in entrant.sentences)
        counts["word F"] = np.array([(s.gold, s.predicted, s.correct) for s in words], dtype=float)
    nlp, examples = entrant.nlp, examples_of(entrant.nlp, entrant.sentences, entrant.given)
    docs = nlp.pipe(example.predicted for example in examples)
    examples = [Example(doc, example.reference) for doc, example in zip(docs, examples)]
    for column, target in _final_targets(nlp).items():
        if has_labels(examples, target):
            measure = f"{column} {'F' if target.has_spans else 'accuracy'}"
            counts[measure] = np.concatenate([_by_sentence(one, target) for one in examples])
    if not counts:
        raise error_at(
            source,
            None,
            f"there are no labels for {entrant.name} to predict. Use a corpus that has them, "
            "name its columns with --columns, or leave out --given.",
        )
    return counts


def _final_targets(nlp: Language) -> dict[str, Target]:
    """Where the whole pipeline leaves each column. spaCy's own components count too."""
    targets: dict[str, Target] = {}
    for name in nlp.pipe_names:
        if labeller := labellers(nlp).get(name):
            targets[labeller.column] = labeller.target
        else:
            columns = (column for column in assigned_columns(nlp, name) if column in _SCORED)
            targets |= {column: target_of(column) for column in columns}
    return targets


def _by_sentence(example: Example, target: Target) -> Doubles:
    """A raw text counts as one sentence."""
    marks = example.reference.to_array("SENT_START")
    starts = np.array(edges_in(example.reference))[1 + np.flatnonzero(marks[1:] == 1)]
    gold, found = map(set, target.compared(example))
    # With as many predicted as gold, F is accuracy, and a token without a tag counts as wrong.
    groups = gold, found if target.has_spans else gold, gold & found
    owners = (np.searchsorted(starts, [span[0] for span in group], "right") for group in groups)
    counts = [np.bincount(sentences, minlength=len(starts) + 1) for sentences in owners]
    return np.stack(counts, axis=1).astype(float)


def _standings(rows: Sequence[tuple[str, Doubles]], samples: int, seed: int) -> list[Standing]:
    counts = np.stack([of_model for _, of_model in rows], axis=1)
    scores = f_score(counts.sum(axis=0)).tolist()
    bounds = intervals(counts, samples=samples, seed=seed).tolist()
    standings = [
        Standing(name, score, score - scores[0], (low, high))
        for (name, _), score, (low, high) in zip(rows, scores, bounds)
    ]
    return [Standing(rows[0][0], scores[0]), *standings[1:]]


def _profile(entrant: _Entrant, speed: float) -> Profile:
    nlp = entrant.nlp
    compiled = (step.trained.compiled_rules for step in able_to(nlp, "explain").values())
    files = [rules.file for rules in compiled if rules]
    size = sum(path.stat().st_size for path in nlp.path.rglob("*") if path.is_file())
    n_rules = sum(1 for file in files for _ in walk(file.rules))
    return Profile(entrant.name, entrant.given, size, n_rules, speed)


def _speeds(entrants: Sequence[_Entrant]) -> list[float]:
    """The best of some rounds. The models take turns, so that all meet the same noise."""
    rounds = [
        [
            _speed(entrant.nlp, entrant.sentences[:_TIMED_SENTENCES], entrant.given)
            for entrant in entrants
        ]
        for _ in range(_TIMED_ROUNDS)
    ]
    return list(map(max, zip(*rounds)))


def _speed(nlp: Language, sentences: Sequence[Sentence], given: Collection[str]) -> float:
    """Tokens a second through the components, and through the segmenter if there is one."""
    docs = [example.predicted for example in examples_of(nlp, sentences, given)]
    texts = [doc.text for doc in docs] if segmenter_of(nlp) else []
    start = time.perf_counter()
    deque(map(nlp.make_doc, texts), maxlen=0)
    deque(nlp.pipe(docs), maxlen=0)
    return sum(map(len, docs)) / (time.perf_counter() - start)

"""How many planted errors `audit` finds, beside plain cross-validated probabilities."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from spacy_seqrules import audit
from spacy_seqrules.arrays import run_of
from spacy_seqrules.associations.audit import cross_validate
from spacy_seqrules.corpus import Sentence, labels_of, spans_of, write_corpus
from spacy_seqrules.tasks.common.data import Data
from spacy_seqrules.tasks.common.default_crf import open_default_crf

from .tables import Table
from .workbench import Workbench

KINDS = ("type", "missed span", "edge")
Place = tuple[int, int]  # a sentence and a token


def run(bench: Workbench) -> Iterator[Table]:
    table = Table("audit", ("Corpus", "Planted error", "`audit`", "Plain probabilities"))
    for name, sentences, column in (
        ("CoNLL-2000 chunks", bench.train, "chunk"),
        ("CoNLL-2003 entities", bench.conll2003["train"], "ent"),
    ):
        for kind in KINDS:
            table.add(
                name, kind, *_precisions(bench, *plant(sentences, column, kind, 1000), column)
            )
    yield table


def plant(
    sentences: Sequence[Sentence], column: str, kind: str, n_errors: int, seed: int = 1
) -> tuple[list[Sentence], dict[Place, int]]:
    """The spoilt corpus, and the error that each token is in. An error recurs in its document."""
    rng = random.Random(seed)
    documents = list(accumulate(sentence.starts_document for sentence in sentences))
    documents = documents if documents[-1] else [number // 20 for number in range(len(sentences))]
    spans = [spans_of(sentence.columns[column]) for sentence in sentences]
    mentions: dict[tuple, list[Place]] = {}
    for number, sentence in enumerate(sentences):
        for i, (start, stop, label) in enumerate(spans[number]):
            key = documents[number], tuple(sentence.words[start:stop]), label
            mentions.setdefault(key, []).append((number, i))
    types = [label for of_sentence in spans for *_, label in of_sentence]
    spoilt, planted, n_planted = [list(of_sentence) for of_sentence in spans], {}, 0
    for (_, words, label), places in rng.sample(list(mentions.items()), len(mentions)):
        other = next(name for name in iter(lambda: rng.choice(types), None) if name != label)
        at_start, shrinks = rng.random() < 0.5, len(words) > 1 and rng.random() < 0.5
        for number, i in places[: n_errors - n_planted]:
            start, stop, _ = spans[number][i]
            step = -1 if shrinks else 1
            moved = (start - step, stop) if at_start else (start, stop + step)
            new = {"type": (start, stop, other), "edge": (*moved, label)}.get(kind)
            others = [span for j, span in enumerate(spoilt[number]) if j != i and span]
            if new and not (
                new[0] >= 0
                and new[1] <= len(sentences[number])
                and all(b <= new[0] or new[1] <= a for a, b, _ in others)
            ):
                continue
            spoilt[number][i], n_planted = new, n_planted + 1
            reach = range(min(start, new[0]), max(stop, new[1])) if new else range(start, stop)
            planted |= {(number, token): n_planted for token in reach}
    changed = [
        replace(old, columns=old.columns | {column: labels_of(filter(None, new), len(old))})
        for old, new in zip(sentences, spoilt)
    ]
    return changed, planted


def _precisions(
    bench: Workbench, sentences: list[Sentence], planted: dict[Place, int], column: str
) -> list[float]:
    """The distinct errors among the top 500, in percent."""
    corpus = bench.scratch / "spoilt.jsonl"
    write_corpus(sentences, corpus)
    ours = [(found.line - 1, found.token) for found in audit(corpus, top=500, target=column)]

    _, training = open_default_crf(Data(corpus), target=column, lang="en")
    encoded = training.encode(training.plan())
    table, gold, settings = encoded.table, encoded.gold, encoded.settings
    sentence_of = run_of(table.starts)
    plain: list[Place] = []
    for token in np.argsort(cross_validate(table, gold, sentence_of, settings).of_gold).tolist():
        number, i = int(sentence_of[token]), token - int(table.starts[sentence_of[token]])
        if not {(number, i - 1), (number, i + 1)} & set(plain):  # A stretch counts once here too.
            plain.append((number, i))
        if len(plain) == 500:
            break
    return [len({planted[place] for place in top if place in planted}) / 5 for top in (ours, plain)]

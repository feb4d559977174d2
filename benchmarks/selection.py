"""How much labelling `annotate --least-sure` saves on CoNLL-2003."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spacy_seqrules.corpus import Sentence
from spacy_seqrules.tasks.annotate.selection import least_sure

from .accuracy import f_score
from .tables import Table
from .workbench import Workbench, fit_pipeline

_FIRST, _BATCH, _RANDOM = 200, 200, 2000


def run(bench: Workbench, part: str = "testb") -> Iterator[Table]:
    table = Table("least-sure", ("Seed", "F1 of 2,000 random sentences", "Tokens needed, %"))
    for seed in range(3):
        table.add(seed, *share_needed(bench.conll2003["train"], bench.conll2003[part], seed))
    yield table


def share_needed(
    pool: Sequence[Sentence], test: Sequence[Sentence], seed: int
) -> tuple[float, float]:
    """The F1 to reach, and the share of the random sentences' tokens at which the curve does."""
    pool = [replace(sentence, starts_document=False) for sentence in pool]
    random.Random(seed).shuffle(pool)
    goal = f_score(fit_pipeline(pool[:_RANDOM], {"crf_ner": {}}).nlp, test)
    budget, chosen = sum(map(len, pool[:_RANDOM])), list(range(_FIRST))
    shares: list[float] = []
    scores: list[float] = []
    while True:
        nlp = fit_pipeline([pool[i] for i in chosen], {"crf_ner": {}}).nlp
        shares.append(100 * sum(len(pool[i]) for i in chosen) / budget)
        scores.append(f_score(nlp, test))
        if scores[-1] >= goal or shares[-1] > 150:
            return goal, float(np.interp(goal, scores[-2:], shares[-2:]))
        rest = sorted(set(range(len(pool))).difference(chosen))
        bare = (
            Sentence({"word": pool[i].words}, lines=[i] * len(pool[i]), starts_document=True)
            for i in rest
        )
        chosen += (sentence.lines[0] for sentence in least_sure(nlp, bare, _BATCH))

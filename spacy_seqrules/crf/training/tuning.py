"""Choosing the regularisation on held-out data."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import ints
from ...errors import SeqRulesError
from ...features.labelling import Labelling
from ...features.table import TokenTable
from ..model import CRF
from .fit import CRFSettings, build_problem, score

_C1_LADDER = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0)
_C2_LADDER = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
_HELD_OUT_SHARE = 0.15

Labelled = tuple[TokenTable, Labelling]


@dataclass(frozen=True)
class Trial:
    """One training in a search for the best penalties.

    c1, c2: the L1 and L2 penalties.
    score: on the held-out data, accuracy for tags and F1 for spans.
    n_weights: how many weights are not zero.
    """

    c1: float
    c2: float
    score: float
    n_weights: int


def tune(
    settings: CRFSettings,
    training: Labelled,
    held_out: Labelled | None,
    *,
    start: CRF | None = None,
) -> list[Trial]:
    """The settings tried, best first. Without `held_out`, the end of the corpus is held out.

    The search starts from the settings's settings, and moves a step on either ladder while that
    raises the score.
    """
    if held_out is None:
        training, held_out = _hold_out(*training)
    features, problem = build_problem(settings, *training, start=start)
    trials: dict[tuple[int, int], Trial] = {}

    def rank(rungs: tuple[int, int]) -> tuple[float, int]:
        if rungs not in trials:
            c1, c2 = _C1_LADDER[rungs[0]], _C2_LADDER[rungs[1]]
            weights = settings.trainer(replace(problem, c1=c1, c2=c2, name=f"c1 = {c1}, c2 = {c2}"))
            result = score(CRF(features, problem.graph, weights), *held_out)
            trials[rungs] = Trial(c1, c2, result, int(np.count_nonzero(weights.values)))
        return trials[rungs].score, -trials[rungs].n_weights

    here = _nearest(_C1_LADDER, settings.c1), _nearest(_C2_LADDER, settings.c2)
    while True:
        i, j = here
        steps = [here, (i, j - 1), (i, j + 1), (i - 1, j), (i + 1, j)]
        best = max(
            ((a, b) for a, b in steps if 0 <= a < len(_C1_LADDER) and 0 <= b < len(_C2_LADDER)),
            key=rank,
        )
        if rank(best)[0] <= rank(here)[0]:
            return [trials[rungs] for rungs in sorted(trials, key=rank, reverse=True)]
        here = best


def _nearest(ladder: tuple[float, ...], value: float) -> int:
    return min(range(len(ladder)), key=lambda rung: abs(ladder[rung] - value))


def _hold_out(table: TokenTable, gold: Labelling) -> tuple[Labelled, Labelled]:
    """A block rather than a sample, as neighbouring sentences share their rare words."""
    labelled = gold.labelled_sentences(table.starts)
    n_held_out = int(len(labelled) * _HELD_OUT_SHARE)
    if not n_held_out:
        raise SeqRulesError(
            f"{len(labelled)} sentences are too few to hold some out. "
            "Add more, or give a dev corpus."
        )
    (rest, its_tokens), (end, end_tokens) = (
        table.select(ints(part)) for part in np.split(labelled, [-n_held_out])
    )
    return (rest, gold.select(its_tokens)), (end, gold.select(end_tokens))

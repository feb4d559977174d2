"""Choosing the regularisation on held-out data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import ints
from ...errors import SeqRulesError
from ...features.labelling import Labelling
from ...features.table import TokenTable
from ..model import CRF
from .fit import CRFSettings, build_problem, score

_C1_GRID = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0)
_C2_GRID = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
_BIAS_GRID = (0.0, 0.25, -0.25, 0.5, -0.5, 1.0, -1.0, 1.5, 2.0)
HELD_OUT_SHARE = 0.15

Labelled = tuple[TokenTable, Labelling]


@dataclass(frozen=True)
class Trial:
    """One training in a search for the best penalties.

    c1, c2: the L1 and L2 penalties.
    score: on the held-out data, accuracy for tags and F1 for spans.
    n_weights: how many weights are not zero.
    recall_bias: the best for these penalties. `score` is for the component's own.
    spread: the standard deviation of the score, if there are several folds.
    """

    c1: float
    c2: float
    score: float
    n_weights: int
    recall_bias: float = 0.0
    spread: float = 0.0


class Outcome(NamedTuple):
    """What one training gave on one held-out set."""

    scores: dict[float, float]  # by recall bias, with the component's own first
    n_weights: int


def biases_to_try(own: float, *, has_spans: bool) -> list[float]:
    return list(dict.fromkeys([own, *_BIAS_GRID])) if has_spans else [own]


def tune(
    settings: CRFSettings,
    training: Labelled,
    held_out: Labelled | None,
    *,
    start: CRF | None = None,
    recall_bias: float = 0.0,
) -> list[Trial]:
    """The settings tried, best first. Without `held_out`, the end of the corpus is held out."""
    if held_out is None:
        training, held_out = _hold_out(*training)
    features, problem = build_problem(settings, *training, start=start)

    def attempt(c1: float, c2: float) -> list[Outcome]:
        weights = settings.trainer(replace(problem, c1=c1, c2=c2, name=f"c1 = {c1}, c2 = {c2}"))
        model = CRF(features, problem.graph, weights, settings.sources)
        biases = biases_to_try(recall_bias, has_spans=model.scheme.has_spans)
        scores = {bias: score(model.with_recall_bias(bias), *held_out) for bias in biases}
        return [Outcome(scores, int(np.count_nonzero(weights.values)))]

    return search(attempt, settings.c1, settings.c2)


def search(attempt: Callable[[float, float], list[Outcome]], c1: float, c2: float) -> list[Trial]:
    """Hill climbing on a grid of penalties, from the point nearest to `c1` and `c2`.

    `attempt(c1, c2)` trains, and gives an outcome for each fold. Returns all the trials, best
    first, and the one with fewer weights first on a tie.
    """
    trials: dict[tuple[int, int], Trial] = {}

    def rank(point: tuple[int, int]) -> tuple[float, int]:
        if point not in trials:
            i, j = point
            trials[point] = _trial(_C1_GRID[i], _C2_GRID[j], attempt(_C1_GRID[i], _C2_GRID[j]))
        return trials[point].score, -trials[point].n_weights

    here = _nearest(_C1_GRID, c1), _nearest(_C2_GRID, c2)
    while True:
        i, j = here
        steps = [here, (i, j - 1), (i, j + 1), (i - 1, j), (i + 1, j)]
        on_grid = [(a, b) for a, b in steps if 0 <= a < len(_C1_GRID) and 0 <= b < len(_C2_GRID)]
        best = max(on_grid, key=rank)
        if trials[best].score <= trials[here].score:
            return [trials[point] for point in sorted(trials, key=rank, reverse=True)]
        here = best


def _trial(c1: float, c2: float, folds: list[Outcome]) -> Trial:
    scores = np.array([list(fold.scores.values()) for fold in folds])  # [fold, bias]
    best_bias = list(folds[0].scores)[int(scores.mean(axis=0).argmax())]
    with_own_bias = scores[:, 0]
    spread = float(with_own_bias.std(ddof=1)) if len(folds) > 1 else 0.0
    n_weights = round(np.mean([fold.n_weights for fold in folds]))
    return Trial(c1, c2, float(with_own_bias.mean()), n_weights, best_bias, spread)


def _nearest(grid: tuple[float, ...], value: float) -> int:
    return min(range(len(grid)), key=lambda index: abs(grid[index] - value))


def _hold_out(table: TokenTable, gold: Labelling) -> tuple[Labelled, Labelled]:
    """The training part and the held-out part, which is the end of the corpus.

    A random sample would be too easy, as neighbouring sentences share their rare words.
    """
    labelled = gold.labelled_sentences(table.starts)
    n_held_out = int(len(labelled) * HELD_OUT_SHARE)
    if not n_held_out:
        raise SeqRulesError(
            f"{len(labelled)} sentences are too few to hold some out. "
            "Add more, or give a dev corpus."
        )
    (rest, its_tokens), (end, end_tokens) = (
        table.select(ints(part)) for part in np.split(labelled, [-n_held_out])
    )
    return (rest, gold.select(its_tokens)), (end, gold.select(end_tokens))

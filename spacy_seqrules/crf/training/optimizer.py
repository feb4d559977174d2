"""Quasi-Newton descent: L-BFGS, and OWL-QN (Andrew and Gao 2007) when there is an L1 penalty."""

import math
from collections.abc import Callable, Generator, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Doubles, Floats
from ...threads import ThreadPool
from ._vectors import dot
from .curvature import Curvature

Function = Callable[[Floats], tuple[float, Floats]]  # a loss, and a new array of its gradient

_SUFFICIENT_DECREASE = 1e-4
_MAX_TRIALS = 30
_SMALLEST_PART = 50_000  # Fewer weights are not worth waking a thread for.


class Point(NamedTuple):
    values: Floats
    loss: float  # with both penalties
    gradient: Floats  # without the L1 penalty
    slope: Floats  # with it


class Optimizer:
    """Minimises  likelihood(w) + c1 |w| + c2 |w - start|^2.

    `dense` has the size of each last block of weights, and its own c2. Those have no L1 penalty.
    """

    def __init__(
        self,
        likelihood: Function,
        start: Floats,
        *,
        c1: float,
        c2: float,
        pool: ThreadPool,
        dense: Sequence[tuple[int, float]] = (),
    ):
        self._likelihood, self._start, self._pool = likelihood, start, pool
        self._is_anchored = bool(start.any())
        self._c1, n_sparse = c1, len(start) - sum(size for size, _ in dense)
        n_parts = max(1, min(pool.size, n_sparse // _SMALLEST_PART))
        cuts = np.linspace(0, n_sparse, n_parts + 1).astype(int).tolist()
        cuts += list(accumulate((size for size, _ in dense), initial=n_sparse))[1:]
        self._parts = [slice(*bounds) for bounds in pairwise(cuts)]
        penalties = [(c1, c2)] * n_parts + [(0.0, dense_c2) for _, dense_c2 in dense]
        self._by_stop = dict(zip(cuts[1:], penalties))

    def _penalties(self, part: slice) -> tuple[float, float]:
        return self._by_stop[part.stop]

    def descend(self, diagonal: Floats, memory: int) -> Generator[Point, None, None]:
        """The start, then ever better points while there are any."""
        curvature = Curvature(diagonal, memory)
        point = self._evaluate(self._start)
        while True:
            yield point
            better = self._line_search(point, curvature)
            if better is None and len(curvature):
                curvature.forget()
                better = self._line_search(point, curvature)
            if better is None:
                return
            self._learn(curvature, point, better)
            point = better

    def _sum(self, function: Callable[[slice], Any]) -> Any:
        """Add up a function over the parts of the weights, one part to a thread."""

        def quietly(part: slice) -> Any:
            with np.errstate(over="ignore", invalid="ignore"):  # The line search sees to those.
                return function(part)

        return sum(self._pool.map(quietly, self._parts))

    def _evaluate(self, values: Floats) -> Point:
        loss, gradient = self._likelihood(values)
        slope = np.empty_like(gradient) if self._c1 else gradient

        def penalize(part: slice) -> float:
            weights, smooth, (c1, c2) = values[part], gradient[part], self._penalties(part)
            offset = weights - self._start[part] if self._is_anchored else weights
            smooth += np.float32(2 * c2) * offset
            # A gradient that overflowed must spoil the loss, so that the point is refused.
            penalty = c2 * dot(offset, offset) + 0 * dot(smooth, smooth)
            if self._c1:
                # A weight at zero moves only if the data outweighs the penalty.
                signs, held = np.sign(weights), smooth.clip(-c1, c1) * (weights == 0)
                slope[part] = smooth + np.float32(c1) * signs - held
                penalty += c1 * dot(weights, signs)
            return penalty

        return Point(values, loss + self._sum(penalize), gradient, slope)

    def _learn(self, curvature: Curvature, old: Point, new: Point) -> None:
        def measure(part: slice) -> Doubles:
            change = new.gradient[part] - old.gradient[part]
            return curvature.measure(
                part, old.values[part], new.values[part], change, new.slope[part]
            )

        curvature.update(self._sum(measure))

    def _line_search(self, point: Point, curvature: Curvature) -> Point | None:
        """Backtrack until the loss falls by enough."""
        direction = np.empty_like(point.values)

        def aim(part: slice) -> float:
            step, slope = direction[part], point.slope[part]
            curvature.direction(part, slope, step)
            # Only a weight at zero must follow the slope: elsewhere all is smooth.
            if self._penalties(part)[0]:
                step *= (point.values[part] != 0) | (step * slope < 0)
            return dot(step, slope)

        if not (descent := self._sum(aim)) < 0:
            return None
        length = 1.0 if len(curvature) else min(1.0, max(point.loss, 1e-6) / -descent)
        for _ in range(_MAX_TRIALS):
            trial = self._evaluate(self._step(point.values, direction, length))
            if trial.loss < point.loss + _SUFFICIENT_DECREASE * length * descent:
                return trial
            # Aim for the bottom of the parabola through what is known.
            rise = trial.loss - point.loss - descent * length
            bottom = -descent * length / (2 * rise) if math.isfinite(rise) and rise > 0 else 0
            length *= min(max(bottom, 0.1), 0.5)
            if -descent * length < 1e-8 * abs(point.loss):
                break  # The gain would be lost in rounding.
        return None

    def _step(self, start: Floats, direction: Floats, length: float) -> Floats:
        values = np.empty_like(start)

        def move(part: slice) -> int:
            step = direction[part] if length == 1 else np.float32(length) * direction[part]
            moved = np.add(start[part], step, out=values[part])
            if self._penalties(part)[0]:  # No weight may cross zero.
                moved *= moved * start[part] >= 0
            return 0

        self._sum(move)
        return values

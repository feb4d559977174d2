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

_SUFFICIENT_DECREASE = 1e-4  # the constant of Armijo's condition
_MAX_TRIALS = 30
_SMALLEST_PART = 50_000  # Fewer weights are not worth waking a thread for.


class Point(NamedTuple):
    values: Floats
    loss: float  # with both penalties
    gradient: Floats  # without the L1 penalty
    pseudo_gradient: Floats  # with it, as OWL-QN defines that at zero: see `Optimizer._evaluate`


class Optimizer:
    """Minimises  likelihood(w) + c1 |w| + c2 |w - start|^2.

    The last weights may be those of dense inputs. `dense` has the size and the c2 of each such
    block, and they have no L1 penalty. All vector arithmetic is done in parts, which threads share.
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
        self._is_warm_start = bool(start.any())
        self._c1, n_sparse = c1, len(start) - sum(size for size, _ in dense)
        n_parts = max(1, min(pool.size, n_sparse // _SMALLEST_PART))
        cuts = np.linspace(0, n_sparse, n_parts + 1).astype(int).tolist()
        cuts += list(accumulate((size for size, _ in dense), initial=n_sparse))[1:]
        self._parts = [slice(*bounds) for bounds in pairwise(cuts)]
        penalties = [(c1, c2)] * n_parts + [(0.0, dense_c2) for _, dense_c2 in dense]
        self._penalties_by_stop = dict(zip(cuts[1:], penalties))

    def _penalties(self, part: slice) -> tuple[float, float]:
        """The c1 and c2 of a part."""
        return self._penalties_by_stop[part.stop]

    def _has_l1(self, part: slice) -> bool:
        c1, _ = self._penalties(part)
        return bool(c1)

    def descend(self, diagonal: Floats, memory: int) -> Generator[Point, None, None]:
        """Yield the starting point, then each iteration's, until no step lowers the loss.

        diagonal: the first estimate of the inverse Hessian.
        memory: how many steps L-BFGS remembers.
        """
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
            self._update_curvature(curvature, point, better)
            point = better

    def _sum(self, function: Callable[[slice], Any]) -> Any:
        """Add up a function over the parts of the weights, one part to a thread."""

        def quietly(part: slice) -> Any:
            with np.errstate(over="ignore", invalid="ignore"):  # The line search rejects those.
                return function(part)

        return sum(self._pool.map(quietly, self._parts))

    def _evaluate(self, values: Floats) -> Point:
        """The loss and its gradients at `values`.

        With g for the gradient of the smooth terms, the pseudo-gradient is g + c1 sign(w) where w
        is not zero. At zero it is g shrunk towards 0 by c1, so a weight moves only if |g| > c1.
        """
        loss, gradient = self._likelihood(values)
        pseudo_gradient = np.empty_like(gradient) if self._c1 else gradient

        def penalize(part: slice) -> float:
            weights, smooth, (c1, c2) = values[part], gradient[part], self._penalties(part)
            offset = weights - self._start[part] if self._is_warm_start else weights
            smooth += np.float32(2 * c2) * offset
            # 0 * inf is NaN, so a gradient that overflowed makes the line search reject the point.
            penalty = c2 * dot(offset, offset) + 0 * dot(smooth, smooth)
            if self._c1:
                signs, shrinkage = np.sign(weights), smooth.clip(-c1, c1) * (weights == 0)
                pseudo_gradient[part] = smooth + np.float32(c1) * signs - shrinkage
                penalty += c1 * dot(weights, signs)
            return penalty

        return Point(values, loss + self._sum(penalize), gradient, pseudo_gradient)

    def _update_curvature(self, curvature: Curvature, old: Point, new: Point) -> None:
        def measure(part: slice) -> Doubles:
            change = new.gradient[part] - old.gradient[part]
            return curvature.measure(
                part, old.values[part], new.values[part], change, new.pseudo_gradient[part]
            )

        curvature.update(self._sum(measure))

    def _line_search(self, point: Point, curvature: Curvature) -> Point | None:
        """A point along the L-BFGS direction, or None if backtracking finds none good enough.

        The point must meet Armijo's condition:

            loss(w + length * direction) < loss(w) + _SUFFICIENT_DECREASE * length * derivative
        """
        direction = np.empty_like(point.values)

        def find_direction(part: slice) -> float:
            step, gradient = direction[part], point.pseudo_gradient[part]
            curvature.direction(part, gradient, step)
            # Under L1, a weight may leave zero only downhill. Elsewhere the loss is smooth.
            if self._has_l1(part):
                step *= (point.values[part] != 0) | (step * gradient < 0)
            return dot(step, gradient)

        if not (derivative := self._sum(find_direction)) < 0:
            return None
        length = 1.0 if len(curvature) else min(1.0, max(point.loss, 1e-6) / -derivative)
        for _ in range(_MAX_TRIALS):
            trial = self._evaluate(self._step(point.values, direction, length))
            if trial.loss < point.loss + _SUFFICIENT_DECREASE * length * derivative:
                return trial
            # Go to the minimum of the parabola that fits both losses and the derivative.
            rise = trial.loss - point.loss - derivative * length
            minimum = -derivative * length / (2 * rise) if math.isfinite(rise) and rise > 0 else 0
            length *= min(max(minimum, 0.1), 0.5)
            if -derivative * length < 1e-8 * abs(point.loss):
                break  # The gain would be lost in rounding.
        return None

    def _step(self, start: Floats, direction: Floats, length: float) -> Floats:
        values = np.empty_like(start)

        def move(part: slice) -> int:
            step = direction[part] if length == 1 else np.float32(length) * direction[part]
            moved = np.add(start[part], step, out=values[part])
            if self._has_l1(part):  # A weight that would cross zero stops there.
                moved *= moved * start[part] >= 0
            return 0

        self._sum(move)
        return values

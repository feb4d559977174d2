"""The default trainer: penalized maximum likelihood by L-BFGS, on threads or on a cluster."""

import math
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...distributed import Cluster, current_cluster
from ...errors import SeqRulesError
from ...progress import progress_bar
from ...threads import ThreadPool
from ..weights import Weights
from .objective import threaded_likelihood
from .on_cluster import distributed_likelihood
from .optimizer import Optimizer, Point
from .problem import EarlyStopping, Problem, require_positive, warn_of_giving_up

_PERIOD = 5  # iterations over which progress is measured
# The tolerance is a share of the loss, or of this many nats a token if that is more. A model with a
# lower loss already fits its corpus, and its held-out score settles long before its loss does.
_LOSS_FLOOR = 0.2
_CONVERGED = 0.05  # A gradient counts as flat below this share of the first one.


@dataclass(frozen=True)
class LBFGSTrainer:
    max_iterations: int = 500
    tolerance: float = 5e-4  # Stop when a period lowers the loss by less than this share.
    memory: int = 6
    patience: int = 4  # Stop after this many periods without a better held-out score.

    def __post_init__(self) -> None:
        require_positive(
            max_iterations=self.max_iterations, memory=self.memory, patience=self.patience
        )

    def __call__(self, problem: Problem) -> Weights:
        stopping, losses, first_gradient = EarlyStopping(problem, self.patience), [], 0.0
        floor = 0 if problem.c1 else _LOSS_FLOOR * problem.n_tokens  # L1 finds its zeros slowly.
        with (
            progress_bar(problem.name, unit="iterations") as bar,
            closing(self.iterate(problem)) as points,
        ):
            for iteration, point in enumerate(points):
                weights = problem.weights.with_values(point.values)
                losses.append(point.loss)
                first_gradient = first_gradient or _largest_derivative(point)
                bar.set_postfix(loss=f"{point.loss:,.1f}", refresh=False)
                bar.update()
                if iteration >= self.max_iterations:
                    if iteration >= LBFGSTrainer.max_iterations:  # A lower limit is deliberate.
                        warn_of_giving_up(problem, iteration, "Raise max_iterations or c2.")
                    break
                if iteration >= _PERIOD and (
                    losses[-1 - _PERIOD] - point.loss < self.tolerance * max(point.loss, floor)
                    or (iteration % _PERIOD == 0 and stopping.should_stop(weights))
                ):
                    break
            else:  # No step lowers the loss. That is convergence only if the gradient is flat.
                if _largest_derivative(point) > _CONVERGED * max(first_gradient, 1):
                    warn_of_giving_up(
                        problem, iteration, "Raise c2, or check real-valued features."
                    )
        if not math.isfinite(losses[-1]):
            raise SeqRulesError("The loss is not finite. Scale real-valued attributes to about 1.")
        stopping.should_stop(weights)
        return stopping.best or weights

    def iterate(self, problem: Problem) -> Generator[Point, None, None]:
        """The starting point, then the result of each iteration."""
        # Frequent features need smaller steps. The Hessian's diagonal suggests dividing by the
        # count, but features are correlated, and powers of it from 0.4 to 0.5 converge soonest.
        diagonal = np.reciprocal(1 + problem.counts**0.4, dtype=np.float32)
        return descend(problem, diagonal, self.memory, current_cluster())


def descend(
    problem: Problem, diagonal: Floats, memory: int, cluster: Cluster | None = None
) -> Generator[Point, None, None]:
    """Run L-BFGS, and yield the starting point and then each iteration's. The caller stops it.

    diagonal: [weight], the first estimate of the inverse Hessian.
    memory: how many steps to remember.
    cluster: where to compute the likelihood, if not on this machine's threads.
    """
    start = problem.weights.values.astype(np.float32, copy=False)
    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPool(problem.threads))
        if problem.remote:
            likelihood = problem.remote.likelihood
        elif cluster:
            likelihood = distributed_likelihood(problem, cluster)
        else:
            likelihood = stack.enter_context(threaded_likelihood(problem, pool))
        optimizer = Optimizer(
            likelihood, start, c1=problem.c1, c2=problem.c2, pool=pool, dense=problem.dense
        )
        yield from optimizer.descend(diagonal, memory)


def _largest_derivative(point: Point) -> float:
    return float(np.abs(point.pseudo_gradient).max(initial=0))

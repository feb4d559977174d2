"""The default trainer: maximum likelihood on several threads."""

import math
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass

import numpy as np

from ...distributed import current_cluster
from ...errors import SeqRulesError
from ...progress import progress_bar
from ...threads import ThreadPool
from ..weights import Weights
from .objective import threaded_likelihood
from .on_cluster import distributed_likelihood
from .optimizer import Optimizer, Point
from .problem import EarlyStopping, Problem, require_positive, warn_of_giving_up

_PERIOD = 5  # iterations between two looks at the progress made
# Nats a token. The tolerance is a share of the loss, or of this if the loss is lower: such a model
# fits its corpus already, and held-out scores stop moving long before its last digits do.
_LOSS_FLOOR = 0.2
_FLAT = 0.05  # of the first slope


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
        stopping, losses, steepest = EarlyStopping(problem, self.patience), [], 0.0
        floor = 0 if problem.c1 else _LOSS_FLOOR * problem.n_tokens  # L1 is slow to find its zeros.
        with (
            progress_bar(problem.name, unit="iterations") as bar,
            closing(self.iterate(problem)) as points,
        ):
            for iteration, point in enumerate(points):
                weights = problem.weights.with_values(point.values)
                losses.append(point.loss)
                steepest = steepest or float(np.abs(point.slope).max(initial=0))
                bar.set_postfix(loss=f"{point.loss:,.1f}", refresh=False)
                bar.update()
                if iteration >= self.max_iterations:
                    if iteration >= LBFGSTrainer.max_iterations:  # A lower limit is a choice.
                        warn_of_giving_up(problem, iteration, "Raise max_iterations or c2.")
                    break
                if iteration >= _PERIOD and (
                    losses[-1 - _PERIOD] - point.loss < self.tolerance * max(point.loss, floor)
                    or (iteration % _PERIOD == 0 and stopping.should_stop(weights))
                ):
                    break
            else:  # No step lowers the loss. That is as it should be only where the slope is flat.
                if np.abs(point.slope).max(initial=0) > _FLAT * max(steepest, 1):
                    warn_of_giving_up(
                        problem, iteration, "Raise c2, or check real-valued features."
                    )
        if not math.isfinite(losses[-1]):
            raise SeqRulesError("The loss is not finite. Scale real-valued attributes to about 1.")
        stopping.should_stop(weights)
        return stopping.best or weights

    def iterate(self, problem: Problem) -> Generator[Point, None, None]:
        """The starting point, then the result of each iteration."""
        # Frequent features need smaller steps. They fire together, so the count itself, which
        # the Hessian's diagonal suggests, overshoots: powers from 0.4 to 0.5 converge soonest.
        diagonal = np.reciprocal(1 + problem.counts**0.4, dtype=np.float32)
        start = problem.weights.values.astype(np.float32, copy=False)
        with ExitStack() as stack:
            pool = stack.enter_context(ThreadPool(problem.threads))
            if problem.remote:
                likelihood = problem.remote.likelihood
            elif cluster := current_cluster():
                likelihood = distributed_likelihood(problem, cluster)
            else:
                likelihood = stack.enter_context(threaded_likelihood(problem, pool))
            optimizer = Optimizer(
                likelihood,
                start,
                c1=problem.c1,
                c2=problem.c2,
                pool=pool,
                dense=problem.dense,
            )
            yield from optimizer.descend(diagonal, self.memory)

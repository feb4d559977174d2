"""The training loss as a sum over shards of the corpus.

A shard is a function from weights to the loss and gradient of its own sentences. Shards share no
mutable state, so they can run on threads or on other machines.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Bools, Doubles, Floats, Ints, ints, offsets_of, run_of
from ...threads import ThreadPool, single_threaded_blas
from .._lattice import N_LANES
from ..dense import DenseLayer, blocks_of
from ..emission import EmissionLayout
from ..graph import StateGraph, find_rows
from ..weights import Transitions
from ._gradient import Likelihood
from .feature_groups import group_features
from .optimizer import Function
from .problem import Problem, Sequences


@dataclass(frozen=True)
class KernelGraph:
    """A state graph as the gradient kernel reads it. `Graph` in _gradient.pyx has the fields."""

    n_labels: int
    labels: Ints
    initial: Bools
    final: Bools
    predecessors: Ints
    group_starts: Ints
    members: Ints
    steps: Ints  # [step, 2]
    step_starts: Ints
    step_weights: Ints  # [step]: an index in `Transitions.values`
    state_weights: Ints  # [state]: the same, or NO_WEIGHT

    @classmethod
    def build(cls, graph: StateGraph, weights: Transitions) -> "KernelGraph":
        if graph.pairs is None:  # Labels with the same predecessors share a group.
            numbers: dict[bytes, int] = {}
            columns = graph.scheme.follows[:-1, :-1].T
            predecessors = ints(
                [numbers.setdefault(column.tobytes(), len(numbers)) for column in columns]
            )
            groups = [np.flatnonzero(np.frombuffer(key, dtype=bool)) for key in numbers]
        else:  # A pair may follow those that end with its first label.
            predecessors = ints(graph.pairs[:, 0])
            groups = [np.flatnonzero(graph.labels == label) for label in range(graph.n_labels + 1)]
        sources, targets, step_weights = graph.weighted_steps(weights)
        order = np.lexsort((sources, targets))
        return cls(
            graph.n_labels,
            graph.labels,
            graph.initial,
            graph.final,
            predecessors,
            offsets_of([len(group) for group in groups]),
            ints(np.concatenate(groups)),
            ints(np.stack([sources[order], targets[order]], axis=1)),
            offsets_of(np.bincount(targets, minlength=graph.n_states)),
            step_weights[order],
            graph.weights_of_states(weights),
        )


class Shard:
    """The negative log-likelihood of some sentences, and its gradient, as a function of weights.

    The kernel handles the feature weights. For a transition weight it gives only the expected
    count, and the gradient is that less the count on the gold paths, which never changes.
    """

    def __init__(
        self,
        sequences: Sequences,
        graph: StateGraph,
        kernel_graph: KernelGraph,
        layout: EmissionLayout,
    ):
        """Sort the sentences by length first, as neighbours are computed in one batch."""
        labels, is_partial = sequences.gold[:, 0], sequences.is_partial
        states = graph.state_of(sequences.previous(labels, graph.n_labels), labels)
        states = ints(np.where(is_partial[run_of(sequences.starts)], -1, states))  # the gold path
        batches = np.concatenate(
            [_in_batches(np.flatnonzero(~is_partial)), _in_batches(np.flatnonzero(is_partial))]
        )
        self._graph, self._n_feature_weights = kernel_graph, len(layout.slots)
        grouped = group_features(sequences, layout)
        self._layers = [
            DenseLayer(part, sequences.starts, graph.n_labels) for part in sequences.dense
        ]
        self._shapes = [(part.vectors.shape[1], len(part.offsets)) for part in sequences.dense]
        self._n_dense = graph.n_labels * sum(width * n_offsets for width, n_offsets in self._shapes)
        self._scores = np.empty((len(labels), graph.n_labels), np.float32) if self._layers else None
        self._kernel = Likelihood(layout, grouped, kernel_graph, sequences, batches, states)

        # How often the gold paths visit each state, and take each weighted step.
        known, previous = states >= 0, sequences.previous(states, -1)
        steps = find_rows(kernel_graph.steps, np.stack([previous, states], axis=1)[previous >= 0])
        self._gold_states = np.bincount(states[known], minlength=graph.n_states)
        self._gold_steps = np.bincount(steps[steps >= 0], minlength=len(kernel_graph.steps))

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        graph, scores = self._graph, self._scores
        transitions = slice(self._n_feature_weights, len(values) - self._n_dense)
        padded = np.append(values[transitions], np.float32(0))  # so that NO_WEIGHT reads a zero
        biases, steps = padded[graph.state_weights], padded[graph.step_weights]
        gradient = np.empty_like(values)
        # Too long a trial step overflows. The line search sees that in the loss, and backtracks.
        with np.errstate(over="ignore", invalid="ignore"):
            # 1. The dense inputs' scores.
            if scores is not None:
                scores[:] = 0
                for layer, weights in self._blocks(values):
                    layer.add_scores(weights, scores)
            # 2. Forward-backward, which overwrites `scores` with their gradient.
            corrections = np.expm1(steps)
            loss, of_states, of_steps = self._kernel(values, biases, corrections, gradient, scores)
            # 3. The dense weights' gradient.
            if scores is not None:
                for layer, block in self._blocks(gradient):
                    block[:] = layer.gradient(scores)
            # 4. The transitions' gradient. The steps' counts still lack the factor exp(weight).
            d_padded: Doubles = np.zeros(len(padded))
            d_padded[graph.state_weights] = of_states - self._gold_states
            d_padded[graph.step_weights] = of_steps * (corrections + 1.0) - self._gold_steps
            gradient[transitions] = d_padded[:-1]
        loss -= (biases * self._gold_states).sum() + (steps * self._gold_steps).sum()
        return float(loss), gradient

    def _blocks(self, values: Floats) -> Iterator[tuple[DenseLayer, Floats]]:
        """Each dense layer, with its view of `values`."""
        dense = values[len(values) - self._n_dense :]
        return zip(self._layers, blocks_of(dense, self._shapes, self._graph.n_labels))

    def cancel(self) -> None:
        self._kernel.cancelled = True


def partition_sentences(sequences: Sequences, n_shards: int) -> list[Ints]:
    """Each shard's sentences. Batches of similar length go round-robin, to balance the work."""
    order = np.lexsort((sequences.lengths, sequences.is_partial))
    owners = np.arange(len(order)) // N_LANES % n_shards
    return [ints(order[owners == shard]) for shard in range(owners.max() + 1)]


@contextmanager
def threaded_likelihood(problem: Problem, pool: ThreadPool) -> Iterator[Function]:
    """The negative log-likelihood of the whole corpus, with one shard for each thread."""
    shards = _make_shards(problem, pool)
    try:
        with single_threaded_blas() if problem.sequences.dense else nullcontext():
            yield partial(_on_threads, shards, pool)
    finally:
        for shard in shards:  # After Ctrl-C, the other threads are still at work.
            shard.cancel()


def worker_likelihood(problem: Problem) -> Function:
    """As `threaded_likelihood`, for a cluster's worker, which keeps it for as long as it runs."""
    pool = ThreadPool(problem.threads)
    return partial(_on_threads, _make_shards(problem, pool), pool)


def _make_shards(problem: Problem, pool: ThreadPool) -> list[Shard]:
    kernel_graph = KernelGraph.build(problem.graph, problem.weights.of_labels)
    layout = EmissionLayout(problem.weights, problem.graph)
    sequences = problem.sequences
    parts = partition_sentences(sequences, pool.size)
    return pool.map(
        lambda part: Shard(sequences.select(part), problem.graph, kernel_graph, layout), parts
    )


def _on_threads(shards: Sequence[Shard], pool: ThreadPool, values: Floats) -> tuple[float, Floats]:
    return _add_up(pool.map(lambda shard: shard(values), shards))


def _add_up(terms: Iterable[tuple[float, Floats]]) -> tuple[float, Floats]:
    """Sum losses and gradients in a fixed order, so that rounding is the same in every run."""
    rest = iter(terms)
    loss, gradient = next(rest)
    for other_loss, other_gradient in rest:
        loss += other_loss
        with np.errstate(over="ignore", invalid="ignore"):
            gradient += other_gradient
    return loss, gradient


def _in_batches(sentences: np.ndarray) -> Ints:
    """[batch, lane]: the sentences, with -1 in the last batch's idle lanes."""
    padded = np.pad(sentences, (0, -len(sentences) % N_LANES), constant_values=-1)
    return ints(padded).reshape(-1, N_LANES)

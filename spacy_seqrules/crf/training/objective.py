"""The training loss as a sum over shards of the corpus.

A shard is a function from weights to its own loss and gradient. It shares nothing that changes,
so shards can run on threads or on other machines.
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
    """A state graph as the gradient kernel walks it: see `Graph` in _gradient.pyx."""

    n_labels: int
    labels: Ints
    initial: Bools
    final: Bools
    entries: Ints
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
            entries = ints(
                [numbers.setdefault(column.tobytes(), len(numbers)) for column in columns]
            )
            groups = [np.flatnonzero(np.frombuffer(key, dtype=bool)) for key in numbers]
        else:  # A pair may follow those that end with its first label.
            entries = ints(graph.pairs[:, 0])
            groups = [np.flatnonzero(graph.labels == label) for label in range(graph.n_labels + 1)]
        sources, targets, step_weights = graph.weighted_steps(weights)
        order = np.lexsort((sources, targets))
        return cls(
            graph.n_labels,
            graph.labels,
            graph.initial,
            graph.final,
            entries,
            offsets_of([len(group) for group in groups]),
            ints(np.concatenate(groups)),
            ints(np.stack([sources[order], targets[order]], axis=1)),
            offsets_of(np.bincount(targets, minlength=graph.n_states)),
            step_weights[order],
            graph.weights_of_states(weights),
        )


class Shard:
    def __init__(
        self, sequences: Sequences, graph: StateGraph, walk: KernelGraph, layout: EmissionLayout
    ):
        """Sentences of like length should be neighbours, as neighbours are computed together."""
        labels, is_partial = sequences.gold[:, 0], sequences.is_partial
        states = graph.state_of(sequences.previous(labels, graph.n_labels), labels)
        states = ints(np.where(is_partial[run_of(sequences.starts)], -1, states))
        batches = np.concatenate(
            [_in_lanes(np.flatnonzero(is_partial == partly)) for partly in (0, 1)]
        )
        self._walk, self._n_feature_weights = walk, len(layout.slots)
        grouped = group_features(sequences, layout)
        self._layers = [
            DenseLayer(part, sequences.starts, graph.n_labels) for part in sequences.dense
        ]
        self._shapes = [(part.vectors.shape[1], len(part.offsets)) for part in sequences.dense]
        self._n_dense = graph.n_labels * sum(width * n_offsets for width, n_offsets in self._shapes)
        self._scores = np.empty((len(labels), graph.n_labels), np.float32) if self._layers else None
        self._kernel = Likelihood(layout, grouped, walk, sequences, batches, states)

        # What the gold paths take of states and steps never changes, so it is counted once.
        known, previous = states >= 0, sequences.previous(states, -1)
        steps = find_rows(walk.steps, np.stack([previous, states], axis=1)[previous >= 0])
        self._gold_states = np.bincount(states[known], minlength=graph.n_states)
        self._gold_steps = np.bincount(steps[steps >= 0], minlength=len(walk.steps))

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        walk = self._walk
        of_chain = slice(self._n_feature_weights, len(values) - self._n_dense)
        label_values = np.append(values[of_chain], np.float32(0))
        biases, steps = label_values[walk.state_weights], label_values[walk.step_weights]
        gradient = np.empty_like(values)
        # A wild trial step overflows. The line search sees that in the loss, and retreats.
        with np.errstate(over="ignore", invalid="ignore"):
            corrections = np.expm1(steps)
            if (scores := self._scores) is not None:
                scores[:] = 0
                for layer, weights in self._blocks(values):
                    layer.add_scores(weights, scores)
            loss, of_states, of_steps = self._kernel(values, biases, corrections, gradient, scores)
            if scores is not None:  # The kernel has put their gradient in their place.
                for layer, block in self._blocks(gradient):
                    block[:] = layer.gradient(scores)
            of_labels: Doubles = np.zeros(len(label_values))
            of_labels[walk.state_weights] = of_states - self._gold_states
            of_labels[walk.step_weights] = of_steps * (corrections + 1.0) - self._gold_steps
            gradient[of_chain] = of_labels[:-1]
        loss -= (biases * self._gold_states).sum() + (steps * self._gold_steps).sum()
        return float(loss), gradient

    def _blocks(self, values: Floats) -> Iterator[tuple[DenseLayer, Floats]]:
        dense = values[len(values) - self._n_dense :]
        return zip(self._layers, blocks_of(dense, self._shapes, self._walk.n_labels))

    def cancel(self) -> None:
        self._kernel.cancelled = True


def deal_sentences(sequences: Sequences, n_shards: int) -> list[Ints]:
    """Each shard's sentences, dealt out by length so that all have as much to do."""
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


def lasting_likelihood(problem: Problem) -> Function:
    """The same, for a worker of a cluster, which keeps it for as long as it lives."""
    pool = ThreadPool(problem.threads)
    return partial(_on_threads, _make_shards(problem, pool), pool)


def _make_shards(problem: Problem, pool: ThreadPool) -> list[Shard]:
    walk = KernelGraph.build(problem.graph, problem.weights.of_labels)
    layout = EmissionLayout(problem.weights, problem.graph)
    sequences = problem.sequences
    parts = deal_sentences(sequences, pool.size)
    return pool.map(lambda part: Shard(sequences.select(part), problem.graph, walk, layout), parts)


def _on_threads(shards: Sequence[Shard], pool: ThreadPool, values: Floats) -> tuple[float, Floats]:
    return _add_up(pool.map(lambda shard: shard(values), shards))


def _add_up(terms: Iterable[tuple[float, Floats]]) -> tuple[float, Floats]:
    """In a fixed order, for the same bits every time."""
    rest = iter(terms)
    loss, gradient = next(rest)
    for other_loss, other_gradient in rest:
        loss += other_loss
        with np.errstate(over="ignore", invalid="ignore"):
            gradient += other_gradient
    return loss, gradient


def _in_lanes(sentences: np.ndarray) -> Ints:
    padded = np.pad(sentences, (0, -len(sentences) % N_LANES), constant_values=-1)
    return ints(padded).reshape(-1, N_LANES)

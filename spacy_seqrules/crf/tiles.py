"""Laying out the transition matrix in the block-sparse form that the decoding kernels read."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, ints
from ._lattice import N_LANES, Lattice
from .emission import aligned_zeros
from .graph import StateGraph
from .weights import Transitions

_PRUNE_FROM = 32  # With fewer states, trying every step is quicker than ruling some out.


class Tiling:
    """The arrays behind `Tiles` in _lattice.pxd, which describes the layout.

    A step's weight includes the weight of the state that it enters, if states are label pairs.
    """

    def __init__(self, graph: StateGraph, weights: Transitions):
        self.graph = graph
        n_blocks = -(-graph.n_states // N_LANES)
        sources, targets = graph.steps()
        used = np.zeros((n_blocks, graph.n_states), dtype=bool)
        used[targets // N_LANES, sources] = True
        self._keys = np.flatnonzero(used)  # [tile]: its block * n_states + its source
        self._is_complete = graph.pairs is None and len(sources) == graph.n_states**2

        values = np.append(weights.values, 0)  # so that NO_WEIGHT reads a zero
        of_states = values[graph.weights_of_states(weights)]
        self.weights = aligned_zeros(len(self._keys) * N_LANES)
        self.weights[:] = -np.inf
        self.weights[self.cells(sources, targets)] = of_states[targets]
        sources, targets, numbers = graph.weighted_steps(weights)
        self.weights[self.cells(sources, targets)] += values[numbers]
        self.initial, self.final = np.full((2, n_blocks * N_LANES), -np.inf, dtype=np.float32)
        self.initial[: graph.n_states][graph.initial] = of_states[graph.initial]
        self.final[: graph.n_states][graph.final] = 0

    def cells(self, sources: Ints, targets: Ints) -> NDArray[np.intp]:
        """The indices in `weights` of the steps from `sources` to `targets`."""
        keys = (targets // N_LANES).astype(np.int64) * self.graph.n_states + sources
        return np.searchsorted(self._keys, keys) * N_LANES + targets % N_LANES

    def lattice(self, pair_column: int, *, prune: bool = True) -> Lattice:
        """The kernel's view of these arrays.

        pair_column: where a token's scores for pairs of labels start, or 0 if it has none.
        prune: let Viterbi skip hopeless states. This is exact, but only while the weights do not
            change.
        """
        graph = self.graph
        blocks, sources = np.divmod(self._keys, graph.n_states)
        step_range = None
        if prune and self._is_complete and graph.n_states >= _PRUNE_FROM:
            by_source = self.weights.reshape(-1, graph.n_states, N_LANES)
            worst = by_source.min(axis=(0, 2), where=by_source > -np.inf, initial=np.inf)
            step_range = np.stack([worst, by_source.max(axis=(0, 2))])
        return Lattice(
            graph.n_labels,
            graph.n_states,
            ints(np.searchsorted(blocks, np.arange(len(self.initial) // N_LANES + 1))),
            ints(sources),
            self.weights.reshape(-1, N_LANES),
            self.initial,
            self.final,
            None if graph.pairs is None else graph.labels,
            pair_column,
            step_range,
        )

"""How feature weights lie in memory for the kernels.

A feature with weights for many labels gets a dense row, which vector instructions add at once.
The others, the great majority, keep only the weights that they have. One array holds both:

    [dense row 0 | dense row 1 | ... | sparse weights]
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, ints, run_of
from ..errors import SeqRulesError
from ..features.table import FiredFeatures
from ._emission import DENSE_STRIDE, Emissions
from .graph import StateGraph
from .weights import LARGEST_SCORE, Weights


class EmissionLayout:
    def __init__(self, weights: Weights, graph: StateGraph):
        """Give each weight its place in the kernels' array, and each feature the way to them.

        `places` has a feature's dense row, or -2 - k if its sparse weights start at k, or -1 if it
        has none. A sparse list needs no length: its last output is stored inverted, as ~output.
        With rows 8 wide, a feature on labels 0 and 3, then one on label 5 alone, the places are 0
        and -2, the weights lie at 0, 3 and 8, and the sparse outputs are [~5].
        """
        self.dense_width = -(-graph.n_labels // DENSE_STRIDE) * DENSE_STRIDE
        on_pair = weights.outputs >= graph.n_labels
        self.width = self.dense_width + (graph.n_states if on_pair.any() else 0)
        self.pair_column = self.dense_width if on_pair.any() else 0  # as `Chain` takes it
        self.columns = columns = weights.outputs.copy()  # each weight's place among the scores
        if on_pair.any():
            columns[on_pair] = self.dense_width + graph.state_of_output(columns[on_pair])

        counts, feature = np.diff(weights.rows), run_of(weights.rows)
        is_dense = counts >= max(2, self.dense_width // 16)
        is_dense[feature[on_pair]] = False
        row_starts = (np.cumsum(is_dense) - 1) * self.dense_width
        sparse_start = int(is_dense.sum()) * self.dense_width
        sparse_counts = np.where(is_dense, 0, counts)
        sparse_stops = np.cumsum(sparse_counts)
        places = np.where(is_dense, row_starts, -2 - (sparse_stops - sparse_counts))
        places[counts == 0] = -1

        is_sparse = ~is_dense[feature]
        outputs = columns[is_sparse]
        last = sparse_stops[sparse_counts > 0] - 1
        outputs[last] = ~outputs[last]
        self.slots = ints(row_starts)[feature] + columns  # each weight's place in the array
        self.slots[is_sparse] = sparse_start + np.arange(len(outputs))
        self.size = sparse_start + len(outputs) + 1  # never empty, so that it has an address
        self.places = ints(places)  # [feature]: see `Layout` in _emission.pxd
        self._sparse = outputs, sparse_start
        self.kernel = self.kernel_with(())

    def kernel_with(self, rows: ArrayLike) -> Emissions:
        """A kernel that has further features, whose dense rows start at the given places."""
        if np.max(rows, initial=self.size) + self.width >= 2**31:
            raise SeqRulesError(
                "The model has too many weights. Raise min_count to drop rare ones."
            )
        places = np.concatenate([self.places, ints(rows)])
        return Emissions(places, *self._sparse, self.dense_width, self.width)

    def spread(self, values: NDArray[np.floating]) -> Floats:
        """The array that kernels read, from the feature weights in their stored order."""
        array = aligned_zeros(self.size)
        array[self.slots] = values
        return array


class SparseEmissions:
    """Makes a chain's scores from the features that fire at each token."""

    def __init__(self, weights: Weights, graph: StateGraph):
        self.layout = EmissionLayout(weights, graph)
        self.weights = self.layout.spread(weights.feature_values)

    def scores(self, firings: FiredFeatures) -> Floats:
        """[token, output]. The first columns are the labels'."""
        scores = self.layout.kernel.score(self.weights, *firings)
        if firings.factors is not None:  # Huge ones overflow, and NaN would derail the search.
            np.nan_to_num(scores, copy=False).clip(-LARGEST_SCORE, LARGEST_SCORE, out=scores)
        return scores


def aligned_zeros(size: int) -> Floats:
    """Floats that start on a cache line, so that no vector of them straddles two."""
    array = np.zeros(size + 16, dtype=np.float32)
    skip = -array.ctypes.data % 64 // array.itemsize
    return array[skip : skip + size]

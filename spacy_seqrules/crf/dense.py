"""Dense inputs, such as embeddings: the scores that they give, and their weights' gradient.

    scores[token] += vectors[rows[token + offset]] @ weights[:, offset], for each offset

Each distinct vector is multiplied by the weights once, and the result is added to all its tokens.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, ints
from ..features._table import FIRST_VALUE, read_windows
from ..features.pretrained.sources import Source
from ..features.table import TokenTable
from ._type_rows import add_rows, spread_rows


class DenseInput(NamedTuple):
    vectors: Floats  # [row, dimension]
    rows: Ints  # [token]: its row of `vectors`
    offsets: Sequence[int]  # of the neighbours whose vectors a token reads
    gains: Sequence[float] | None = None  # [offset]: what the weights are multiplied by

    @classmethod
    def of(cls, source: Source, table: TokenTable) -> "DenseInput":
        return cls(*source.vectors(table), source.offsets)

    def windows(self, starts: Ints) -> Ints:
        """[offset, token]: FIRST_VALUE + the row that the token reads there, or BEFORE or AFTER."""
        atoms = ints([(0, offset) for offset in self.offsets])
        return read_windows((self.rows + np.int32(FIRST_VALUE))[None], starts, atoms)

    def select(self, tokens: Ints) -> "DenseInput":
        """The input for some tokens, with only the vectors that they use, in order of first use."""
        used, firsts, rows = np.unique(self.rows[tokens], return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        return self._replace(vectors=self.vectors[used[order]], rows=ints(np.argsort(order)[rows]))


def blocks_of(values: Floats, shapes: Sequence[tuple[int, int]], n_labels: int) -> Iterator[Floats]:
    """Split `values` into a view [dimension, offset * label] for each dense input.

    `shapes` has each input's number of dimensions and of offsets.
    """
    bounds = accumulate((width * n_offsets * n_labels for width, n_offsets in shapes), initial=0)
    for (start, stop), (width, _) in zip(pairwise(bounds), shapes):
        yield values[start:stop].reshape(width, -1)


def shapes_of(sources: Sequence[Source]) -> list[tuple[int, int]]:
    return [(source.width, len(source.offsets)) for source in sources]


class DenseLayer:
    """The forward and backward pass of one dense input, over fixed sentences.

    Vectors are numbered from FIRST_VALUE, as codes are. An offset that leaves the sentence then
    reads the row BEFORE or AFTER, which scores 0.
    """

    def __init__(self, dense: DenseInput, starts: Ints, n_labels: int):
        self._vectors = dense.vectors
        n_offsets = len(dense.offsets)
        self._gains = np.repeat(dense.gains or [1] * n_offsets, n_labels).astype(np.float32)
        self._windows = dense.windows(starts)
        self._rows = np.zeros((FIRST_VALUE + len(dense.vectors), n_offsets, n_labels), np.float32)
        self._products = self._rows[FIRST_VALUE:].reshape(len(dense.vectors), -1)

    def add_scores(self, weights: Floats, scores: Floats) -> None:
        """Add to `scores` [token, label], given `weights` [dimension, offset * label]."""
        self._rows[:FIRST_VALUE] = 0
        np.matmul(self._vectors, weights * self._gains, out=self._products)
        add_rows(scores, self._rows, self._windows)

    def gradient(self, of_scores: Floats) -> Floats:
        """The gradient of the weights, from that of the scores."""
        self._rows[:] = 0
        spread_rows(of_scores, self._rows, self._windows)
        return self._vectors.T @ self._products * self._gains

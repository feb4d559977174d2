"""Dense inputs: the scores that vectors give, and the gradient of their weights.

    scores[token] += vectors[rows[token + offset]] @ weights[:, offset], for each offset

The product comes first, so that tokens which share a row, as those of one word do, share its cost.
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
    rows: Ints  # [token]
    offsets: Sequence[int]
    gains: Sequence[float] | None = None  # [offset]: what the weights are multiplied by

    @classmethod
    def of(cls, source: Source, table: TokenTable) -> "DenseInput":
        return cls(*source.vectors(table), source.offsets)

    def select(self, tokens: Ints) -> "DenseInput":
        """With only the vectors that those tokens need, in the order in which they first come."""
        used, firsts, rows = np.unique(self.rows[tokens], return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        return self._replace(vectors=self.vectors[used[order]], rows=ints(np.argsort(order)[rows]))


def blocks_of(values: Floats, shapes: Sequence[tuple[int, int]], n_labels: int) -> Iterator[Floats]:
    """Views [dimension, offset * label] of the weights of inputs with these widths and offsets."""
    bounds = accumulate((width * n_offsets * n_labels for width, n_offsets in shapes), initial=0)
    for (start, stop), (width, _) in zip(pairwise(bounds), shapes):
        yield values[start:stop].reshape(width, -1)


def shapes_of(sources: Sequence[Source]) -> list[tuple[int, int]]:
    return [(source.width, len(source.offsets)) for source in sources]


class DenseLayer:
    """One input on some sentences. Rows are numbered as codes are, so that the edges have some."""

    def __init__(self, dense: DenseInput, starts: Ints, n_labels: int):
        self._vectors = dense.vectors
        self._gains = np.repeat(dense.gains or [1] * len(dense.offsets), n_labels).astype(
            np.float32
        )
        places = ints([(0, offset) for offset in dense.offsets])
        self._windows = read_windows((dense.rows + np.int32(FIRST_VALUE))[None], starts, places)
        self._rows = np.zeros((FIRST_VALUE + len(dense.vectors), len(places), n_labels), np.float32)
        self._products = self._rows[FIRST_VALUE:].reshape(len(dense.vectors), -1)

    def add_scores(self, weights: Floats, scores: Floats) -> None:
        self._rows[:FIRST_VALUE] = 0
        np.matmul(self._vectors, weights * self._gains, out=self._products)
        add_rows(scores, self._rows, self._windows)

    def gradient(self, of_scores: Floats) -> Floats:
        self._rows[:] = 0
        spread_rows(of_scores, self._rows, self._windows)
        return self._vectors.T @ self._products * self._gains

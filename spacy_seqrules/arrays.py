"""Names for the array types that kernels take, and index arithmetic for ragged arrays.

A ragged array is stored flat, with `offsets`: run i is items[offsets[i] : offsets[i + 1]].
A sentence is a run of tokens, and a feature has a run of weights. Throughout the package,
[token, label] in a comment or docstring gives an array's axes.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int32]
Keys = NDArray[np.uint64]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]


def ints(values: object) -> Ints:
    """`values` in the form that kernels read: contiguous, 32 bits."""
    return np.ascontiguousarray(values, dtype=np.int32)


def offsets_of(lengths: Sequence[int] | NDArray[np.integer]) -> Ints:
    """The offsets of runs with these lengths: (2, 3) gives (0, 2, 5)."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int32)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def run_of(offsets: Ints) -> Ints:
    """For each item, the number of its run: the offsets (0, 2, 5) give (0, 0, 1, 1, 1)."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def take_runs(offsets: Ints, runs: NDArray[np.integer]) -> tuple[Ints, Ints]:
    """The indices of the items in some runs, in the order given, and the offsets of the result.

    With the offsets (0, 2, 5), the runs (1, 0) give (2, 3, 4, 0, 1) and (0, 3, 5).
    """
    lengths = offsets[runs + 1] - offsets[runs]
    taken = offsets_of(lengths)
    return np.repeat(offsets[runs] - taken[:-1], lengths) + ints(np.arange(taken[-1])), taken

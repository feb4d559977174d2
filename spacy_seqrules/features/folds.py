"""Labelling each part of a corpus with what was learnt from the rest."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, ints


def consecutive_folds(n_items: int, n_folds: int) -> Ints:
    """[item]: its fold. Runs of neighbours keep most documents, and so their names, together."""
    return ints(np.arange(n_items) * n_folds // max(n_items, 1))


def out_of_fold(folds: Ints, label: Callable[[Ints, Ints], NDArray]) -> NDArray:
    """For each item, the row that `label(rest, held_out)` gives it while its fold is held out.

    `folds` has each item's fold, and `label` takes the numbers of the items outside a fold and of
    those in it. So with folds (0, 1, 0), the calls are label([1], [0, 2]) and label([0, 2], [1]).
    """
    parts = [folds == fold for fold in np.unique(folds)]
    rows = [label(ints(np.flatnonzero(~part)), ints(np.flatnonzero(part))) for part in parts]
    return np.concatenate(rows)[np.argsort(np.argsort(folds, kind="stable"))]

"""Labelling each part of a corpus with what was learnt from the rest."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, ints
from ..threads import ThreadPool


def consecutive_folds(n_items: int, n_folds: int) -> Ints:
    """[item]: its fold. Folds are consecutive, so few documents leak names into another fold."""
    return ints(np.arange(n_items) * n_folds // max(n_items, 1))


def out_of_fold(folds: Ints, label: Callable[[Ints, Ints], NDArray], threads: int = 1) -> NDArray:
    """For each item, the row that `label(rest, held_out)` gives it while its fold is held out.

    `folds` has each item's fold, and `label` takes the numbers of the items outside a fold and of
    those in it. So with folds (0, 1, 0), the calls are label([1], [0, 2]) and label([0, 2], [1]).
    """

    def label_fold(fold: int) -> NDArray:
        return label(ints(np.flatnonzero(folds != fold)), ints(np.flatnonzero(folds == fold)))

    with ThreadPool(threads) as pool:
        rows = pool.share(label_fold, np.unique(folds).tolist())
    return np.concatenate(rows)[np.argsort(np.argsort(folds, kind="stable"))]

"""The states that a path through a sentence can take, and the steps (transitions) between them.

A state is a label. When weights look further back (second order, or features on label pairs), a
state is a pair of previous label and label, and the same first-order algorithms apply. The label
number `n_labels`, called `edge`, stands for the start or the end of the sentence.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, ints, take_runs
from ..errors import SeqRulesError
from ..storage import require
from .scheme import LabelScheme
from .weights import Transitions

NO_WEIGHT = -1
MAX_PAIRS = 65_536


class StateGraph:
    """The states of a scheme's chain.

    labels: [state], its label, which is the second of a pair.
    initial, final: [state], whether a sentence may start in it, and end in it.
    """

    def __init__(self, scheme: LabelScheme, pairs: Ints | None = None):
        """`pairs` [state, 2], in ascending order, makes the states label pairs."""
        if pairs is not None and len(pairs) > MAX_PAIRS:
            raise SeqRulesError(
                f"There are {len(pairs):,} pairs of labels, and a CRF takes {MAX_PAIRS:,} at most. "
                "Use order 1, and no template with label[-1]."
            )
        edge = self.n_labels = len(scheme)
        self.scheme = scheme
        self.pairs = pairs
        self.labels = ints(np.arange(edge) if pairs is None else pairs[:, 1])
        self.n_states = len(self.labels)
        self.initial = scheme.follows[edge, :edge] if pairs is None else pairs[:, 0] == edge
        self.final = scheme.follows[self.labels, edge]

    def state_of(self, previous: Ints, labels: Ints) -> Ints:
        """The state at a token, from its label and the one before; -1 if there is none."""
        if self.pairs is None:
            return labels
        return find_rows(self.pairs, np.stack([previous, labels], axis=1))

    def state_of_output(self, outputs: Ints) -> Ints:
        """The states of outputs that are label pairs, numbered as `Weights` does."""
        previous, labels = np.divmod(outputs - self.n_labels, self.n_labels)
        states = self.state_of(previous, labels)
        require(self.pairs is not None and (states >= 0).all(), "a weight is on an unknown pair")
        return states

    def steps(self) -> tuple[Ints, Ints]:
        """The source and target state of every step, in ascending order."""
        if self.pairs is None:
            rows, columns = np.nonzero(self.scheme.follows[:-1, :-1])
            return ints(rows), ints(columns)
        by_previous = ints(np.searchsorted(self.pairs[:, 0], np.arange(self.n_labels + 1)))
        targets, offsets = take_runs(by_previous, self.labels)
        return np.repeat(ints(np.arange(self.n_states)), np.diff(offsets)), targets

    def weights_of_states(self, weights: Transitions) -> Ints:
        """[state]: the index in `weights.values` of its own weight, or NO_WEIGHT.

        Where states are label pairs, a bigram's weight belongs to a state, and a trigram's to a
        step. Otherwise a bigram's belongs to a step.
        """
        if self.pairs is None:
            return np.full(self.n_states, NO_WEIGHT, dtype=np.int32)
        return find_rows(weights.bigrams, self.pairs)

    def weighted_steps(self, weights: Transitions) -> tuple[Ints, Ints, Ints]:
        """The source, target and index in `weights.values` of each step that has a weight."""
        if self.pairs is None:
            sources, targets = weights.bigrams.T
            valid, first = (sources < self.n_labels) & self.scheme.follows[sources, targets], 0
        else:
            sources = find_rows(self.pairs, weights.trigrams[:, :2])
            targets = find_rows(self.pairs, weights.trigrams[:, 1:])
            valid, first = (sources >= 0) & (targets >= 0), len(weights.bigrams)
        return sources[valid], targets[valid], ints(first + np.flatnonzero(valid))


def find_rows(table: Ints, rows: Ints) -> Ints:
    """The index in `table` of each of `rows`, or -1. Both hold label numbers."""
    if not len(table):
        return np.full(len(rows), -1, dtype=np.int32)
    keys, wanted = row_keys(table), row_keys(rows)
    order = np.argsort(keys, kind="stable")
    found = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    return ints(np.where(keys[found] == wanted, found, -1))


def distinct_rows(rows: Ints) -> Ints:
    """The distinct rows of label numbers, in ascending order."""
    return rows[np.unique(row_keys(rows), return_index=True)[1]]


def row_keys(rows: Ints) -> NDArray[np.int64]:
    """Each row of up to three label numbers as one integer, which sorts as the rows do."""
    keys = np.zeros(len(rows), dtype=np.int64)
    for column in rows.T:
        keys = (keys << 21) + column
    return keys

"""A CRF's weights. Only those that training met are kept; all others are zero."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints, ints, offsets_of, run_of
from ..storage import pack_array, require, unpack_floats, unpack_ints

Values = NDArray[np.floating[Any]]
LARGEST_SCORE = 1e30  # Sums of many such still fit a 32-bit float.


class Transitions(NamedTuple):
    """The weights on labels that follow each other."""

    bigrams: Ints  # [bigram, 2]: previous label, label
    trigrams: Ints  # [trigram, 3]
    values: Values  # of the bigrams, then of the trigrams

    @classmethod
    def of_matrix(cls, matrix: Values) -> "Transitions":
        """From a weight for every [previous label, label]."""
        return cls(ints(list(np.ndindex(matrix.shape))), ints([]).reshape(0, 3), matrix.ravel())


@dataclass(frozen=True)
class Weights:
    """All the weights of a CRF, with the feature weights as a sparse matrix [feature, output].

    With L labels, the number L stands for the start of the sentence. An output is a label y, or a
    label pair (x, y) numbered L + x * L + y.
    """

    rows: Ints  # [feature + 1]: where each feature's weights start
    outputs: Ints  # [feature weight], ascending within a feature
    transitions: Ints  # [transition, 2]: previous label, label
    triples: Ints  # [triple, 3]: the same over three tokens, in a second-order model
    values: Values  # feature weights, then transitions, then triples; float32 or float64
    n_dense: int = 0  # weights on dense inputs, which follow those in `values`

    @property
    def feature_values(self) -> Values:
        return self.values[: len(self.outputs)]

    @property
    def of_labels(self) -> Transitions:
        """The weights on bigrams and trigrams of labels."""
        values = self.values[len(self.outputs) : len(self.values) - self.n_dense]
        return Transitions(self.transitions, self.triples, values)

    @property
    def dense_values(self) -> Floats:
        return self.values[len(self.values) - self.n_dense :].astype(np.float32, copy=False)

    @property
    def are_in_range(self) -> bool:
        return bool(np.abs(self.values).max(initial=0) < LARGEST_SCORE)

    def with_values(self, values: Values) -> "Weights":
        return replace(self, values=values)

    def pruned(self) -> tuple["Weights", Bools]:
        """These weights without the zeros, and a mask [feature] of the features that remain.

        Those are renumbered. Weights on dense inputs all stay.
        """
        keep = self.values != 0
        of_features, of_transitions, of_triples, of_dense = np.split(
            keep, np.cumsum([len(self.outputs), len(self.transitions), len(self.triples)])
        )
        of_dense[:] = True
        counts = np.bincount(run_of(self.rows)[of_features], minlength=len(self.rows) - 1)
        pruned = Weights(
            offsets_of(counts[counts > 0]),
            self.outputs[of_features],
            self.transitions[of_transitions],
            self.triples[of_triples],
            self.values[keep],
            self.n_dense,
        )
        return pruned, counts > 0

    def to_data(self) -> dict[str, Any]:
        indices = {
            "counts": np.diff(self.rows),
            "outputs": self.outputs,
            "transitions": self.transitions,
            "triples": self.triples,
        }
        data = {
            name: pack_array(array.astype(np.uint16) if array.max(initial=0) < 2**16 else array)
            for name, array in indices.items()
        }
        return {**data, "values": pack_array(self.values)}

    @classmethod
    def from_data(
        cls, data: dict[str, Any], n_features: int, n_labels: int, n_dense: int = 0
    ) -> "Weights":
        n_outputs = count_outputs(n_labels)
        counts = unpack_ints(data["counts"], (n_features,), below=n_outputs + 1)
        outputs = unpack_ints(data["outputs"], (int(counts.sum(dtype=np.int64)),), below=n_outputs)
        transitions = unpack_ints(data["transitions"], (-1, 2), below=[n_labels + 1, n_labels])
        triples = unpack_ints(data["triples"], (-1, 3), below=[n_labels + 1, n_labels, n_labels])
        values = unpack_floats(
            data["values"], (len(outputs) + len(transitions) + len(triples) + n_dense,)
        )
        weights = cls(offsets_of(counts), outputs, transitions, triples, values, n_dense)
        require(weights.are_in_range, "a weight is too large")
        return weights


def pair_output(previous: Ints, label: Ints, n_labels: int) -> Ints:
    """The output that stands for a pair of labels."""
    return n_labels + previous * n_labels + label


def count_outputs(n_labels: int) -> int:
    """The labels, and their pairs with a previous label or the start of the sentence."""
    return n_labels + (n_labels + 1) * n_labels

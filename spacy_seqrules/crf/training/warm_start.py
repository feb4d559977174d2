"""Warm starts: carrying a model's weights into a new one with more labels or features."""

import numpy as np

from ...arrays import Floats, Ints, ints, offsets_of, run_of
from ...features.index import FeatureIndex
from ...features.pretrained.sources import Source
from ..graph import StateGraph, distinct_rows, find_rows
from ..model import CRF
from ..scheme import LabelScheme
from ..weights import Weights, count_outputs, pair_output


def inherit(
    old: CRF, features: FeatureIndex, graph: StateGraph, fresh: Weights, counts: Floats
) -> tuple[StateGraph, Weights, Floats]:
    """A new model's graph, weights and counts, extended by all that `old` has, with its values.

    `fresh` and `counts` are what `observe_weights` gave for the new corpus. `features` must have
    been collected with the old model's as `known`, and `graph` must be over label pairs if the old
    model's is.
    """
    # 1. Translate the old labels, and the start of the sentence, into the new numbers.
    labels = graph.scheme.labels
    numbers = {label: number for number, label in enumerate(labels)}
    renumber = ints([*(numbers[label] for label in old.scheme.labels), len(labels)])
    old_transitions, old_triples = renumber[old.weights.transitions], renumber[old.weights.triples]
    if graph.pairs is not None:
        old_pairs = old_transitions if old.graph.pairs is None else renumber[old.graph.pairs]
        old_pairs = old_pairs[graph.scheme.follows[old_pairs[:, 0], old_pairs[:, 1]]]
        graph = StateGraph(graph.scheme, distinct_rows(np.concatenate([old_pairs, graph.pairs])))

    # 2. Take the union of both models' weights. A feature weight's key sorts in stored order.
    n_outputs = count_outputs(len(labels))
    old_keys = _new_features(old, features)[run_of(old.weights.rows)].astype(np.int64) * n_outputs
    old_keys += _new_outputs(old.weights.outputs, renumber)
    fresh_keys = run_of(fresh.rows).astype(np.int64) * n_outputs + fresh.outputs
    keys = np.union1d(old_keys, fresh_keys)
    transitions = distinct_rows(np.concatenate([old_transitions, fresh.transitions]))
    triples = distinct_rows(np.concatenate([old_triples, fresh.triples]))

    # 3. Move the old values and the new counts to their places in the union.
    def place(
        its_keys: np.ndarray, its_transitions: Ints, its_triples: Ints, values: np.ndarray
    ) -> Floats:
        places: list[np.ndarray] = [
            np.searchsorted(keys, its_keys),
            len(keys) + find_rows(transitions, its_transitions),
            len(keys) + len(transitions) + find_rows(triples, its_triples),
        ]
        placed = np.zeros(len(keys) + len(transitions) + len(triples), dtype=np.float32)
        placed[np.concatenate(places)] = values
        return placed

    old_values = old.weights.values[: len(old.weights.values) - old.weights.n_dense]
    weights = Weights(
        offsets_of(np.bincount(keys // n_outputs, minlength=len(features))),
        ints(keys % n_outputs),
        transitions,
        triples,
        place(old_keys, old_transitions, old_triples, old_values),
    )
    return graph, weights, place(fresh_keys, fresh.transitions, fresh.triples, counts)


def inherit_dense(old: CRF | None, source: Source, scheme: LabelScheme) -> Floats:
    """The starting weights of a dense input: the old model's where it has them, and else zeros."""
    values = np.zeros((source.width, len(source.offsets), len(scheme)), dtype=np.float32)
    for its_source, weights in old.dense_weights if old else ():
        if old and its_source is source:
            labels = list(map(scheme.labels.index, old.scheme.labels))
            values[:, :, labels] = weights.reshape(source.width, len(source.offsets), -1)
    return (values / np.array(source.gains, dtype=np.float32)[:, None]).ravel()


def _new_features(old: CRF, features: FeatureIndex) -> Ints:
    """[old feature]: its new number. Within its template, it has kept its index."""
    firsts = features.offsets[
        [features.templates.index(template) for template in old.index.templates]
    ]
    shifts = firsts - old.index.offsets[:-1]
    return ints(np.arange(len(old.index)) + shifts[run_of(old.index.offsets)])


def _new_outputs(outputs: Ints, renumber: Ints) -> Ints:
    """The old model's outputs in the new numbering. `renumber` is as in `inherit`."""
    n_old, n_new = len(renumber) - 1, int(renumber[-1])
    previous, labels = np.divmod(outputs - n_old, n_old)
    of_pairs = pair_output(renumber[previous], renumber[labels], n_new)
    return np.where(outputs < n_old, renumber[labels], of_pairs)

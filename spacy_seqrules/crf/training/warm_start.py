"""Carrying a trained model's weights into a new one that may have more labels and features."""

import numpy as np

from ...arrays import Floats, Ints, ints, offsets_of, run_of
from ...features.index import FeatureIndex
from ...features.pretrained.sources import Source
from ..graph import StateGraph, distinct_rows, find_rows
from ..model import CRF
from ..scheme import LabelScheme
from ..weights import Weights, pair_output


def inherit(
    old: CRF, features: FeatureIndex, graph: StateGraph, fresh: Weights, counts: Floats
) -> tuple[StateGraph, Weights, Floats]:
    """Widen a new model's graph, weights and counts by those of `old`, and take its values.

    `features` must have been collected with the old model's as `known`, and `graph` must be over
    label pairs if the old model's is.
    """
    labels = graph.scheme.labels
    numbers = {label: number for number, label in enumerate(labels)}
    renumber = ints([*(numbers[label] for label in old.scheme.labels), len(labels)])
    old_transitions, old_triples = renumber[old.weights.transitions], renumber[old.weights.triples]
    if graph.pairs is not None:
        old_pairs = old_transitions if old.graph.pairs is None else renumber[old.graph.pairs]
        old_pairs = old_pairs[graph.scheme.follows[old_pairs[:, 0], old_pairs[:, 1]]]
        graph = StateGraph(graph.scheme, distinct_rows(np.concatenate([old_pairs, graph.pairs])))

    n_outputs = len(labels) * (len(labels) + 2)
    old_keys = _new_features(old, features)[run_of(old.weights.rows)].astype(np.int64) * n_outputs
    old_keys += _new_outputs(old.weights.outputs, renumber)
    fresh_keys = run_of(fresh.rows).astype(np.int64) * n_outputs + fresh.outputs
    keys = np.union1d(old_keys, fresh_keys)
    transitions = distinct_rows(np.concatenate([old_transitions, fresh.transitions]))
    triples = distinct_rows(np.concatenate([old_triples, fresh.triples]))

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

    weights = Weights(
        offsets_of(np.bincount(keys // n_outputs, minlength=len(features))),
        ints(keys % n_outputs),
        transitions,
        triples,
        place(
            old_keys,
            old_transitions,
            old_triples,
            old.weights.values[: len(old.weights.values) - old.weights.n_dense],
        ),
    )
    return graph, weights, place(fresh_keys, fresh.transitions, fresh.triples, counts)


def inherit_dense(old: CRF | None, source: Source, scheme: LabelScheme) -> Floats:
    """The first weights on a dense input: zeros, but for what the old model has."""
    values = np.zeros((source.width, len(source.offsets), len(scheme)), dtype=np.float32)
    for its_source, weights in old.dense_weights if old else ():
        if old and its_source is source:
            labels = list(map(scheme.labels.index, old.scheme.labels))
            values[:, :, labels] = weights.reshape(source.width, len(source.offsets), -1)
    return (values / np.array(source.gains, dtype=np.float32)[:, None]).ravel()


def _new_features(old: CRF, features: FeatureIndex) -> Ints:
    firsts = features.offsets[
        [features.templates.index(template) for template in old.index.templates]
    ]
    shifts = firsts - old.index.offsets[:-1]
    return ints(np.arange(len(old.index)) + shifts[run_of(old.index.offsets)])


def _new_outputs(outputs: Ints, renumber: Ints) -> Ints:
    previous, labels = np.divmod(outputs, len(renumber) - 1)
    of_pairs = pair_output(renumber[previous - 1], renumber[labels], int(renumber[-1]))
    return np.where(previous == 0, renumber[labels], of_pairs)

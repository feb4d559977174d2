"""The likelihood as a sum over the workers of a cluster, each of which has a part of the corpus.

Either the client deals out a corpus that it holds, or each worker reads a part by itself. Such a
worker finds its own features and weights, in its own codes. The client merges those into one
model, and tells each worker which of the model's weights are its to know.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints, ints, offsets_of, run_of, take_runs
from ...distributed import Cluster, Service
from ...features.codebook import Codebook
from ...features.index import FeatureIndex, number_combinations
from ...features.templates.notation import Template
from ..graph import distinct_rows, find_rows
from ..weights import Weights
from .objective import partition_sentences, worker_likelihood
from .optimizer import Function
from .problem import Problem, Remote


class Term(NamedTuple):
    """A part's loss and gradient. That is sparse, unless `places` is None."""

    loss: float
    gradient: Floats
    places: Ints | None = None


class PartFeatures(NamedTuple):
    """The features and weights that a worker has found in its part of the corpus."""

    combinations: list[Ints]  # for each template, in the codes of the whole corpus
    weights: Weights
    counts: Floats
    n_tokens: int


class MergedFeatures(NamedTuple):
    """The features and weights of the whole corpus, with how often the gold labels use each.

    numbers: for each part, the number of each of its features among these. One that was dropped
        has the number len(features), for which there is no weight.
    """

    features: FeatureIndex
    weights: Weights
    counts: Floats
    numbers: list[Ints]


def distributed_likelihood(problem: Problem, cluster: Cluster) -> Function:
    """The likelihood of a corpus that the client holds, and deals out to the workers."""
    workers, sequences, services = cluster.threads(), problem.sequences, []
    for worker, sentences in zip(workers, partition_sentences(sequences, len(workers))):
        part = sequences.select(sentences)
        part = replace(part, source=part.firings)
        shard = replace(problem, sequences=part, threads=workers[worker], held_out_score=None)
        services.append(cluster.start(partial(_serve, shard, None), worker))
    return partial(_sum_on_workers, services, [None] * len(services))


def merge(
    parts: Sequence[PartFeatures],
    templates: Sequence[Template],
    codebooks: dict[str, Codebook],
    min_count: int,
) -> MergedFeatures:
    """Join the parts' features and weights, and drop features that fire under `min_count` times.

    A feature's weight for a label has the key  feature * n_labels + label,  so the distinct keys
    of all parts, in order, are the rows of the merged weights. The counts of equal keys add up.
    """
    combinations, numbers = _number_features(parts)
    n_features = sum(map(len, combinations))
    n_labels = 1 + max(int(part.weights.outputs.max()) for part in parts)
    keys_of_parts = [
        ids[run_of(part.weights.rows)].astype(np.int64) * n_labels + part.weights.outputs
        for ids, part in zip(numbers, parts)
    ]
    keys, owners = np.unique(np.concatenate(keys_of_parts), return_inverse=True)
    features, labels = np.divmod(keys, n_labels)
    counts_of_parts = [part.counts[: len(part.weights.outputs)] for part in parts]
    counts = np.bincount(owners, np.concatenate(counts_of_parts))

    is_kept = np.bincount(features, counts, n_features) >= min_count
    renumbered = ints(np.where(is_kept, np.cumsum(is_kept) - 1, is_kept.sum()))
    features, labels, counts = (each[is_kept[features]] for each in (features, labels, counts))
    transitions, other_counts = _merge_transitions(parts)
    weights = Weights(
        offsets_of(np.bincount(renumbered[features], minlength=is_kept.sum())),
        ints(labels),
        transitions,
        parts[0].weights.triples,
        np.zeros(len(labels) + len(other_counts), dtype=np.float32),
        parts[0].weights.n_dense,
    )
    kept = np.split(is_kept, np.cumsum(list(map(len, combinations))))
    return MergedFeatures(
        FeatureIndex(templates, [rows[keep] for rows, keep in zip(combinations, kept)], codebooks),
        weights,
        np.concatenate([counts, other_counts], dtype=np.float32),
        [renumbered[ids] for ids in numbers],
    )


def _number_features(parts: Sequence[PartFeatures]) -> tuple[list[Ints], list[Ints]]:
    """Each template's distinct combinations of values, and each part's features among them all."""
    numbers: list[list[Ints]] = [[] for _ in parts]
    combinations, n_features = [], 0
    for of_parts in zip(*(part.combinations for part in parts)):
        numbered, distinct = number_combinations(np.concatenate(of_parts).T)
        for of_part, ids in zip(numbers, np.split(numbered, np.cumsum(list(map(len, of_parts))))):
            of_part.append(ids + n_features)
        combinations.append(distinct)
        n_features += len(distinct)
    return combinations, list(map(np.concatenate, numbers))


def _merge_transitions(parts: Sequence[PartFeatures]) -> tuple[Ints, np.ndarray]:
    """All the parts' transitions, and the summed counts of those and then of the dense weights."""
    transitions = distinct_rows(np.concatenate([part.weights.transitions for part in parts]))
    dense = len(transitions) + ints(range(parts[0].weights.n_dense))
    counts = np.zeros(len(transitions) + len(dense))
    for part in parts:
        places = np.append(find_rows(transitions, part.weights.transitions), dense)
        counts[places] += part.counts[len(part.weights.outputs) :]
    return transitions, counts


def remote_corpus(
    problems: Sequence[Service[Any, Any]], merged: MergedFeatures, n_tokens: int
) -> Remote:
    """The likelihood over the workers whose `problems` were `merged`. Each gets its weights."""
    services, subsets, weights = [], [], merged.weights
    rows = np.append(weights.rows, weights.rows[-1])  # an empty row for the features dropped
    for problem, ids in zip(problems, merged.numbers):
        places, offsets = take_runs(rows, ids)
        subset = np.append(places, ints(range(len(weights.outputs), len(weights.values))))
        share = replace(
            weights, rows=offsets, outputs=weights.outputs[places], values=weights.values[subset]
        )
        services.append(problem.derive(partial(_serve_with, share, subset)))
        subsets.append(subset)
    return Remote(partial(_sum_on_workers, services, subsets), n_tokens)


def _serve_with(weights: Weights, places: Ints, problem: Problem) -> Callable[[Floats], Term]:
    return _serve(replace(problem, weights=weights), places)


def _serve(problem: Problem, places: Ints | None) -> Callable[[Floats], Term]:
    likelihood = worker_likelihood(problem)
    return lambda values: Term(*likelihood(values), places)


def _sum_on_workers(
    services: Sequence[Service[Floats, Term]], subsets: Sequence[Ints | None], values: Floats
) -> tuple[float, Floats]:
    """Neighbours add up their terms, in a fixed order, and the client gets only the total."""
    calls = [
        service.submit(values if subset is None else values[subset])
        for service, subset in zip(services, subsets)
    ]
    add = partial(_add, len(values))
    while len(calls) > 1:
        sums = [one.combine(add, other) for one, other in zip(calls[::2], calls[1::2])]
        calls = sums + calls[2 * len(sums) :]
    total = calls[0].result()
    return total.loss, _dense(len(values), total)


def _add(size: int, one: Term, other: Term) -> Term:
    with np.errstate(over="ignore", invalid="ignore"):
        gradient = _dense(size, one) + _dense(size, other)
    if 2 * np.count_nonzero(gradient) >= size:  # A place costs as much as a value.
        return Term(one.loss + other.loss, gradient)
    places = ints(np.flatnonzero(gradient))
    return Term(one.loss + other.loss, gradient[places], places)


def _dense(size: int, term: Term) -> Floats:
    if term.places is None:
        return term.gradient
    gradient = np.zeros(size, dtype=np.float32)
    gradient[term.places] = term.gradient
    return gradient

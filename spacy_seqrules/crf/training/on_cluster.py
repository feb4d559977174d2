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
from .objective import deal_sentences, lasting_likelihood
from .optimizer import Function
from .problem import Problem, Remote


class Term(NamedTuple):
    """A part's loss and gradient. That is sparse, unless `places` is None."""

    loss: float
    gradient: Floats
    places: Ints | None = None


class Proposal(NamedTuple):
    """What a worker has found in its part."""

    combinations: list[Ints]  # for each template, in the codes of the whole corpus
    weights: Weights
    counts: Floats
    n_tokens: int


def distributed_likelihood(problem: Problem, cluster: Cluster) -> Function:
    """For a corpus that the client holds."""
    workers, sequences, services = cluster.threads(), problem.sequences, []
    for worker, sentences in zip(workers, deal_sentences(sequences, len(workers))):
        part = sequences.select(sentences)
        part = replace(part, source=part.firings)
        shard = replace(problem, sequences=part, threads=workers[worker], held_out_score=None)
        services.append(cluster.start(partial(_serve, shard, None), worker))
    return partial(_sum_on_workers, services, [None] * len(services))


def merge(
    proposals: Sequence[Proposal],
    templates: Sequence[Template],
    codebooks: dict[str, Codebook],
    min_count: int,
) -> tuple[FeatureIndex, Weights, Floats, list[Ints]]:
    """The features, weights and counts of the whole, and each worker's features among those.

    A worker's feature that is too rare has the number len(features), for which there is no weight.
    """
    numbers: list[list[Ints]] = [[] for _ in proposals]
    combinations, n_features = [], 0
    for parts in zip(*(proposal.combinations for proposal in proposals)):
        numbered, distinct = number_combinations(np.concatenate(parts).T)
        for of_worker, part in zip(numbers, np.split(numbered, np.cumsum(list(map(len, parts))))):
            of_worker.append(part + n_features)
        combinations.append(distinct)
        n_features += len(distinct)
    features = [np.concatenate(of_worker) for of_worker in numbers]

    all_weights = [proposal.weights for proposal in proposals]
    width = 1 + max(int(weights.outputs.max()) for weights in all_weights)
    keys, owners = np.unique(
        np.concatenate(
            [
                ids[run_of(weights.rows)].astype(np.int64) * width + weights.outputs
                for ids, weights in zip(features, all_weights)
            ]
        ),
        return_inverse=True,
    )
    counts = np.bincount(
        owners, np.concatenate([p.counts[: len(p.weights.outputs)] for p in proposals])
    )
    is_kept = np.bincount(keys // width, counts, n_features) >= min_count
    renumbered = ints(np.where(is_kept, np.cumsum(is_kept) - 1, is_kept.sum()))
    keys, counts = keys[is_kept[keys // width]], counts[is_kept[keys // width]]

    transitions = distinct_rows(np.concatenate([weights.transitions for weights in all_weights]))
    n_dense = all_weights[0].n_dense
    rest = np.zeros(len(transitions) + n_dense)
    for _, weights, its_counts, _ in proposals:
        places = np.append(
            find_rows(transitions, weights.transitions), len(transitions) + ints(range(n_dense))
        )
        rest[places] += its_counts[len(weights.outputs) :]
    merged = Weights(
        offsets_of(np.bincount(renumbered[keys // width], minlength=is_kept.sum())),
        ints(keys % width),
        transitions,
        all_weights[0].triples,
        np.zeros(len(keys) + len(rest), dtype=np.float32),
        n_dense,
    )
    kept = np.split(is_kept, np.cumsum(list(map(len, combinations))))
    index = FeatureIndex(
        templates, [rows[keep] for rows, keep in zip(combinations, kept)], codebooks
    )
    uses = np.concatenate([counts, rest], dtype=np.float32)
    return index, merged, uses, [renumbered[ids] for ids in features]


def remote_corpus(
    problems: Sequence[Service[Any, Any]], weights: Weights, features: Sequence[Ints], n_tokens: int
) -> Remote:
    """`problems` hold each worker's Problem, and `features` are as `merge` gives them."""
    services, subsets = [], []
    rows = np.append(weights.rows, weights.rows[-1])
    for problem, ids in zip(problems, features):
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
    likelihood = lasting_likelihood(problem)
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

"""The features behind each label on the best path."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..arrays import Doubles, Ints, ints, offsets_of, run_of, take_runs
from ..corpus.schemes import OUTSIDE
from ..explanation import Reason, Verdict
from ..features._table import FIRST_VALUE, read_windows
from ..features.table import TokenTable
from ..features.templates.conditions import Condition, Edge
from ..features.templates.notation import BIAS, Atom
from .graph import find_rows
from .model import CRF, Mask
from .weights import Weights, pair_output

_NONE = -1  # no feature, or no label
_PIECE = 4096  # tokens weighed at a time
_REMEMBERED = 2**18  # reasons and their texts, which recur from token to token


def explain(model: CRF, table: TokenTable, allowed: Mask | None = None) -> Iterator[Verdict]:
    """One verdict for each token. The weights of all a sentence's reasons add up to its score.

    Reasons name earlier labels as the model has them inside, so E-NP may stand for I-NP.
    """
    scheme, make_reason = model.scheme, _reason_maker(model)
    for piece, tokens in table.pieces(_PIECE):
        if not len(piece):
            continue
        posteriors = model.posteriors(piece, None if allowed is None else allowed[tokens])
        chosen = scheme.outer(posteriors.path).ids
        marginals = scheme.outer_marginals(posteriors.marginals)
        runners_up = _likeliest(marginals, np.arange(len(model.labels)) != chosen[:, None])
        rivals = _likeliest(posteriors.marginals, scheme.to_outer == runners_up[:, None])
        terms, offsets = _terms(model, piece, posteriors.path, rivals)
        reasons = tuple(map(make_reason, *terms))
        others = _other_reasons(model, piece, posteriors.path, rivals)
        for row, label, runner_up, (start, stop), more in zip(
            marginals, chosen.tolist(), runners_up.tolist(), pairwise(offsets.tolist()), others
        ):
            yield Verdict(
                model.labels[label],
                tuple(sorted([*reasons[start:stop], *more], key=deficit))
                if more
                else reasons[start:stop],
                float(row[label]),
                None if runner_up == _NONE else model.labels[runner_up],
                None if runner_up == _NONE else float(row[runner_up]),
            )


def deficit(reason: Reason) -> float:
    return (reason.runner_up_weight or 0) - (reason.weight or 0)


def _other_reasons(model: CRF, table: TokenTable, path: Ints, rivals: Ints) -> list[list[Reason]]:
    """For each token: the recall bias, and each vector as the training words that it is like."""
    reasons: list[list[Reason]] = [[] for _ in path]
    for source, weights in model.dense_weights:
        vectors, rows = source.vectors(table)
        texts, products = (
            source.describe(vectors),
            (vectors @ weights).reshape(len(vectors), len(source.offsets), -1),
        )
        places = ints([(0, offset) for offset in source.offsets])
        windows = (
            read_windows((rows + np.int32(FIRST_VALUE))[None], table.starts, places) - FIRST_VALUE
        )
        for slot, (offset, read) in enumerate(zip(source.offsets, windows)):
            tokens = np.flatnonzero(read >= 0)
            sides = (
                np.where(y[tokens] == _NONE, 0, products[read[tokens], slot, y[tokens]])
                for y in (path, rivals)
            )
            for token, row, weight, other in zip(
                tokens.tolist(), read[tokens].tolist(), *(side.tolist() for side in sides)
            ):
                reasons[token].append(
                    Reason(f"{source.name}[{offset}] is like {texts[row]}", weight, other)
                )
    if model.recall_bias and OUTSIDE in model.scheme.labels:
        are_outside = np.stack([path, rivals], axis=1) == model.scheme.labels.index(OUTSIDE)
        for token in np.flatnonzero(are_outside.any(axis=1)).tolist():
            reasons[token].append(
                Reason("recall_bias", *(0 - model.recall_bias * are_outside[token]).tolist())
            )
    return reasons


def _likeliest(probabilities: Doubles, among: np.ndarray) -> Ints:
    return ints(np.where(among.any(axis=1), np.where(among, probabilities, -1).argmax(1), _NONE))


def _terms(model: CRF, table: TokenTable, path: Ints, rivals: Ints) -> tuple[list[list], Ints]:
    """The terms of the path's score, token by token, with those most in the label's favour first.

    They come as five columns: the feature, the two earlier labels, and the weights for the label
    and for its rival.
    """
    weights, edge, firsts = model.weights, len(model.scheme), table.starts[:-1]
    previous = np.roll(path, 1)
    previous[firsts] = edge
    before = np.roll(previous, 1)
    before[firsts] = _NONE
    features, factors = model.features.fire(table)
    weigh = _weigher(weights, features, edge)
    scale = 1 if factors is None else factors

    def gram_weights(grams: Ints, first: int, *labels: Ints) -> Doubles:
        found = find_rows(grams, np.stack(labels, axis=1))
        return np.append(weights.of_labels.values[first:], 0)[found, None]

    sides = path, rivals
    kinds: list[tuple] = [
        (features, _NONE, _NONE, *(weigh(y) * scale for y in sides)),
        (
            *(_NONE, _NONE, previous[:, None]),
            *(gram_weights(weights.transitions, 0, previous, y) for y in sides),
        ),
    ]
    if model.graph.pairs is not None:
        on_pairs = (np.where(y == _NONE, y, pair_output(previous, y, edge)) for y in sides)
        n_transitions = len(weights.transitions)
        kinds += [
            (features, _NONE, previous[:, None], *(weigh(outputs) * scale for outputs in on_pairs)),
            (
                *(_NONE, before[:, None], previous[:, None]),
                *(gram_weights(weights.triples, n_transitions, before, previous, y) for y in sides),
            ),
        ]
    columns = [np.hstack(parts) for parts in zip(*(np.broadcast_arrays(*kind) for kind in kinds))]
    order = np.argsort(columns[-1] - columns[-2], axis=1, kind="stable")
    columns = [np.take_along_axis(column, order, axis=1) for column in columns]
    counts = (columns[-2] != 0) | (columns[-1] != 0)
    return [column[counts].tolist() for column in columns], offsets_of(counts.sum(axis=1))


def _weigher(weights: Weights, features: Ints, n_labels: int) -> Callable[[Ints], Doubles]:
    """From an output for each token to [token, slot]: what the features there give it.

    The weights are sparse, so each gets the key feature * stride + output. The keys come out
    sorted, and one binary search then serves every token and slot. With a stride of 10, feature 0
    on outputs 1 and 3, and feature 1 on output 2, the keys are 1, 3, 12. Feature 1 and output 3
    look for 13, which is not there, and weigh 0.
    """
    distinct = ints(np.unique(features[features >= 0]))
    indices, offsets = take_runs(weights.rows, distinct)
    stride = np.int64(n_labels * (n_labels + 2) + 1)  # One to spare, for _NONE.
    keys = np.append(run_of(offsets) * stride + weights.outputs[indices], np.iinfo(np.int64).max)
    values = np.append(weights.values[indices], 0)
    rows = np.searchsorted(distinct, features) * stride

    def weigh(outputs: Ints) -> Doubles:
        wanted = rows + outputs[:, None]
        found = np.searchsorted(keys, wanted)
        return np.where((keys[found] == wanted) & (features >= 0), values[found], 0)

    return weigh


def _reason_maker(model: CRF) -> Callable[[int, int, int, float, float], Reason]:
    names: tuple[str | Edge, ...] = (*model.scheme.labels, Edge.START)

    @lru_cache(_REMEMBERED)
    def describe(feature: int, *history: int) -> str:
        tests = [
            str(Condition(Atom("label", offset), names[label]))
            for offset, label in enumerate(history, -len(history))
            if label != _NONE
        ]
        tests.append("" if feature == _NONE else model.features.describe(feature))
        return " AND ".join(filter(None, tests)) or BIAS

    @lru_cache(_REMEMBERED)
    def make_reason(
        feature: int, before: int, previous: int, weight: float, other: float
    ) -> Reason:
        return Reason(describe(feature, before, previous), weight, other)

    return make_reason

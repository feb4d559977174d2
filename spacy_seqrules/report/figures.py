"""The page's tables and plots, as plain data. They cover the whole corpus."""

import heapq
from collections import Counter
from collections.abc import Iterator
from dataclasses import astuple
from itertools import compress
from typing import Any

import numpy as np

from ..crf.chain import Chain
from ..crf.scheme import BIOES
from .output import Output
from .text import visible

_BINS = 10
_MAX_TRANSITION_LABELS = 100


def scores(output: Output) -> dict[str, Any]:
    """Counts of gold, predicted and correct spans."""
    counts = output.counts
    return {
        "overall": astuple(counts.overall),
        "labels": [[visible(name), *astuple(score)] for name, score in counts.per_type.items()],
    }


def confusion(output: Output) -> Counter[tuple[str | None, str | None]]:
    """How many tokens have each pair of gold and predicted label."""
    return Counter(compress(zip(output.gold, output.predicted), output.is_judged))


def calibration(output: Output) -> dict[str, Any] | None:
    """The data of a reliability diagram, or None if no prediction has a confidence.

    "bins" has, for each tenth of the scale, the number of predictions, their mean confidence and
    the share that are right. "error" is the expected calibration error: the gap between those two,
    averaged over the predictions.
    """
    rated = [
        (confidence, span in output.gold_spans)
        for span, confidence in output.predicted_spans.items()
        if confidence is not None
    ]
    if not rated:
        return None
    confidences, are_right = np.array(rated).T
    bins = np.minimum((confidences * _BINS).astype(int), _BINS - 1)
    sizes, expected, right = (
        np.bincount(bins, weights) for weights in (None, confidences, are_right)
    )
    rows = zip(sizes.tolist(), expected.tolist(), right.tolist())
    return {
        "error": float(np.abs(expected - right).sum() / len(rated)),
        "bins": [
            [size, total_confidence / size, n_right / size]
            for size, total_confidence, n_right in rows
            if size
        ],
    }


def transitions(chain: Chain, output: Output) -> dict[str, Any]:
    """Transition weights [previous, label] in the model's own scheme, commonest labels first.

    The last row is the start of a sentence. None stands where a label may not follow.
    """
    scheme, weights = chain.scheme, chain.transitions
    uses = Counter(output.predicted if scheme.kind != BIOES else _as_bioes(output.predicted))
    shown = heapq.nlargest(
        _MAX_TRANSITION_LABELS, range(len(scheme)), lambda y: uses[scheme.labels[y]]
    )
    values = dict(zip(map(tuple, weights.bigrams.tolist()), weights.values.tolist()))
    return {
        "labels": [visible(scheme.labels[label]) for label in shown],
        "nLabels": len(scheme),
        "looksFurther": chain.graph.pairs is not None,
        "weights": [
            [round(values.get((x, y), 0), 2) if scheme.follows[x, y] else None for y in shown]
            for x in [*shown, len(scheme)]
        ],
    }


def _as_bioes(labels: list[str | None]) -> Iterator[str | None]:
    at_end = {"B": "S", "I": "E", "O": "O"}
    for label, following in zip(labels, [*labels[1:], None]):
        goes_on = following is not None and following.startswith("I-")
        yield label if label is None or goes_on else at_end[label[0]] + label[1:]

"""The record of a training, under the names that python-crfsuite gives its figures."""

import time
from itertools import chain
from typing import Any

import numpy as np

from ..crf.model import CRF
from ..crf.training.optimizer import Point
from ..features.labelling import Labelling
from ..features.table import TokenTable
from .inputs import Labels

_SHOWN = {
    "time": "time={:<5.2f}",
    "loss": "loss={:<8.2f}",
    "active_features": "active={:<5}",
    "avg_f1": "F1={:.3f}",
    "item_accuracy_float": "accuracy={:.3f}",
    "feature_norm": "feature_norm={:.2f}",
}


class TrainingLog:
    def __init__(self, verbose: bool):
        self.iterations: list[dict[str, Any]] = []
        self._verbose, self._clock = verbose, time.perf_counter()

    @property
    def last_iteration(self) -> dict[str, Any] | None:
        return self.iterations[-1] if self.iterations else None

    def add(self, figures: dict[str, Any]) -> None:
        before, self._clock = self._clock, time.perf_counter()
        figures = {"num": len(self.iterations) + 1, "time": self._clock - before, **figures}
        self.iterations.append(figures)
        if self._verbose:
            shown = (form.format(figures[key]) for key, form in _SHOWN.items() if key in figures)
            print(f"Iter {figures['num']:<3}", *shown)


def progress_figures(point: Point) -> dict[str, Any]:
    """CRFsuite's figures for one iteration. Its "error norm" is the norm of the gradient."""
    return {
        "loss": point.loss,
        "feature_norm": float(np.sqrt(np.square(point.values).sum())),
        "error_norm": float(np.sqrt(np.square(point.pseudo_gradient).sum())),
        "active_features": int(np.count_nonzero(point.values != 0)),
    }


def held_out_figures(model: CRF, table: TokenTable, labellings: list[Labels]) -> dict[str, Any]:
    """Accuracy by token and by sentence, and the means over labels of precision, recall and F1."""
    found = model.predict(table).ids
    gold = Labelling.from_strings(list(chain.from_iterable(labellings))).renamed(model.labels).ids
    is_right = found == gold
    right, predicted, wanted = (
        np.bincount(ids, minlength=len(model.labels))
        for ids in (found[is_right], found, gold[gold >= 0])
    )
    whole = np.logical_and.reduceat(is_right, table.starts[:-1])
    return {
        "item_accuracy_float": float(is_right.mean()),
        "instance_accuracy_float": float(whole.mean()),
        "avg_precision": float(np.mean(right / predicted.clip(1))),
        "avg_recall": float(np.mean(right / wanted.clip(1))),
        "avg_f1": float(np.mean(2 * right / (predicted + wanted).clip(1))),
    }

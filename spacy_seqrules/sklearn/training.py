"""Training with CRFsuite's parameters: by our L-BFGS if it supports them all, else by CRFsuite."""

import math
import os
import tempfile
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, fields, replace
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pycrfsuite

from ..arrays import Floats, offsets_of, run_of
from ..crf.crfsuite_file import import_model
from ..crf.graph import StateGraph
from ..crf.model import CRF
from ..crf.scheme import PLAIN, LabelScheme
from ..crf.training.crfsuite import ALGORITHMS, check_buffer_size
from ..crf.training.lbfgs import descend
from ..crf.training.observed_weights import choose_as_crfsuite
from ..crf.training.problem import Problem, Sequences, require_positive
from ..errors import SeqRulesError
from ..features.encoding.crfsuite_features import NamedFeatures, without_zeros
from ..features.labelling import Labelling
from ..threads import default_threads
from .inputs import Labelled, make_table
from .log import TrainingLog, held_out_figures, progress_figures

# CRFsuite's names for the parameters that sklearn-crfsuite renames.
_RENAMED = {
    "min_freq": "feature.minfreq",
    "all_possible_states": "feature.possible_states",
    "all_possible_transitions": "feature.possible_transitions",
    "pa_type": "type",
}
# With an L1 penalty, L-BFGS converges sooner if it remembers more steps. This caps their memory.
_REMEMBERED_FLOATS, _FEWEST_MEMORIES, _MOST_MEMORIES = 2**24, 6, 30


@dataclass(frozen=True)
class LBFGSSettings:
    """The parameters that our trainer has, with CRFsuite's defaults."""

    min_freq: float = 0
    all_possible_states: bool = False
    all_possible_transitions: bool = False
    c1: float = 0
    c2: float = 1
    max_iterations: int = 0  # no limit
    num_memories: int | None = None
    epsilon: float = 1e-5
    period: int = 10
    delta: float = 1e-5

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if not isinstance(value, Real | np.bool_) or math.isnan(value):
                raise SeqRulesError(f"{name} is {value!r}. Make it a number, or None.")
            if name != "min_freq" and not 0 <= float(value) < math.inf:
                raise SeqRulesError(f"{name} is {value}. Make it a number that is 0 or more.")
        require_positive(num_memories=self.num_memories)

    @classmethod
    def has_all(cls, parameters: Mapping[str, Any]) -> bool:
        return parameters.keys() <= {field.name for field in fields(cls)}

    def is_done(self, losses: list[float], figures: Mapping[str, float]) -> bool:
        """Whether any of CRFsuite's stopping criteria holds. losses[0] is the starting point's."""
        n_iterations, period = len(losses) - 1, int(self.period)
        return (
            0 < self.max_iterations <= n_iterations
            or figures["error_norm"] <= self.epsilon * max(1, figures["feature_norm"])
            or (
                0 < period <= n_iterations
                and losses[-1 - period] - losses[-1] < self.delta * losses[-1]
            )
        )


def train_lbfgs(
    settings: LBFGSSettings, training: Labelled, held_out: Labelled | None, log: TrainingLog
) -> CRF:
    """Train a model, and add each iteration's figures to `log`. `held_out` is only scored."""
    features, problem = _build_problem(settings, training)
    dev = (make_table(features, held_out[0]), held_out[1]) if held_out else None
    losses: list[float] = []
    memory = int(settings.num_memories or _default_memory(len(problem.counts)))
    with closing(descend(problem, _inverse_hessian_diagonal(problem), memory)) as points:
        for point in points:
            weights, figures = problem.weights.with_values(point.values), progress_figures(point)
            if not (math.isfinite(point.loss) and math.isfinite(figures["error_norm"])):
                raise SeqRulesError("The loss overflowed. Scale real-valued features to about 1.")
            if losses:
                model = CRF(features, problem.graph, weights)
                log.add(figures | (held_out_figures(model, *dev) if dev else {}))
            losses.append(point.loss)
            if settings.is_done(losses, figures):
                break
    weights, is_used = weights.pruned()
    return CRF(features.subset(is_used), problem.graph, weights)


def train_crfsuite(
    algorithm: str,
    parameters: Mapping[str, Any],
    training: Labelled,
    held_out: Labelled | None,
    trainer_class: type | None,
    verbose: bool,
) -> tuple[CRF, Any]:
    """The model, and python-crfsuite's log."""
    try:
        trainer = (trainer_class or pycrfsuite.Trainer)(algorithm=algorithm, verbose=verbose)
    except (ValueError, AttributeError) as error:
        raise SeqRulesError(
            f"There is no algorithm {algorithm!r}. Choose from {', '.join(ALGORITHMS)}."
        ) from error
    for name, value in parameters.items():
        spelt = _RENAMED.get(name, name.replace("calibration_", "calibration."))
        if spelt not in trainer.params():
            raise SeqRulesError(f"The algorithm {algorithm!r} has no {name}. Leave that None.")
        trainer.set(spelt, value)
    check_buffer_size(trainer, algorithm)
    for group, corpus in enumerate(filter(None, (training, held_out))):
        for items, labels in zip(*corpus):
            NamedFeatures().read(items, grow=True)  # CRFsuite would silently train on NaN.
            trainer.append(items, labels, group)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.crfsuite")
        trainer.train(str(path), holdout=1 if held_out else -1)
        return import_model(path, as_spans=False), trainer.logparser


def _inverse_hessian_diagonal(problem: Problem) -> Floats:
    """[weight]: the first estimate for L-BFGS, which scales each weight's steps.

    Hand-written features include many, such as "bias", that fire at most tokens, and their weights
    need smaller steps. If a feature fires n times, and a share p of those have the weight's label:

        estimate = 1 / (1 + (n p (1 - p)) ** 0.6)
    """
    weights, counts = problem.weights, problem.counts
    # [weight]: its feature, or for a transition a number for its previous label
    sources = np.concatenate([run_of(weights.rows), len(weights.rows) + weights.transitions[:, 0]])
    variances = counts * (1 - counts / np.bincount(sources, counts).clip(min=1e-30)[sources])
    return np.reciprocal(1 + variances.clip(min=0) ** 0.6).astype(np.float32)


def _default_memory(n_weights: int) -> int:
    affordable = _REMEMBERED_FLOATS // (2 * n_weights + 1)
    return min(max(affordable, _FEWEST_MEMORIES), _MOST_MEMORIES)


def _build_problem(settings: LBFGSSettings, training: Labelled) -> tuple[NamedFeatures, Problem]:
    """The features and the problem, with the weights that CRFsuite would choose."""
    # Labels are numbered in order of first occurrence, so that ties break as in CRFsuite.
    _, labels = training
    scheme = LabelScheme(PLAIN, list(map(str, dict.fromkeys(chain.from_iterable(labels)))))
    # The trainer visits sentences in order of length. Numbering the features in that order too
    # makes its reads of rare features' weights sequential in memory.
    sentences, labellings = (sorted(column, key=len) for column in training)
    gold = Labelling.from_strings(list(chain.from_iterable(labellings))).renamed(scheme.labels).ids
    features = NamedFeatures()
    sequences = Sequences(
        features.read(chain.from_iterable(sentences), grow=True),
        offsets_of(list(map(len, sentences))),
        np.stack([gold, gold], axis=1),
    )
    weights, counts = choose_as_crfsuite(
        sequences,
        len(features),
        len(scheme),
        min_freq=settings.min_freq,
        all_states=bool(settings.all_possible_states),
        all_transitions=bool(settings.all_possible_transitions),
    )
    sequences = replace(sequences, source=without_zeros(sequences.firings))
    penalties = float(settings.c1), float(settings.c2)
    return features, Problem(sequences, StateGraph(scheme), weights, counts, *penalties, _threads())


def _threads() -> int:
    """The default, capped by OMP_NUM_THREADS, through which joblib shares out the cores."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(default_threads(), int(limit))) if limit.isdecimal() else default_threads()

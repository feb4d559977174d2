"""Training by CRFsuite's parameters: with our L-BFGS if it has them all, or else with CRFsuite."""

import math
import os
import tempfile
from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, fields, replace
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pycrfsuite

from ..arrays import offsets_of, run_of
from ..crf.crfsuite_file import import_model
from ..crf.graph import StateGraph
from ..crf.model import CRF
from ..crf.scheme import PLAIN, LabelScheme
from ..crf.training.crfsuite import ALGORITHMS
from ..crf.training.objective import threaded_likelihood
from ..crf.training.observed_weights import choose_as_crfsuite
from ..crf.training.optimizer import Optimizer, Point
from ..crf.training.problem import Problem, Sequences, require_positive
from ..errors import SeqRulesError
from ..features.encoding.crfsuite_features import NamedFeatures, without_zeros
from ..features.labelling import Labelling
from ..threads import ThreadPool, default_threads
from .inputs import Labelled, make_table
from .log import TrainingLog, held_out_figures, progress_figures

# CRFsuite's names for the parameters that sklearn-crfsuite renames.
_RENAMED = {
    "min_freq": "feature.minfreq",
    "all_possible_states": "feature.possible_states",
    "all_possible_transitions": "feature.possible_transitions",
    "pa_type": "type",
}
# An L1 penalty is slow to settle, and a long memory helps. This many floats of it are cheap.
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
        """CRFsuite's three tests. `losses` start with the one before the first iteration."""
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
    features, problem = _build_problem(settings, training)
    dev = (make_table(features, held_out[0]), held_out[1]) if held_out else None
    losses: list[float] = []
    with closing(_descend(problem, settings.num_memories)) as points:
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
    weights, alive = weights.pruned()
    return CRF(features.subset(alive), problem.graph, weights)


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
    for group, corpus in enumerate(filter(None, (training, held_out))):
        for items, labels in zip(*corpus):
            NamedFeatures().read(items, grow=True)  # CRFsuite would train on NaN without a word.
            trainer.append(items, labels, group)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.crfsuite")
        trainer.train(str(path), holdout=1 if held_out else -1)
        return import_model(path, as_spans=False), trainer.logparser


def _descend(problem: Problem, memory: int | None) -> Generator[Point, None, None]:
    """The start, then the result of each iteration.

    Hand-written features include many, such as "bias", that fire at most tokens. A weight's steps
    shrink with the variance of its count, n p (1 - p), where p is its label's share of the feature.
    """
    weights, counts = problem.weights, problem.counts
    owners = np.concatenate([run_of(weights.rows), len(weights.rows) + weights.transitions[:, 0]])
    variances = counts * (1 - counts / np.bincount(owners, counts).clip(min=1e-30)[owners])
    diagonal = np.reciprocal(1 + variances.clip(min=0) ** 0.6).astype(np.float32)
    affordable = _REMEMBERED_FLOATS // (2 * len(counts) + 1)
    memory = int(memory or np.clip(affordable, _FEWEST_MEMORIES, _MOST_MEMORIES))
    start = np.zeros(len(counts), dtype=np.float32)
    with ThreadPool(problem.threads) as pool, threaded_likelihood(problem, pool) as likelihood:
        optimizer = Optimizer(likelihood, start, c1=problem.c1, c2=problem.c2, pool=pool)
        yield from optimizer.descend(diagonal, memory)


def _build_problem(settings: LBFGSSettings, training: Labelled) -> tuple[NamedFeatures, Problem]:
    # Labels are numbered as they come, as in CRFsuite, where that settles ties.
    scheme = LabelScheme(PLAIN, list(map(str, dict.fromkeys(chain.from_iterable(training[1])))))
    # The trainer takes sentences by length, so rare features then follow each other in memory.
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
    """joblib gives each of its workers a share of the cores through this variable."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(default_threads(), int(limit))) if limit.isdecimal() else default_threads()

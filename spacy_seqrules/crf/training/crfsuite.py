"""Training with python-crfsuite (Okazaki 2007)."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pycrfsuite

from ...arrays import ints
from ...errors import SeqRulesError, warn
from ...progress import progress_bar
from ..crfsuite_file import CRFsuiteModel
from ..weights import Weights
from .problem import Problem, Sequences, warn_of_giving_up

ALGORITHMS = ("lbfgs", "l2sgd", "ap", "pa", "arow")
_FEW_ITERATIONS = 5  # A line search that fails after more has only run out of precision.
_FIX = "Use the default trainer, spacy_seqrules.LBFGS.v1."


@dataclass(frozen=True)
class CRFsuiteTrainer:
    algorithm: str = "lbfgs"
    params: Mapping[str, Any] = field(default_factory=dict)  # CRFsuite's own, by its names

    def __post_init__(self) -> None:
        if self.algorithm not in ALGORITHMS:
            raise SeqRulesError(
                f"CRFsuite has no algorithm {self.algorithm!r}. "
                f"Choose from {', '.join(ALGORITHMS)}."
            )

    def __call__(self, problem: Problem) -> Weights:
        _check_supported(problem)
        trainer = _ReportingTrainer(self.algorithm)
        known = trainer.params()
        if unknown := [name for name in self.params if name not in known]:
            raise SeqRulesError(
                f"CRFsuite's {self.algorithm} has no parameter {unknown[0]!r}. "
                f"Choose from {', '.join(known)}."
            )
        penalties = {"c1": problem.c1, "c2": problem.c2}
        trainer.set_params({name: value for name, value in penalties.items() if name in known})
        trainer.set_params(dict(self.params))
        check_buffer_size(trainer, self.algorithm)
        for items, labels in _instances(problem.sequences):
            trainer.append(items, labels)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.crfsuite")
            with progress_bar(problem.name, unit="iterations") as trainer.bar:
                trainer.train(str(path))
            model = CRFsuiteModel.read(path)
        if trainer.has_failed and trainer.n_iterations < _FEW_ITERATIONS:
            warn_of_giving_up(problem, trainer.n_iterations, _FIX)
        # Labels and features went in as their numbers.
        return model.weights(
            ints(list(map(int, model.labels))),
            ints(list(map(int, model.attributes))),
            len(problem.weights.rows) - 1,
        )


def check_buffer_size(trainer: pycrfsuite.Trainer, algorithm: str) -> None:
    """CRFsuite crashes on a ring buffer of size 0, and reads as 0 whatever is no C integer."""
    name = {"lbfgs": "num_memories", "l2sgd": "period"}.get(algorithm.lower())
    if name and (size := trainer.get(name)) < 1:
        raise SeqRulesError(f"CRFsuite reads {name} as {size}. Make it a whole number, such as 6.")


class _ReportingTrainer(pycrfsuite.Trainer):
    bar: Any
    has_failed, n_iterations = False, 0

    def message(self, message: str) -> None:
        self.has_failed |= "terminated with error code" in message
        if message.startswith("Loss:"):
            self.n_iterations += 1
            self.bar.set_postfix(loss=f"{float(message.split()[1]):,.1f}", refresh=False)
            self.bar.update()


def _check_supported(problem: Problem) -> None:
    unsupported = {
        "a second order, or templates with label[-1]": problem.graph.pairs is not None,
        "order 0": not len(problem.weights.transitions) and problem.sequences.lengths.max() > 1,
        "partly labelled sentences": problem.sequences.is_partial.any(),
        "embeddings or a transformer": bool(problem.sequences.dense),
        "a warm start": problem.weights.values.any(),
    }
    for what, is_wanted in reversed(unsupported.items()):
        if is_wanted:
            raise SeqRulesError(f"CRFsuite cannot train with {what}. {_FIX}")
    if problem.held_out_score is not None:
        warn(f"CRFsuite cannot stop early, so the held-out data plays no part. {_FIX}")


def _instances(sequences: Sequences) -> Iterator[tuple[list[Any], list[str]]]:
    """Each sentence's items and labels for CRFsuite, with numbers as their names."""
    features, factors = sequences.firings
    names = np.array([str(number) for number in range(features.max(initial=0) + 1)], dtype=object)
    for start, stop in pairwise(sequences.starts.tolist()):
        fired = features[start:stop] >= 0
        items: list[Any] = [
            row[keep].tolist() for row, keep in zip(names[features[start:stop]], fired)
        ]
        if factors is not None:
            amounts = (row[keep].tolist() for row, keep in zip(factors[start:stop], fired))
            items = [dict(zip(item, amount)) for item, amount in zip(items, amounts)]
        yield items, list(map(str, sequences.gold[start:stop, 0].tolist()))

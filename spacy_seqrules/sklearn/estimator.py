"""The estimator."""

import inspect
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..crf.crfsuite_file import import_model
from ..errors import SeqRulesError
from ..files.atomic import replace_file
from .fitted import FittedModel
from .inputs import Items, Labels, labelled_sentences
from .log import TrainingLog
from .training import LBFGSSettings, train_crfsuite, train_lbfgs

try:
    from sklearn.base import BaseEstimator
    from sklearn.exceptions import NotFittedError
except ImportError as error:
    raise ImportError("The estimator needs scikit-learn. Run: pip install scikit-learn") from error

_NOT_FOR_THE_TRAINER = ("algorithm", "verbose", "model_filename", "keep_tempfiles", "trainer_cls")


class CRF(BaseEstimator):
    """A linear-chain CRF (Lafferty, McCallum and Pereira 2001) in place of sklearn-crfsuite's.

        >>> X = [[{"word": "Ana", "title": True}, {"word": "left"}]]
        >>> CRF(c2=0.1).fit(X, [["B-PER", "O"]]).predict_single([{"title": True}])
        ['B-PER']

    A parameter that is None has the default of CRFsuite (Okazaki 2007), given here in brackets.

    algorithm: "lbfgs" (the default), "l2sgd", "ap", "pa" or "arow".
    min_freq: a weight is dropped if its feature's values at its label add up to less (0).
    all_possible_states: whether every feature gets a weight for every label (False).
    all_possible_transitions: whether every pair of labels gets a weight (False).
    c1, c2: the L1 and L2 penalties (0 and 1).
    max_iterations: the most to run (for "lbfgs", no limit).
    num_memories: how many steps L-BFGS remembers (here 6 to 30, more for a smaller model).
    epsilon: stop when the gradient's norm is this share of the weights' (1e-5).
    period, delta: stop when `period` iterations lower the loss by less than this share (10, 1e-5).
    verbose: whether each iteration is printed.
    model_filename: a CRFsuite model file. `fit` writes it, and until then it is the model.
    keep_tempfiles: has no effect, as the model is kept in memory.

    python-crfsuite does the training for the other algorithms, or if one of these is set:

    linesearch, max_linesearch: the line search of its "lbfgs", and the most trials in one.
    calibration_eta, calibration_rate, calibration_samples, calibration_candidates,
        calibration_max_trials: how "l2sgd" looks for its learning rate.
    pa_type, c, error_sensitive, averaging: the variant of "pa", and its settings.
    variance, gamma: the first variance of the weights in "arow", and how slowly they change.
    trainer_cls: a subclass of `pycrfsuite.Trainer`.

    After `fit`, `training_log_.iterations` has a dict of figures for each iteration.
    """

    training_log_: Any = None
    _fitted: FittedModel | None = None

    def __init__(
        self,
        algorithm: str | None = None,
        min_freq: float | None = None,
        all_possible_states: bool | None = None,
        all_possible_transitions: bool | None = None,
        c1: float | None = None,
        c2: float | None = None,
        max_iterations: int | None = None,
        num_memories: int | None = None,
        epsilon: float | None = None,
        period: int | None = None,
        delta: float | None = None,
        linesearch: str | None = None,
        max_linesearch: int | None = None,
        calibration_eta: float | None = None,
        calibration_rate: float | None = None,
        calibration_samples: int | None = None,
        calibration_candidates: int | None = None,
        calibration_max_trials: int | None = None,
        pa_type: int | None = None,
        c: float | None = None,
        error_sensitive: bool | None = None,
        averaging: bool | None = None,
        variance: float | None = None,
        gamma: float | None = None,
        verbose: bool = False,
        model_filename: str | Path | None = None,
        keep_tempfiles: bool = False,
        trainer_cls: type | None = None,
    ):
        self.algorithm = algorithm
        self.min_freq = min_freq
        self.all_possible_states = all_possible_states
        self.all_possible_transitions = all_possible_transitions
        self.c1 = c1
        self.c2 = c2
        self.max_iterations = max_iterations
        self.num_memories = num_memories
        self.epsilon = epsilon
        self.period = period
        self.delta = delta
        self.linesearch = linesearch
        self.max_linesearch = max_linesearch
        self.calibration_eta = calibration_eta
        self.calibration_rate = calibration_rate
        self.calibration_samples = calibration_samples
        self.calibration_candidates = calibration_candidates
        self.calibration_max_trials = calibration_max_trials
        self.pa_type = pa_type
        self.c = c
        self.error_sensitive = error_sensitive
        self.averaging = averaging
        self.variance = variance
        self.gamma = gamma
        self.verbose = verbose
        self.model_filename = model_filename
        self.keep_tempfiles = keep_tempfiles
        self.trainer_cls = trainer_cls

    def fit(
        self,
        X: Iterable[Items],
        y: Iterable[Labels],
        X_dev: Iterable[Items] | None = None,
        y_dev: Iterable[Labels] | None = None,
    ) -> "CRF":
        """Train, and return the estimator.

        X: sentences, each with a dict or a list of features for each token.
        y: each sentence's labels, which are any strings.
        X_dev, y_dev: held-out sentences, which are scored in the log and change nothing.
        """
        if (X_dev is None) != (y_dev is None):
            raise SeqRulesError("Only one of X_dev and y_dev is given. Pass both, or neither.")
        training = labelled_sentences(X, y)
        held_out = None if X_dev is None or y_dev is None else labelled_sentences(X_dev, y_dev)
        parameters = {
            name: value
            for name in inspect.signature(CRF).parameters  # A subclass may have others too.
            if (value := getattr(self, name)) is not None and name not in _NOT_FOR_THE_TRAINER
        }
        algorithm = self.algorithm or "lbfgs"
        if algorithm == "lbfgs" and not self.trainer_cls and LBFGSSettings.has_all(parameters):
            log = TrainingLog(self.verbose)
            model = train_lbfgs(LBFGSSettings(**parameters), training, held_out, log)
        else:
            model, log = train_crfsuite(
                algorithm, parameters, training, held_out, self.trainer_cls, self.verbose
            )
        self._fitted, self.training_log_ = FittedModel(model), log
        if self.model_filename is not None:
            self.to_crfsuite(self.model_filename)
        return self

    def predict(self, X: Iterable[Items]) -> np.ndarray:
        """The best labels for each sentence of `X`, as lists in an array of objects."""
        return np.array(self._require_fitted().label(X), dtype=object)

    def predict_single(self, xseq: Items) -> list[str]:
        """The best labels for the one sentence `xseq`."""
        return self._require_fitted().label([xseq])[0]

    def predict_marginals(self, X: Iterable[Items]) -> np.ndarray:
        """For each token of each sentence of `X`, a dict with the probability of each label."""
        return np.array(self._require_fitted().marginals(X), dtype=object)

    def predict_marginals_single(self, xseq: Items) -> list[dict[str, float]]:
        """For each token of the one sentence `xseq`, a dict with the probability of each label."""
        return self._require_fitted().marginals([xseq])[0]

    def score(self, X: Iterable[Items], y: Iterable[Labels]) -> float:
        """The share of the tokens of `X` that get their label in `y`."""
        sentences, labellings = labelled_sentences(X, y)
        found = chain.from_iterable(self._require_fitted().label(sentences))
        wanted = chain.from_iterable(labellings)
        return float(np.mean([label == gold for label, gold in zip(found, wanted)]))

    def to_crfsuite(self, path: str | Path) -> None:
        """Write the model to `path`, as a file that CRFsuite and its wrappers open."""
        content = self._require_fitted().content
        with replace_file(path) as file:
            file.write(content)

    @property
    def classes_(self) -> list[str] | None:
        """The labels, in the order that training met them. Like the others, None before `fit`."""
        return list(fitted.model.labels) if (fitted := self._load()) else None

    @property
    def attributes_(self) -> list[str] | None:
        """The names of the features that have a weight."""
        return list(fitted.features.names) if (fitted := self._load()) else None

    @property
    def num_attributes_(self) -> int | None:
        """How many features have a weight."""
        return len(fitted.features) if (fitted := self._load()) else None

    @property
    def state_features_(self) -> dict[tuple[str, str], float] | None:
        """The weight of each (feature, label), unless it is 0."""
        return fitted.state_features if (fitted := self._load()) else None

    @property
    def transition_features_(self) -> dict[tuple[str, str], float] | None:
        """The weight of each (label, next label), unless it is 0."""
        return fitted.transition_features if (fitted := self._load()) else None

    @property
    def size_(self) -> int | None:
        """The bytes in the file that `to_crfsuite` writes."""
        return len(fitted.content) if (fitted := self._load()) else None

    @property
    def tagger_(self) -> Any:
        """A `pycrfsuite.Tagger` that has the model open."""
        return fitted.tagger if (fitted := self._load()) else None

    def __sklearn_is_fitted__(self) -> bool:
        return self._load() is not None

    def _load(self) -> FittedModel | None:
        if self._fitted is None and self.model_filename and Path(self.model_filename).exists():
            self._fitted = FittedModel(import_model(self.model_filename, as_spans=False))
        return self._fitted

    def _require_fitted(self) -> FittedModel:
        if (fitted := self._load()) is None:
            raise _NotFitted(
                "The CRF is not fitted. Call fit, or set model_filename to a file that exists."
            )
        return fitted


class _NotFitted(SeqRulesError, NotFittedError):
    pass

"""The optimization problem that a trainer is given, and what all trainers share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...arrays import Bools, Floats, Ints, ints, take_runs
from ...errors import SeqRulesError, warn
from ...features.index import FeatureIndex
from ...features.labelling import MISSING
from ...features.table import FiredFeatures, TokenTable
from ..dense import DenseInput
from ..graph import StateGraph
from ..weights import Weights

_PIECE = 16_384  # tokens whose features are looked up at a time


class LazyFeatures(NamedTuple):
    """Features computed on demand from a token table, which takes a fifth of their memory."""

    features: FeatureIndex
    table: TokenTable


@dataclass(frozen=True)
class Sequences:
    """The training sentences, as features and gold labels.

    A token has a row of slots, each with a feature's number or -1. With templates, slot i holds the
    feature of template i.
    """

    source: FiredFeatures | LazyFeatures  # the features
    starts: Ints  # [sentence + 1]
    gold: Ints  # [token, 2]: the labels that a token may have (often the same twice), or MISSING
    dense: Sequence[DenseInput] = ()

    @property
    def n_slots(self) -> int:
        source = self.source
        return (
            source.features.shape[1]
            if isinstance(source, FiredFeatures)
            else len(source.features.templates)
        )

    @property
    def firings(self) -> FiredFeatures:
        """All the features of all the tokens. Lazy ones are computed anew each time."""
        source = self.source
        return (
            source
            if isinstance(source, FiredFeatures)
            else FiredFeatures(self.fired(range(self.n_slots)))
        )

    @property
    def factors(self) -> Floats | None:
        """[token, slot]: the features' real values, or None if all are 1."""
        return self.source.factors if isinstance(self.source, FiredFeatures) else None

    def fired(self, slots: Sequence[int]) -> Ints:
        """[token, slot]: the features in some slots."""
        if isinstance(self.source, FiredFeatures):
            return self.source.features.take(slots, axis=1)
        features = np.empty((len(self.gold), len(slots)), dtype=np.int32)
        for piece, tokens in self.source.table.pieces(_PIECE):
            features[tokens] = self.source.features.fire(piece, ints(slots)).features
        return features

    def sample(self, n_tokens: int) -> Ints:
        """[token, slot]: the features of about `n_tokens` tokens, spread evenly over the corpus."""
        step = max(1, len(self.gold) // n_tokens)
        if isinstance(self.source, FiredFeatures):
            return self.source.features[::step]
        return self.select(ints(range(0, len(self.starts) - 1, step))).firings.features

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @property
    def is_partial(self) -> Bools:
        """[sentence]: whether a label is missing in it."""
        return np.logical_or.reduceat(self.gold[:, 0] == MISSING, self.starts[:-1])

    def previous(self, labels: Ints, edge: int) -> Ints:
        """For each token, the entry of the token before it, or `edge` at a sentence's start."""
        shifted = np.roll(labels, 1)
        shifted[self.starts[:-1]] = edge
        return shifted

    def select(self, sentences: Ints) -> "Sequences":
        tokens, starts = take_runs(self.starts, sentences)
        if isinstance(source := self.source, FiredFeatures):
            source = source.select(tokens)
        else:
            source = LazyFeatures(source.features, source.table.select(sentences)[0])
        dense = [part.select(tokens) for part in self.dense]
        return Sequences(source, starts, self.gold[tokens], dense)


class Remote(NamedTuple):
    """A corpus that stays on a cluster, with the function that gives its loss and gradient."""

    likelihood: Callable[[Floats], tuple[float, Floats]]
    n_tokens: int


@dataclass(frozen=True)
class Problem:
    """Minimise  -log P(gold) + c1 |w| + c2 |w - w0|^2  over the weights w, starting from w0."""

    sequences: Sequences
    graph: StateGraph
    weights: Weights  # the weights that exist, with the values w0: zero unless warm-started
    counts: Floats  # [weight]: its feature's squared values, summed where gold uses it
    c1: float
    c2: float
    threads: int
    name: str = "Training"  # for the progress bar
    held_out_score: Callable[[Weights], float] | None = None  # higher is better
    dense: Sequence[tuple[int, float]] = ()  # for each dense input: its weights' number and c2
    remote: Remote | None = None  # in place of the sequences

    @property
    def n_tokens(self) -> int:
        return self.remote.n_tokens if self.remote else len(self.sequences.gold)


class Trainer(Protocol):
    def __call__(self, problem: Problem) -> Weights: ...


class EarlyStopping:
    """Keeps the weights that score best on held-out data, and stops when they no longer improve."""

    def __init__(self, problem: Problem, patience: int):
        self._score = problem.held_out_score
        self._patience = patience
        self._best_score, self._misses = -np.inf, 0
        self.best: Weights | None = None

    def should_stop(self, weights: Weights) -> bool:
        """Score the weights. True if the last `patience` calls have all failed to beat the best."""
        if self._score is None:
            return False
        score = self._score(weights)
        self._misses = 0 if score > self._best_score else self._misses + 1
        if score >= self._best_score:  # On a tie, the weights that trained longer.
            self._best_score, self.best = score, weights.with_values(weights.values.copy())
        return self._misses >= self._patience


def require_positive(**settings: int | None) -> None:
    for name, value in settings.items():
        if value is not None and value < 1:
            raise SeqRulesError(f"{name} is {value}. Make it 1 or more.")


def warn_of_giving_up(problem: Problem, iterations: int, fix: str) -> None:
    """Warn that training stopped before it converged."""
    warn(
        f"{problem.name}: the optimizer gave up after {iterations} iterations, short of the best "
        f"weights, so the model may be poor. {fix}"
    )

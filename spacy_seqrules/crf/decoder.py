"""Decoding: the best labels, their probabilities and the runners-up.

Every method takes `allowed` [token, label], a mask of the labels that each token may have.
A well-formed path matters more than the mask: if none fits it, the decoder breaks the mask at as
few tokens as it can.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Doubles, Floats, Ints, ints
from ..errors import SeqRulesError
from ..features.table import Firings
from ._nbest import best_paths
from ._posterior import Posterior
from .emission import EmissionLayout
from .graph import StateGraph
from .scheme import PLAIN
from .tiles import Tiling
from .weights import LARGEST_SCORE, Weights

MAX_PATHS = 1000
_MAX_RANKED = 2**28  # tokens * states * paths: a gigabyte of ways back
_MASK_PENALTY = 1e3  # times the largest score: more than any features could make up for


class Posteriors(NamedTuple):
    """The `free` scheme can spell a span in several ways. Only the best path's way is counted."""

    path: Ints  # [token]: the best path
    marginals: Doubles  # [token, label]
    log_z: Doubles  # [sentence]
    spans: Doubles  # [span on the path]: the probability of exactly that span


class Decoder:
    def __init__(self, graph: StateGraph, weights: Weights):
        self.scheme, self._n_states = graph.scheme, graph.n_states
        self._layout = EmissionLayout(weights, graph)
        self.width = self._layout.width  # of a token's scores
        self._weights = self._layout.spread(weights.feature_values)
        self._lattice = Tiling(graph, weights).lattice(self._layout)

    def scores(self, firings: Firings) -> Floats:
        """[token, output]. The first columns are the labels'."""
        scores = self._layout.kernel.score(self._weights, *firings)
        if firings.factors is not None:  # Huge ones overflow, and NaN would derail the search.
            np.nan_to_num(scores, copy=False).clip(-LARGEST_SCORE, LARGEST_SCORE, out=scores)
        return scores

    def viterbi(self, scores: Floats, starts: Ints, allowed: Bools | None = None) -> Ints:
        if allowed is not None:
            penalty = _MASK_PENALTY * max(scores.max(initial=10), -scores.min(initial=0))
            scores = scores.copy()
            scores[:, : len(self.scheme)] -= np.float32(penalty) * ~allowed
        return self._lattice.viterbi(scores, starts)

    def posteriors(self, scores: Floats, starts: Ints, allowed: Bools | None = None) -> Posteriors:
        path = self.viterbi(scores, starts, allowed)
        scores = self._masked(scores, allowed, path)
        return Posteriors(path, *self._posterior(scores, starts, path, self._spans(path, starts)))

    def nbest(self, scores: Floats, n: int, allowed: Bools | None = None) -> tuple[Ints, Doubles]:
        """Up to `n` paths [rank, token] through one sentence, with their probabilities."""
        if not 1 <= n <= MAX_PATHS:
            raise SeqRulesError(f"Cannot list {n} paths. Ask for 1 to {MAX_PATHS}.")
        if len(scores) * self._n_states * n > _MAX_RANKED:
            raise SeqRulesError(
                f"Cannot list {n} paths through a sentence of {len(scores):,} tokens. "
                "Ask for fewer, or set sentence boundaries."
            )
        posteriors = self.posteriors(scores, ints([0, len(scores)]), allowed)
        paths, totals = best_paths(self._lattice, self._masked(scores, allowed, posteriors.path), n)
        return paths, np.exp(np.minimum(totals - posteriors.log_z[0], 0))

    @cached_property
    def _posterior(self) -> Posterior:
        return Posterior(self._lattice)

    def _masked(self, scores: Floats, allowed: Bools | None, best: Ints) -> Floats:
        """Rule out what the mask forbids, except where the best path had to break it."""
        if allowed is None:
            return scores
        forbidden = ~allowed
        forbidden[np.arange(len(best)), best] = False
        scores = scores.copy()
        scores[:, : len(self.scheme)][forbidden] = -np.inf
        return scores

    def _spans(self, path: Ints, starts: Ints) -> Ints:
        if self.scheme.kind == PLAIN:
            return np.empty((0, 3), dtype=np.int32)
        first, last, _ = self.scheme.outer(path).spans(starts)
        # Unless a label marks the end of a span, the next token must not continue it.
        numbers = {label: number for number, label in enumerate(self.scheme.labels)}
        barred = ints(
            [numbers.get("I" + label[1:], -1) if label[0] in "BI" else -1 for label in numbers]
        )
        return ints(np.stack([first, last, barred[path[last]]], axis=1))

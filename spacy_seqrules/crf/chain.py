"""The linear chain: scores in; paths, probabilities and expectations out. It knows no features.

Every method takes `scores` [token, label] and `starts` [sentence + 1], the sentences' offsets.
`allowed` [token, label] is a mask of the labels that each token may have. A well-formed path
matters more than the mask: if none fits it, the path breaks the mask at as few tokens as it can.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Doubles, Floats, Ints, ints
from ..errors import SeqRulesError
from ..features.labelling import MISSING
from ._lattice import N_LANES
from ._nbest import best_paths
from ._posterior import Posterior
from .graph import StateGraph
from .scheme import PLAIN
from .tiles import Tiling
from .weights import Transitions

MAX_PATHS = 1000
_MAX_RANKED = 2**28  # tokens * states * paths: a gigabyte of backpointers
_FORBIDDEN = 1e4  # Finite, so that gold labels which leave no path still give a gradient.
_MASK_PENALTY = 1e3  # times the largest score: more than any features could make up for


class Posteriors(NamedTuple):
    """The `free` scheme can spell a span in several ways. Only the best path's way is counted."""

    path: Ints  # [token]: the best path
    marginals: Doubles  # [token, label]
    log_z: Doubles  # [sentence]
    spans: Doubles  # [span on the path]: the probability of exactly that span


class Chain:
    """The labels and their transitions, with the algorithms over them."""

    def __init__(self, graph: StateGraph, transitions: Transitions, pair_column: int = 0):
        """From `pair_column` on, unless it is 0, scores have a column for each pair of labels."""
        self.scheme, self.graph, self.transitions = graph.scheme, graph, transitions
        self._pair_column, self._tiling = pair_column, Tiling(graph, transitions)
        self.lattice = self._tiling.lattice(pair_column)

    def viterbi(self, scores: Floats, starts: Ints, allowed: Bools | None = None) -> Ints:
        """[token]: the label on the best path."""
        if spare := 0 if self._pair_column else -scores.shape[1] % N_LANES:
            scores = np.pad(scores, ((0, 0), (0, spare)))  # The kernel reads whole vectors.
        if allowed is not None:
            penalty = _MASK_PENALTY * max(scores.max(initial=10), -scores.min(initial=0))
            scores = scores.copy()
            scores[:, : len(self.scheme)] -= np.float32(penalty) * ~allowed
        return self.lattice.viterbi(scores, starts)

    def posteriors(self, scores: Floats, starts: Ints, allowed: Bools | None = None) -> Posteriors:
        """The best path, with the probabilities that forward-backward gives."""
        path = self.viterbi(scores, starts, allowed)
        scores = self._masked(scores, allowed, path)
        return Posteriors(path, *self._posterior(scores, starts, path, self._spans(path, starts)))

    def nbest(self, scores: Floats, n: int, allowed: Bools | None = None) -> tuple[Ints, Doubles]:
        """Up to `n` paths [rank, token] through one sentence, with their probabilities."""
        if not 1 <= n <= MAX_PATHS:
            raise SeqRulesError(f"Cannot list {n} paths. Ask for 1 to {MAX_PATHS}.")
        if len(scores) * self.graph.n_states * n > _MAX_RANKED:
            raise SeqRulesError(
                f"Cannot list {n} paths through a sentence of {len(scores):,} tokens. "
                "Ask for fewer, or set sentence boundaries."
            )
        posteriors = self.posteriors(scores, ints([0, len(scores)]), allowed)
        paths, totals = best_paths(self.lattice, self._masked(scores, allowed, posteriors.path), n)
        return paths, np.exp(np.minimum(totals - posteriors.log_z[0], 0))

    def loss(self, scores: Floats, starts: Ints, gold: Ints) -> tuple[float, Doubles, Doubles]:
        """-log P(gold), and its gradients for the scores and for the transitions' values.

        `gold` [token, 2] has the labels that a token may have, as `LabelScheme.learn` gives them.
        The loss is log Z over all paths, less log Z over those that gold leaves. The gradient of
        either term is the expected count of each weight, so the loss's is their difference.

        With one token, scores (0, log 3) and gold label 0, the probabilities are (1/4, 3/4), the
        loss is log 4, and the scores' gradient is (1/4 - 1, 3/4).
        """
        labels, fitting = np.arange(len(self.scheme)), scores.copy()
        fits = (gold[:, :1] == labels) | (gold[:, 1:] == labels) | (gold[:, :1] == MISSING)
        fitting[:, : len(labels)] -= np.float32(_FORBIDDEN) * ~fits
        everything, of_gold = (self._posterior.expect(part, starts) for part in (scores, fitting))
        log_z, of_states, of_cells = map(np.subtract, everything, of_gold)

        graph, d_scores = self.graph, np.zeros(scores.shape)
        np.add.at(d_scores.T, graph.labels, of_states.T)
        if self._pair_column:
            d_scores[:, self._pair_column :] = of_states
        d_transitions = np.zeros(len(self.transitions.values) + 1)  # The last takes NO_WEIGHT.
        d_transitions[graph.weights_of_states(self.transitions)] = of_states.sum(axis=0)
        sources, targets, numbers = graph.weighted_steps(self.transitions)
        d_transitions[numbers] = of_cells.ravel()[self._tiling.cells(sources, targets)]
        return float(log_z.sum()), d_scores, d_transitions[:-1]

    @cached_property
    def _posterior(self) -> Posterior:
        return Posterior(self.lattice)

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
        """[span, 3]: the first and last token of each, and the label that would continue it."""
        if self.scheme.kind == PLAIN:
            return np.empty((0, 3), dtype=np.int32)
        first, last, _ = self.scheme.outer(path).spans(starts)
        # Unless a label marks the end of a span, the next token must not continue it.
        numbers = {label: number for number, label in enumerate(self.scheme.labels)}
        continuations = ints(
            [numbers.get("I" + label[1:], -1) if label[0] in "BI" else -1 for label in numbers]
        )
        return ints(np.stack([first, last, continuations[path[last]]], axis=1))

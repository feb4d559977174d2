"""Choosing, among candidate rules, the few whose vote best reproduces some labels.

This is greedy forward selection under the loss of `SoftmaxVote`, followed by a few exchanges. A
rule's gain is the fall in the loss that it brings, and its score is its gain divided by its cost.
Each round of `Selection.run` has these steps:

1. Estimate every option's score from the loss's first two derivatives, and shortlist the best.
2. Add rules from the shortlist one at a time, by their exact scores.
3. Refit all the weights by coordinate descent.
4. If that made too many rules, as an exchange does, drop those whose removal costs least.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Doubles, Ints, ints
from ..progress import progress_bar
from ._softmax import SoftmaxVote

_GROWTH = 0.15  # Each round enlarges the set by this share.
_SURPLUS = 0.15  # An exchange adds this share of rules, then drops as many of the least useful.
_EXCHANGES = 3
_SHORTLIST = 8  # options scored exactly, for each one to be added
_LEAST_GAIN = 1.0  # in nats: about one token put right
_VOTES_PER_NAT = 3  # A weight is rounded to a whole number of votes at this scale.
_MAX_ESTIMATED_WEIGHT = 4  # The quadratic approximation is poor beyond this.
_NEARLY_BEST = 0.9  # An option is taken if it has this share of the best score in the queue.


class Chosen(NamedTuple):
    option: int  # the one that it was made from
    rule: Ints  # its candidates


class Selection:
    """Selects at most `limit` rules, and sets their weights in `vote`.

    labels, costs: each candidate's label, and what its gain is divided by.

    A rule is an array of candidates, and an option is a way to make a rule. Here each option is one
    candidate, and has that candidate's number. `SetSelection` adds options with several.
    """

    def __init__(self, vote: SoftmaxVote, labels: Ints, costs: Doubles, limit: int):
        self._vote, self._costs, self._limit = vote, costs, limit
        self._by_label = ints(np.argsort(labels, kind="stable"))
        self._chosen: list[Chosen] = []

    def run(self) -> list[tuple[Ints, int]]:
        """The selected rules, each with its number of votes."""
        with progress_bar("Choosing rules", unit="rounds") as bar:
            for size in _target_sizes(self._limit):
                added = self._add_best(size - len(self._chosen))
                self._refit()
                if size > self._limit:
                    self._drop_worst()
                    self._refit()
                self._revise()
                bar.set_postfix(rules=len(self._chosen), refresh=False)
                bar.update()
                if not added:
                    break
        return self._round_to_votes()

    def _estimate_scores(self, slopes: Doubles, curvatures: Doubles) -> Doubles:
        """[option]: its score, under a quadratic approximation of the loss.

        With a candidate's negative gradient g (`slopes`) and curvature h, the weight w gains about
        w g - w^2 h / 2, which is greatest at w = g / h.
        """
        curvatures = curvatures + 2 * self._vote.penalty
        weights = np.clip(slopes / curvatures, 0, _MAX_ESTIMATED_WEIGHT)
        return (weights * slopes - weights * weights * curvatures / 2) / self._costs

    def _rule_from(self, option: int) -> Ints:
        """The best rule that an option gives now. It is empty if there is none."""
        return ints([] if self._vote.weights[option] else [option])

    def _score(self, rule: Ints, gain: float) -> float:
        return gain / self._costs[rule[0]]

    def _revise(self) -> None:
        """Improve the rules in place, at the end of a round."""

    def _add_best(self, n: int) -> int:
        """Add up to `n` rules, each the best given those before it. Returns how many.

        This is lazy greedy selection. A score mostly falls as rules are added, so the queue keeps
        old scores as upper bounds, and only its head is scored again.
        """
        vote = self._vote
        queue, added = [(-np.inf, option) for option in self._shortlist(n)], 0  # (-score, option)
        while queue and added < n:
            _, option = heapq.heappop(queue)
            rule = self._rule_from(option)
            weight = vote.best_weight(rule, steps=6) if len(rule) else 0
            score = self._score(rule, vote.gain(rule, weight)) if weight else 0
            if score < _LEAST_GAIN:
                continue
            best_waiting = -queue[0][0] if queue else 0
            if score < _NEARLY_BEST * best_waiting:
                heapq.heappush(queue, (-score, option))
            else:
                vote.set_weight(rule, weight)
                self._chosen.append(Chosen(option, rule))
                added += 1
        return added

    def _shortlist(self, n: int) -> list[int]:
        """The options with the best estimated scores: enough from which to add `n` rules."""
        unused = self._by_label[self._vote.weights[self._by_label] == 0]
        slopes, curvatures = np.zeros((2, len(self._costs)))
        slopes[unused], curvatures[unused] = self._vote.derivatives(unused)
        estimates = self._estimate_scores(slopes, curvatures)
        size = min(max(_SHORTLIST * n, 500), len(estimates))
        least = np.partition(estimates, -size)[-size]
        return np.flatnonzero(estimates >= max(least, 1e-9)).tolist()

    def _refit(self) -> None:
        """Two passes of coordinate descent over the weights. A rule whose weight hits 0 goes."""
        vote = self._vote
        self._chosen.sort(key=lambda chosen: chosen.rule[0])  # Short conjunctions come first.
        for _ in range(2):
            vote.recompute_totals()
            for _, rule in self._chosen:
                vote.set_weight(rule, vote.best_weight(rule, steps=1))
            self._drop_unweighted()

    def _drop_worst(self) -> None:
        """Backward elimination down to the limit, with a lazy queue as in `_add_best`."""

        def score(number: int) -> float:
            rule = self._chosen[number].rule
            return self._score(rule, -self._vote.gain(rule, 0))

        queue = sorted((score(number), number) for number in range(len(self._chosen)))
        while len(queue) > self._limit:
            _, number = heapq.heappop(queue)
            (next_worst, _), now = queue[0], score(number)
            if now > next_worst:  # It has come to do the work of a dropped rule.
                heapq.heappush(queue, (now, number))
            else:
                self._vote.set_weight(self._chosen[number].rule, 0)
        self._drop_unweighted()

    def _drop_unweighted(self) -> None:
        self._chosen = [chosen for chosen in self._chosen if self._vote.weights[chosen.rule[0]]]

    def _round_to_votes(self) -> list[tuple[Ints, int]]:
        """Round one weight at a time, so that the later ones make up for the earlier."""
        rounded = []
        for _, rule in self._chosen:
            votes = round(self._vote.best_weight(rule, steps=2) * _VOTES_PER_NAT)
            self._vote.set_weight(rule, votes / _VOTES_PER_NAT)
            rounded.append((rule, votes))
        return [(rule, votes) for rule, votes in rounded if votes]


def _target_sizes(limit: int) -> Iterator[int]:
    """The number of rules to aim for in each round: up to `limit`, then over it for exchanges."""
    size = 0
    while size < limit:
        size = min(limit, size + max(20, int(size * _GROWTH)))
        yield size
    yield from [limit + max(5, int(limit * _SURPLUS))] * _EXCHANGES

"""Choosing, among candidate rules, the few whose vote best reproduces some labels."""

import heapq
from collections.abc import Iterator

import numpy as np

from ..arrays import Doubles, Ints, ints
from ..progress import progress_bar
from ._ballot import Ballot

_GROWTH = 0.15  # Each round enlarges the set by this share.
_SURPLUS = 0.15  # An exchange adds this share of rules, then drops as many of the least useful.
_EXCHANGES = 3
_SHORTLIST = 8  # options weighed exactly, for each one to be added
_LEAST_GAIN = 1.0  # in nats: about one token put right
_VOTES_PER_NAT = 3


class Selection:
    """At most `limit` rules. Gains are divided by `costs`, of which each candidate has one.

    An option is a way to make a rule, which is an array of candidates. Here an option is just one
    candidate, and has its number.
    """

    def __init__(self, ballot: Ballot, labels: Ints, costs: Doubles, limit: int):
        self._ballot, self._costs, self._limit = ballot, costs, limit
        self._by_label = ints(np.argsort(labels, kind="stable"))
        self._rules: list[tuple[int, Ints]] = []  # each with the option that made it

    def run(self) -> list[tuple[Ints, int]]:
        """Each rule with its votes."""
        with progress_bar("Choosing rules", unit="rounds") as bar:
            for size in _sizes(self._limit):
                added = self._grow(size - len(self._rules))
                self._refit()
                if size > self._limit:
                    self._shrink()
                    self._refit()
                self._revise()
                bar.set_postfix(rules=len(self._rules), refresh=False)
                bar.update()
                if not added:
                    break
        return self._round_to_votes()

    def _promise(self, slopes: Doubles, curves: Doubles) -> Doubles:
        """[option]: a quick estimate of its worth, from the loss's shape for each candidate."""
        curves = curves + 2 * self._ballot.penalty
        steps = np.clip(slopes / curves, 0, 4)
        return (steps * slopes - steps * steps * curves / 2) / self._costs

    def _make(self, option: int) -> Ints:
        """The best rule that an option gives now. It is empty if there is none."""
        return ints([] if self._ballot.weights[option] else [option])

    def _worth(self, rule: Ints, gain: float) -> float:
        return gain / self._costs[rule[0]]

    def _revise(self) -> None:
        """Improve the rules in place, at the end of a round."""

    def _grow(self, n: int) -> int:
        """Add up to `n` rules, each the best given those before it. Returns how many."""
        ballot = self._ballot
        free = self._by_label[ballot.weights[self._by_label] == 0]
        slopes, curves = np.zeros((2, len(self._costs)))
        slopes[free], curves[free] = ballot.slopes(free)
        promise = self._promise(slopes, curves)
        n_best = min(max(_SHORTLIST * n, 500), len(promise))
        best = np.flatnonzero(promise >= max(np.partition(promise, -n_best)[-n_best], 1e-9))
        queue, added = [(-np.inf, option) for option in best.tolist()], 0
        while queue and added < n:
            # A gain mostly shrinks as rules join, so only the head of the queue is weighed again.
            _, option = heapq.heappop(queue)
            weight = ballot.best_weight(rule, 6) if len(rule := self._make(option)) else 0
            worth = self._worth(rule, ballot.gain(rule, weight)) if weight else 0
            if worth < _LEAST_GAIN:
                continue
            if queue and worth < -0.9 * queue[0][0]:
                heapq.heappush(queue, (-worth, option))
            else:
                ballot.set_weight(rule, weight)
                self._rules.append((option, rule))
                added += 1
        return added

    def _refit(self) -> None:
        ballot = self._ballot
        self._rules.sort(key=lambda made: made[1][0])  # Short conjunctions come first.
        for _ in range(2):
            ballot.recount()
            for _, rule in self._rules:
                ballot.set_weight(rule, ballot.best_weight(rule, 1))
            self._drop_idle()

    def _shrink(self) -> None:
        def loss(number: int) -> float:
            _, rule = self._rules[number]
            return self._worth(rule, -self._ballot.gain(rule, 0))

        queue = sorted((loss(number), number) for number in range(len(self._rules)))
        while len(queue) > self._limit:
            _, number = heapq.heappop(queue)
            if (now := loss(number)) > queue[0][0]:  # It has come to stand in for a dropped one.
                heapq.heappush(queue, (now, number))
            else:
                self._ballot.set_weight(self._rules[number][1], 0)
        self._drop_idle()

    def _drop_idle(self) -> None:
        self._rules = [made for made in self._rules if self._ballot.weights[made[1][0]]]

    def _round_to_votes(self) -> list[tuple[Ints, int]]:
        """Round one weight at a time, so that the later ones make up for the earlier."""
        rounded = []
        for _, rule in self._rules:
            votes = round(self._ballot.best_weight(rule, 2) * _VOTES_PER_NAT)
            self._ballot.set_weight(rule, votes / _VOTES_PER_NAT)
            rounded.append((rule, votes))
        return [(rule, votes) for rule, votes in rounded if votes]


def _sizes(limit: int) -> Iterator[int]:
    size = 0
    while size < limit:
        size = min(limit, size + max(20, int(size * _GROWTH)))
        yield size
    yield from [limit + max(5, int(limit * _SURPLUS))] * _EXCHANGES

"""Choosing rules in which one condition lists several values.

Candidates that have the same label and differ in one value are a family, and a rule is any part of
a family. Values are scarce, so each must gain more than a price. After every round the price moves
to where the values that are worth it just fill the budget, and every rule takes in and drops values
at that price.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Doubles, Ints, ints, offsets_of, run_of
from ..features.index import number_combinations
from ..rules.counting import Conjunctions
from ._ballot import Ballot
from .selection import Selection

_TRIAL_WEIGHTS = (0.5, 1.2, 2.5)
_FIRST_PRICE, _LEAST_PRICE = 20.0, 1.0  # in nats


class Families(NamedTuple):
    """Those with two members or more. A candidate may be in one for each of its conditions."""

    offsets: Ints  # [family + 1], into `members`
    members: Ints


def families_of(groups: Sequence[Conjunctions]) -> Families:
    members, sizes, first = [ints([])], [ints([])], 0
    for group in groups:
        for free in range(len(group.atoms) if len(group) else 0):
            shared = group.codes.T.copy()
            shared[free] = group.labels
            numbers, _ = number_combinations(shared)
            counts, order = np.bincount(numbers), np.argsort(numbers, kind="stable")
            members.append(ints(first + order[counts[numbers[order]] > 1]))
            sizes.append(ints(counts[counts > 1]))
        first += len(group)
    return Families(offsets_of(np.concatenate(sizes)), np.concatenate(members))


class SetSelection(Selection):
    """The options are the candidates, and after them the families."""

    def __init__(
        self,
        ballot: Ballot,
        labels: Ints,
        costs: Doubles,
        limit: int,
        families: Families,
        sizes: Ints,
        max_values: int,
    ):
        """`sizes` gives each candidate's number of conditions."""
        super().__init__(ballot, labels, costs, limit)
        self._families, self._sizes, self._max_values = families, sizes, max_values
        self._family_of = run_of(families.offsets)  # of each place in `members`
        order = np.argsort(families.members, kind="stable")
        self._families_by_member = self._family_of[order]
        self._member_offsets = offsets_of(np.bincount(families.members, minlength=len(costs)))
        self._price = _FIRST_PRICE
        self._trial_weights = np.zeros(len(families.offsets) - 1)

    def _promise(self, slopes: Doubles, curves: Doubles) -> Doubles:
        offsets, members = self._families
        places = np.flatnonzero((slopes * max(_TRIAL_WEIGHTS) > self._price)[members])
        slope, curve = slopes[members[places]], curves[members[places]] + 2 * self._ballot.penalty
        best = np.zeros(len(offsets) - 1)
        for weight in _TRIAL_WEIGHTS:
            surplus = np.maximum(weight * slope - weight * weight * curve / 2 - self._price, 0)
            gains = np.bincount(self._family_of[places], surplus, len(best))
            gains = np.where(gains > 0, gains + self._price, 0)  # The first value is free.
            self._trial_weights[gains > best] = weight
            best = np.maximum(best, gains)
        of_families = best / self._costs[members[offsets[:-1]]]
        return np.concatenate([super()._promise(slopes, curves), of_families])

    def _make(self, option: int) -> Ints:
        if option < len(self._costs):
            return super()._make(option)
        free = self._outsiders(option)
        rule = free[
            self._ballot.gains(free, self._trial_weights[option - len(self._costs)]) > self._price
        ]
        if len(rule):
            rule = free[self._ballot.gains(free, self._ballot.best_weight(rule, 3)) > self._price]
        return rule

    def _worth(self, rule: Ints, gain: float) -> float:
        return super()._worth(rule, gain - self._price * (len(rule) - 1))

    def _revise(self) -> None:
        if not self._rules:
            return
        self._rules = [self._with_best_family(*made) for made in self._rules]
        # A rule keeps its best value at any price, so only the others compete.
        offers = [np.sort(self._offers(*made)[1])[:-1] for made in self._rules]
        room = self._max_values * len(self._rules) // self._limit - self._n_conditions()
        self._price = max(_nth_highest(np.concatenate(offers), room), _LEAST_PRICE)
        for number, (option, rule) in enumerate(self._rules):
            candidates, worths = self._offers(option, rule)
            self._keep(
                number,
                candidates[(worths > self._price) | (np.arange(len(worths)) == worths.argmax())],
            )
        self._trim()
        self._refit()

    def _with_best_family(self, option: int, rule: Ints) -> tuple[int, Ints]:
        """A rule with one value may grow along any of its conditions."""
        if len(rule) > 1:
            return option, rule
        a, b = self._member_offsets[rule[0] : rule[0] + 2]
        options = (len(self._costs) + self._families_by_member[a:b]).tolist()
        weight = self._ballot.weights[rule[0]]

        def surplus(option: int) -> float:
            return np.maximum(
                self._ballot.gains(self._outsiders(option), weight) - self._price, 0
            ).sum()

        return max(options, key=surplus, default=option), rule

    def _outsiders(self, option: int) -> Ints:
        """The members of a family that are in no rule."""
        if (family := option - len(self._costs)) < 0:
            return ints([])
        offsets, members = self._families
        members = members[offsets[family] : offsets[family + 1]]
        return members[self._ballot.weights[members] == 0]

    def _offers(self, option: int, rule: Ints) -> tuple[Ints, Doubles]:
        """The candidates that a rule has or could have, and what each is worth to it."""
        ballot, free = self._ballot, self._outsiders(option)
        worths = -ballot.gains(rule, 0), ballot.gains(free, ballot.weights[rule[0]])
        return np.concatenate([rule, free]), np.concatenate(worths)

    def _keep(self, number: int, members: Ints) -> None:
        option, rule = self._rules[number]
        self._ballot.set_weight(ints(np.setdiff1d(members, rule)), self._ballot.weights[rule[0]])
        self._ballot.set_weight(ints(np.setdiff1d(rule, members)), 0)
        self._rules[number] = option, np.sort(members)

    def _trim(self) -> None:
        """Worths shift as values come and go, so the price alone may not hold to the budget."""
        room = self._max_values - self._n_conditions()
        if sum(len(rule) - 1 for _, rule in self._rules) <= room:
            return
        worths = [-self._ballot.gains(rule, 0) for _, rule in self._rules]
        bar = _nth_highest(np.concatenate([np.sort(worth)[:-1] for worth in worths]), room)
        for number, ((_, rule), worth) in enumerate(zip(self._rules, worths)):
            self._keep(number, rule[(worth > bar) | (np.arange(len(rule)) == worth.argmax())])

    def _n_conditions(self) -> int:
        return sum(int(self._sizes[rule[0]]) for _, rule in self._rules)


def _nth_highest(values: Doubles, n: int) -> float:
    """The least bar that at most `n` of the values exceed."""
    return float(np.sort(values)[-max(n, 0) - 1]) if len(values) > max(n, 0) else -np.inf

"""Choosing rules in which one condition lists several values, as in `tag[0] IN {"NN", "NNS"}`.

Candidates that have the same label and differ in the value of one condition are a family, and a
rule is any subset of a family. The total number of values has a budget, which is enforced with a
Lagrange multiplier, the price: each value after a rule's first must gain more than that. After
every round the price is set so that the values which gain more just fill the budget, and each rule
adds and drops values accordingly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Doubles, Ints, ints, offsets_of, run_of
from ..features.index import number_combinations
from ..rules.counting import Conjunctions
from ._softmax import SoftmaxVote
from .selection import Chosen, Selection

_TRIAL_WEIGHTS = (0.5, 1.2, 2.5)  # A family's gain is estimated at each of these weights.
_FIRST_PRICE, _LEAST_PRICE = 20.0, 1.0  # in nats


class Families(NamedTuple):
    """The families with two candidates or more. A candidate may be in one for each condition."""

    offsets: Ints  # [family + 1], into `members`
    members: Ints


def families_of(groups: Sequence[Conjunctions]) -> Families:
    """The families among some conjunctions. Candidates are numbered through all the `groups`."""
    members, sizes, first = [ints([])], [ints([])], 0
    for group in groups:
        for free in range(len(group.atoms) if len(group) else 0):
            # A family shares its label, and its codes for all atoms but the free one.
            shared = group.codes.T.copy()
            shared[free] = group.labels
            numbers, _ = number_combinations(shared)
            counts, order = np.bincount(numbers), np.argsort(numbers, kind="stable")
            members.append(ints(first + order[counts[numbers[order]] > 1]))
            sizes.append(ints(counts[counts > 1]))
        first += len(group)
    return Families(offsets_of(np.concatenate(sizes)), np.concatenate(members))


class SetSelection(Selection):
    """Selection with sets of values. The options are the candidates, and then the families.

    sizes [candidate]: its number of conditions.
    max_values: the budget of values, over all the conditions of all the rules.
    """

    def __init__(
        self,
        vote: SoftmaxVote,
        labels: Ints,
        costs: Doubles,
        limit: int,
        families: Families,
        sizes: Ints,
        max_values: int,
    ):
        super().__init__(vote, labels, costs, limit)
        self._families, self._sizes, self._max_values = families, sizes, max_values
        self._family_of = run_of(families.offsets)  # of each place in `members`
        order = np.argsort(families.members, kind="stable")
        self._families_by_member = self._family_of[order]
        self._member_offsets = offsets_of(np.bincount(families.members, minlength=len(costs)))
        self._price = _FIRST_PRICE
        self._trial_weights = np.zeros(len(families.offsets) - 1)  # [family]: the best one

    def _estimate_scores(self, slopes: Doubles, curvatures: Doubles) -> Doubles:
        """[option]: as for `Selection`, followed by the families.

        The members of a rule share one weight w, and hold at different tokens, so their gains add
        up. A family's estimate is the best over the trial weights of

            price + sum over its members of max(w g - w^2 h / 2 - price, 0)

        divided by its cost. That weight is kept for `_rule_from`.
        """
        offsets, members = self._families
        places = np.flatnonzero((slopes * max(_TRIAL_WEIGHTS) > self._price)[members])
        slope, curvature = (
            slopes[members[places]],
            curvatures[members[places]] + 2 * self._vote.penalty,
        )
        best = np.zeros(len(offsets) - 1)
        for weight in _TRIAL_WEIGHTS:
            surplus = np.maximum(weight * slope - weight * weight * curvature / 2 - self._price, 0)
            gains = np.bincount(self._family_of[places], surplus, len(best))
            gains = np.where(gains > 0, gains + self._price, 0)  # The first value is free.
            self._trial_weights[gains > best] = weight
            best = np.maximum(best, gains)
        of_families = best / self._costs[members[offsets[:-1]]]
        return np.concatenate([super()._estimate_scores(slopes, curvatures), of_families])

    def _rule_from(self, option: int) -> Ints:
        """For a family, the unused members that gain more than the price.

        They are picked at the trial weight, and then again at the best weight for those picked.
        """
        if (family := option - len(self._costs)) < 0:
            return super()._rule_from(option)
        vote, unused = self._vote, self._unused_members(option)
        rule = unused[vote.gains(unused, self._trial_weights[family]) > self._price]
        if len(rule):
            rule = unused[vote.gains(unused, vote.best_weight(rule, steps=3)) > self._price]
        return rule

    def _score(self, rule: Ints, gain: float) -> float:
        return super()._score(rule, gain - self._price * (len(rule) - 1))

    def _revise(self) -> None:
        """Set a new price, and give each rule the values that gain more than it."""
        if not self._chosen:
            return
        self._chosen = list(map(self._with_best_family, self._chosen))
        # The budget grows with the number of rules. Each condition takes one value of it.
        room = self._max_values * len(self._chosen) // self._limit - self._n_conditions()
        all_gains = [gains for _, gains in map(self._value_gains, self._chosen)]
        self._price = max(_price_for(all_gains, room), _LEAST_PRICE)
        for number, chosen in enumerate(self._chosen):
            candidates, gains = self._value_gains(chosen)
            self._set_members(number, candidates[_above_or_best(gains, self._price)])
        self._enforce_budget()
        self._refit()

    def _with_best_family(self, chosen: Chosen) -> Chosen:
        """A rule with one value may grow along any condition: pick the family that offers most."""
        if len(chosen.rule) > 1:
            return chosen
        (candidate,) = chosen.rule
        start, stop = self._member_offsets[candidate : candidate + 2]
        options = (len(self._costs) + self._families_by_member[start:stop]).tolist()
        weight = self._vote.weights[candidate]

        def surplus(option: int) -> float:
            gains = self._vote.gains(self._unused_members(option), weight)
            return np.maximum(gains - self._price, 0).sum()

        return Chosen(max(options, key=surplus, default=chosen.option), chosen.rule)

    def _unused_members(self, option: int) -> Ints:
        """The members of a family that are in no rule."""
        if (family := option - len(self._costs)) < 0:
            return ints([])
        offsets, members = self._families
        members = members[offsets[family] : offsets[family + 1]]
        return members[self._vote.weights[members] == 0]

    def _value_gains(self, chosen: Chosen) -> tuple[Ints, Doubles]:
        """The candidates that a rule has or could add, and the gain from having each."""
        vote, rule, unused = self._vote, chosen.rule, self._unused_members(chosen.option)
        gains = -vote.gains(rule, 0), vote.gains(unused, vote.weights[rule[0]])
        return np.concatenate([rule, unused]), np.concatenate(gains)

    def _set_members(self, number: int, members: Ints) -> None:
        option, rule = self._chosen[number]
        self._vote.set_weight(ints(np.setdiff1d(members, rule)), self._vote.weights[rule[0]])
        self._vote.set_weight(ints(np.setdiff1d(rule, members)), 0)
        self._chosen[number] = Chosen(option, np.sort(members))

    def _enforce_budget(self) -> None:
        """Drop any values over the budget. The price may leave some, as gains shift meanwhile."""
        room = self._max_values - self._n_conditions()
        if sum(len(rule) - 1 for _, rule in self._chosen) <= room:
            return
        all_gains = [-self._vote.gains(rule, 0) for _, rule in self._chosen]
        price = _price_for(all_gains, room)
        for number, ((_, rule), gains) in enumerate(zip(self._chosen, all_gains)):
            self._set_members(number, rule[_above_or_best(gains, price)])

    def _n_conditions(self) -> int:
        return sum(int(self._sizes[rule[0]]) for _, rule in self._chosen)


def _price_for(all_gains: Sequence[Doubles], room: int) -> float:
    """The lowest price that at most `room` values exceed, given the gains of each rule's values.

    A rule keeps its best value at any price, so only the others count.
    """
    gains, room = np.concatenate([np.sort(of_rule)[:-1] for of_rule in all_gains]), max(room, 0)
    return float(np.sort(gains)[-room - 1]) if len(gains) > room else -np.inf


def _above_or_best(gains: Doubles, price: float) -> Bools:
    return (gains > price) | (np.arange(len(gains)) == gains.argmax())

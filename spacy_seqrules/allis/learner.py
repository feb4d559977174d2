"""Algorithm 1: rules from general to specific, each refined by its exceptions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..arrays import Bools, Ints, ints
from ..corpus.schemes import OUTSIDE
from ..errors import SeqRulesError
from ..features._table import FIRST_VALUE
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Condition
from ..features.templates.notation import PREVIOUS_LABEL, Atom, Template
from ..rules.rule import LABEL, MAX_DEPTH, Rule
from ..rules.tally import Contexts, Tally

_COST_OF_A_CONDITION = 1.01  # in tokens gained, so that the shorter rule wins by a hair


@dataclass(frozen=True)
class Search:
    theta: float = 0.8  # A rule's accuracy must exceed this.
    context: int = 2  # tokens on each side
    min_coverage: int = 2
    depth: int = 3  # of exceptions; 0 for none
    words: bool = True
    max_conditions: int = 4
    by_gain: bool = True  # Take the candidate that gains most, not the next in the paper's order.
    with_exceptions: bool = True  # Judge a rule together with its exceptions.
    previous_label: bool = False  # Let exceptions test label[-1].

    def __post_init__(self) -> None:
        checks = {
            "theta must be from 0 to below 1": 0 <= self.theta < 1,
            "context must be from 0 to 3": 0 <= self.context <= 3,
            "min_coverage must be 1 or more": self.min_coverage >= 1,
            f"depth must be from 0 to {MAX_DEPTH}": 0 <= self.depth <= MAX_DEPTH,
            "max_conditions must be from 1 to 5": 1 <= self.max_conditions <= 5,
        }
        for problem, is_fine in checks.items():
            if not is_fine:
                raise SeqRulesError(f"For ALLiS, {problem}.")

    def templates(self, tag: str, added: Sequence[str] = ()) -> list[Template]:
        """What may be added to `tag[0]`: the token before its neighbours, tags before words.

        A side reads one attribute of each token, outwards without a gap. Only one word besides the
        token's own may be read. An `added` attribute is read alone, at the token or next to it.
        """
        attributes = (tag, "lower") if self.words else (tag,)
        sides = [side for n in range(self.context + 1) for side in product(attributes, repeat=n)]
        templates = []
        for centre, left, right in product(((), ("lower",))[: len(attributes)], sides, sides):
            atoms = [Atom(name, 0) for name in centre]
            atoms += [Atom(name, -at) for at, name in enumerate(left, 1)]
            atoms += [Atom(name, at) for at, name in enumerate(right, 1)]
            if (left + right).count("lower") <= 1:
                templates.append(atoms)
        offsets = (0, -1, 1) if self.context else (0,)
        templates += [[Atom(name, offset)] for name in added for offset in offsets]
        if self.previous_label:
            templates += [[PREVIOUS_LABEL, *atoms] for atoms in templates if len(atoms) <= 1]

        def place(atoms: list[Atom]) -> tuple[int, ...]:
            reach = max((abs(atom.offset) for atom in atoms), default=0)
            return reach, sum(atom.attribute == "lower" for atom in atoms), len(atoms)

        short = (atoms for atoms in templates if len(atoms) < self.max_conditions)
        return [Template(tuple(atoms)) for atoms in sorted(short, key=place)]


class Learner:
    def __init__(
        self,
        table: TokenTable,
        gold: Labelling,
        tag: str,
        search: Search,
        added: Sequence[str] = (),
    ):
        self._search = search
        templates, general = search.templates(tag, added), Template((Atom(tag, 0),))
        # While it learns, it takes the earlier labels to be right.
        self._contexts = Contexts(table, gold, [*templates, general], {LABEL: gold})
        sizes = ints([len(template.atoms) for template in templates])
        names_word = ints([Atom("lower", 0) in template.atoms for template in templates])
        self._n_around = sizes - names_word  # the conditions on anything but the token's word
        self._costs = _COST_OF_A_CONDITION * (sizes - names_word / 2)
        self._all = ints(range(len(templates)))
        self._of_parents = ints([n for n in self._all if PREVIOUS_LABEL not in templates[n].atoms])
        self._tags = table.column(tag)

    def learn(self, label: str, cases: Bools, positive: Bools, seeds: Bools) -> list[Rule]:
        """Rules that tell the `positive` among the `cases`.

        The tag of a token in `seeds` gets a general rule whatever its accuracy.
        """
        rules, tokens = [], ints(np.flatnonzero(cases))
        tags, seeded = self._tags[tokens], set(self._tags[seeds].tolist())
        counts = np.bincount(self._tags[cases & positive & (self._tags >= FIRST_VALUE)])
        for tag in np.flatnonzero(counts >= self._search.min_coverage).tolist():
            tagged = tokens[tags == tag]
            lead = self._contexts.conditions(-1, tagged[0])
            for rule in self._cover(tagged, positive, (label, OUTSIDE), 0, tag in seeded):
                ordered = sorted(
                    [*lead, *rule.conditions], key=lambda condition: condition.atom.offset
                )
                rules.append(replace(rule, conditions=tuple(ordered)))
        return sorted(rules, key=lambda rule: -rule.measures["frequency"])

    def refine(self, condition: Condition, label: str, cases: Bools, positive: Bools) -> Rule:
        """A rule that prior knowledge gives, with exceptions learnt from its cases."""
        tokens = ints(np.flatnonzero(cases))
        exceptions = tuple(self._cover(tokens, ~positive, (OUTSIDE, label), 1))
        measures = {"accuracy": float(positive[tokens].mean()), "frequency": len(tokens)}
        return Rule((condition,), label, None, exceptions, measures)

    def _cover(
        self,
        cases: Ints,
        positive: Bools,
        labels: tuple[str, str],
        depth: int,
        is_seeded: bool = False,
    ) -> Iterator[Rule]:
        """Rules that cover the positive cases, each with the exceptions that take back its errors.

        A candidate's exceptions are learnt by the same search over the cases that it matches, with
        the answers turned round. A rule that matches 10 cases and is right on 7 falls short of a
        theta of 0.8, but with an exception that takes back 2 of its errors it has 9 of 10, and
        stays.
        """
        search, wanted = self._search, positive[cases]
        if np.count_nonzero(wanted) < search.min_coverage or depth > search.depth:
            return
        templates = self._all if depth else self._of_parents
        tally = Tally(*self._contexts.keys(cases, templates), ints(wanted), 0, search.min_coverage)
        is_open = np.ones(len(tally.a), dtype=bool)
        if depth:  # An exception must be narrower than its parent.
            is_open &= tally.a + tally.b < len(cases)
        # Candidate 0 adds no condition: it is the general rule.
        while (best := 0 if is_seeded else self._choose(tally, is_open, templates)) is not None:
            is_open[best], is_forced, is_seeded = False, is_seeded, False
            taken = tally.matches(best)
            exceptions = tuple(self._cover(cases[taken], ~positive, labels[::-1], depth + 1))
            right = int(np.count_nonzero(wanted[taken]))
            net = right + sum(map(_net_gain, exceptions))
            if search.with_exceptions and not is_forced and net <= search.theta * len(taken):
                continue
            conditions = self._contexts.conditions(
                templates[tally.templates[best]], cases[taken[0]]
            )
            measures = {"accuracy": right / len(taken), "frequency": len(taken)}
            yield Rule(conditions, labels[0], None, exceptions, measures)
            # Any top-level rule may claim a token, but only the first exception that holds counts.
            tally.remove(taken if depth else taken[wanted[taken]])

    def _choose(self, tally: Tally, is_open: Bools, templates: Ints) -> int | None:
        search, a, b = self._search, tally.a, tally.b
        theta = min(search.theta, 0.5) if search.with_exceptions else search.theta
        # A rule that is right twice and wrong once would take cases from better ones.
        least_gain = np.full(len(a), min(search.min_coverage, 2))
        if search.by_gain:  # Of the many long candidates, some fit two tokens by chance.
            least_gain += self._n_around[templates[tally.templates]] > 1
        is_accurate = (a >= search.min_coverage) & (a > theta * (a + b))
        if not len(good := np.flatnonzero(is_open & is_accurate & (a - b >= least_gain))):
            return None
        if search.by_gain:
            scores = (a - b)[good] - self._costs[templates[tally.templates[good]]]
            return int(good[scores.argmax()])
        first = good[tally.templates[good] == tally.templates[good[0]]]
        return int(first[a[first].argmax()])


def _net_gain(rule: Rule) -> int:
    """How many more tokens are right for an exception, and for those below it."""
    right = round(rule.measures["accuracy"] * rule.measures["frequency"])
    return 2 * right - int(rule.measures["frequency"]) + sum(map(_net_gain, rule.exceptions))

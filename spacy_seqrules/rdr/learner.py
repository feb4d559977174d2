"""Growing a tree of exceptions over an initial labelling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints, ints
from ..errors import SeqRulesError
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Condition
from ..features.templates.notation import Atom, Template
from ..progress import progress_bar
from ..rules.rule import GUESS, LABEL, Rule
from ..rules.tally import Contexts, Tally

_MAX_DEPTH = 20


@dataclass(frozen=True)
class Thresholds:
    """The least a - b for a rule: in the first layer of exceptions, and below it."""

    first: int
    deeper: int

    @classmethod
    def of(cls, setting: Sequence[int]) -> "Thresholds":
        if len(setting) != 2 or min(setting) < 1:
            raise SeqRulesError(
                f"The thresholds are {setting}. Give two of 1 or more, as in [3, 2]."
            )
        return cls(*setting)


def learn_tree(
    table: TokenTable,
    guess: Labelling,
    gold: Labelling,
    templates: Sequence[Template],
    thresholds: Thresholds,
    *,
    name: str = "Learning",
) -> list[Rule]:
    """One node for each initial label, which keeps that label, and the exceptions to it."""
    names = tuple(sorted({*guess.names, *gold.names}))
    guess, gold = guess.renamed(names), gold.renamed(names)
    learner = _Learner(table, guess, gold, templates, thresholds)
    known = (gold.ids != MISSING) & (guess.ids != MISSING)
    return [
        learner.node(
            (Condition(Atom(GUESS, 0), names[label]),),
            label,
            ints(np.flatnonzero(known & (guess.ids == label))),
            0,
        )
        for label in progress_bar(name, np.unique(guess.ids[known]).tolist(), unit="labels")
    ]


class _Learner:
    def __init__(
        self,
        table: TokenTable,
        guess: Labelling,
        gold: Labelling,
        templates: Sequence[Template],
        thresholds: Thresholds,
    ):
        # Shorter templates come first, and so win ties.
        by_length = sorted(templates, key=lambda template: len(template.atoms))
        # While it learns, the tree takes its earlier decisions to be right.
        self._contexts = Contexts(table, gold, by_length, {GUESS: guess, LABEL: gold})
        self._gold, self._thresholds = gold, thresholds

    def node(self, conditions: tuple[Condition, ...], label: int, cases: Ints, depth: int) -> Rule:
        """A rule, with the exceptions learnt from the cases that reach it.

        A candidate mends a cases and breaks b. The one with the highest a - b takes its cases away,
        and gets exceptions of its own in the same way, until none reaches the threshold. If "NN" is
        wrong at 9 of its cases after "to", and right at 1, then "after to: VB" scores 8, and has 10
        cases.
        """
        right = int(np.count_nonzero(self._gold.ids[cases] == label))
        threshold = self._thresholds.deeper if depth else self._thresholds.first
        exceptions = []
        if len(cases) - right >= threshold and depth < _MAX_DEPTH:
            tally = Tally(*self._contexts.keys(cases), self._gold.ids[cases], label, threshold)
            # Below the first layer, an exception may break no case that its parent gets right.
            is_open = tally.b == 0 if depth else np.ones(len(tally.a), dtype=bool)
            while (scores := (tally.a - tally.b) * is_open).max(initial=0) >= threshold:
                taken = tally.matches(best := int(scores.argmax()))
                tally.remove(taken)
                tests = self._contexts.conditions(tally.templates[best], cases[taken[0]])
                exceptions.append(self.node(tests, tally.labels[best], cases[taken], depth + 1))
        measures = {"right": right, "wrong": len(cases) - right}
        return Rule(conditions, self._gold.names[label], None, tuple(exceptions), measures)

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
from ..rules.candidates import CandidateCounts, ContextDictionary
from ..rules.rule import GUESS, LABEL, Rule

_MAX_DEPTH = 20


@dataclass(frozen=True)
class Thresholds:
    """The least gain of a rule (cases fixed less cases broken): in the first layer, and below."""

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
    """Learn the rules that correct `guess` towards `gold`, with conditions from `templates`.

    Returns one top-level rule for each initial label, which keeps that label and has the
    corrections as its exceptions. `name` is the title of the progress bar.
    """
    names = tuple(sorted({*guess.names, *gold.names}))
    guess, gold = guess.renamed(names), gold.renamed(names)
    learner = _Learner(table, guess, gold, templates, thresholds)
    known = (gold.ids != MISSING) & (guess.ids != MISSING)
    return [
        learner.node(
            (Condition(Atom(GUESS, 0), names[label]),),
            label,
            ints(np.flatnonzero(known & (guess.ids == label))),
            depth=0,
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
        self._contexts = ContextDictionary(table, gold, by_length, {GUESS: guess, LABEL: gold})
        self._gold, self._thresholds = gold, thresholds

    def node(self, conditions: tuple[Condition, ...], label: int, cases: Ints, depth: int) -> Rule:
        """A rule, with the exceptions learnt from the `cases` (tokens) that reach it.

        A candidate's gain is the cases that it fixes less those that it breaks: a - b, in the
        papers. The best candidate takes its cases away, and gets exceptions of its own in the same
        way, until no gain reaches the threshold. If "NN" after "to" should be "VB" in 9 cases and
        is right in 1, then "after to: VB" gains 8, and has 10 cases.
        """
        right = int(np.count_nonzero(self._gold.ids[cases] == label))
        threshold = self._thresholds.deeper if depth else self._thresholds.first
        exceptions = []
        if len(cases) - right >= threshold and depth < _MAX_DEPTH:
            counts = CandidateCounts(
                *self._contexts.keys(cases), self._gold.ids[cases], label, threshold
            )
            # Below the first layer, an exception may break no case that its parent gets right.
            is_allowed = counts.n_broken == 0 if depth else np.ones(len(counts), dtype=bool)
            while True:
                gains = (counts.n_fixed - counts.n_broken) * is_allowed
                if gains.max(initial=0) < threshold:
                    break
                best = int(gains.argmax())
                covered = counts.matches(best)
                counts.remove(covered)
                tests = self._contexts.conditions(counts.templates[best], cases[covered[0]])
                exceptions.append(self.node(tests, counts.labels[best], cases[covered], depth + 1))
        measures = {"right": right, "wrong": len(cases) - right}
        return Rule(
            conditions, self._gold.names[label], exceptions=tuple(exceptions), measures=measures
        )

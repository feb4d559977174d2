"""Rules as constraints on a CRF's decoding (section 4.3 of the paper).

A constraint is a label with a weight: infinite to force the label, minus infinite to forbid it, and
otherwise a bonus or a penalty. At each token the longest rule comes first, and among rules of one
length, the one that stands first in the file.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from ..arrays import Bools, Doubles, Floats, Ints, ints
from ..errors import warn
from ..explanation import ExplainedLabel
from ..features.codebook import Codebook
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..hints import hint
from ..rules.finder import Matches
from ..rules.matcher import RuleMatcher
from ..rules.measures import Findings, judge_firings
from ..rules.rule import GUESS, LABEL, RuleFile, format_rule, walk
from ..rules.voting import reasons_for

_SOFT, _FORBIDS, _FORCES = range(_N_EFFECTS := 3)
_UNNAMED = -1  # the column of a mask that stands for all the labels that no rule names


class ConstraintSet:
    """A file of constraints, compiled for tables that have these `codebooks`.

    known: the CRF's labels, if it has been trained. A rule with another gets a warning.
    """

    def __init__(
        self, file: RuleFile, codebooks: Mapping[str, Codebook], known: Sequence[str] = ()
    ):
        _check(file, known)
        self.known = tuple(known)
        self.matcher = RuleMatcher(file.rules, codebooks, has_spans=False)
        lengths = np.array(self.matcher.condition_counts())
        self._ranks = np.argsort(np.argsort(-lengths, kind="stable"))  # [rule]: 0 comes first
        self.weights: Doubles = np.array(
            [(rule.weight or math.inf) * (-1 if rule.forbids else 1) for rule in self.matcher.rules]
        )
        self.describe_rule = cache(self._describe)  # a rule's label, weight, text and line

    @property
    def labels(self) -> tuple[str, ...]:
        return self.matcher.labels

    def _describe(self, number: int) -> tuple[str, float, str, int | None]:
        rule = self.matcher.rules[number]
        return rule.label, float(self.weights[number]), format_rule(rule), rule.line

    def find(self, table: TokenTable) -> Matches:
        """The constraints that hold, by token and then by rank.

        Of those with the same effect on the same label at one token, only the first is listed.
        """
        tokens, rules = self.matcher.matches(table)
        order = np.lexsort((self._ranks[rules], tokens))
        tokens, rules = tokens[order], rules[order]
        weights = self.weights[rules]
        effects = np.where(np.isinf(weights), np.where(weights > 0, _FORCES, _FORBIDS), _SOFT)
        cells = tokens.astype(np.int64) * len(self.labels) + self.matcher.conclusions[rules]
        _, firsts = np.unique(cells * _N_EFFECTS + effects, return_index=True)
        firsts.sort()
        return Matches(tokens[firsts], rules[firsts])

    def explain(self, table: TokenTable) -> Iterator[ExplainedLabel]:
        """Each token's constraints, and the label that they force, if any."""
        found = self.find(table)
        for fired, possible in zip(found.rules_by_token(len(table)), self._possible(table, *found)):
            obeyed = possible[self.matcher.conclusions[fired]] == (self.weights[fired] > 0)
            is_dropped = np.isinf(self.weights[fired]) & ~obeyed
            reasons = tuple(
                reason
                for rule, lost in zip(fired.tolist(), is_dropped.tolist())
                for reason in reasons_for(self.matcher, rule, lost)
            )
            yield ExplainedLabel(
                None if possible[_UNNAMED] else self.labels[possible.argmax()], reasons
            )

    def predict(self, table: TokenTable) -> Labelling:
        """The labels that the constraints force."""
        possible = self._possible(table, *self.find(table))
        forced = np.where(possible[:, _UNNAMED], MISSING, possible.argmax(axis=1))
        return Labelling(self.labels, ints(forced))

    def judge(self, table: TokenTable, gold: Labelling) -> Findings:
        """Evaluate the constraints. A token is wrong if the hard ones rule out its gold label."""
        possible, known = self._possible(table, *self.find(table)), gold.ids != MISSING
        is_wrong = known & ~possible[np.arange(len(table)), gold.renamed(self.labels).ids]
        summary = (
            f"The hard constraints bind {(known & ~possible.all(axis=1)).sum():,} tokens, "
            f"and rule out gold at {is_wrong.sum():,}"
        )
        judged = judge_firings(self.matcher, self.matcher.matches(table), gold)
        soft = tuple(np.flatnonzero(np.isfinite(self.weights)).tolist())
        return Findings(*judged, self.predict(table), is_wrong, summary, soft=soft)

    def _possible(self, table: TokenTable, tokens: Ints, rules: Ints) -> Bools:
        """[token, label + 1]: the labels that the hard constraints leave, then _UNNAMED."""
        everything = np.ones((len(table), len(self.labels) + 1), dtype=bool)
        labels, weights = self.matcher.conclusions[rules], self.weights[rules]
        return np.isfinite(apply_constraints(everything, tokens, labels, weights))


def _check(file: RuleFile, known: Sequence[str]) -> None:
    first_with = {rule.label: rule for _, rule in reversed(list(walk(file.rules)))}
    for label in sorted(first_with.keys() - known) if known else ():
        problem = f"the CRF has no label {label!r}, so this rule is dropped. {hint(label, known)}"
        warn(str(file.error(first_with[label], problem)))
    for _, rule in walk(file.rules):
        if rule.span is not None:
            raise file.error(
                rule, "a constraint binds one token. Move this rule to the CRF's corrections."
            )
        if rule.votes is not None:
            raise file.error(rule, "constraints hold no vote. For a soft one, write WEIGHT.")
        if any(atom.attribute in (GUESS, LABEL) for atom, _ in rule.conditions):
            raise file.error(
                rule, "constraints are set before any label is predicted. Test the text instead."
            )


def fit_to_neighbours(allowed: Bools, tokens: Ints, labels: Sequence[str], starts: Ints) -> Bools:
    """Narrow the mask `allowed` [token, label] at `tokens` to what can form valid IOB2.

    A label stays if some label allowed at the token before can precede it, and some label allowed
    at the token after can follow it. A token that would lose all its labels keeps them.
    """
    opens = np.array([not label.startswith("I-") for label in labels])
    # [first, second]: whether the second label may follow the first
    follows = opens | np.array([[first[1:] == second[1:] for second in labels] for first in labels])
    is_first, is_last = np.isin(tokens, starts)[:, None], np.isin(tokens + 1, starts)[:, None]
    fitting = allowed[tokens] & np.where(is_first, opens, allowed[tokens - 1] @ follows)
    fitting &= is_last | (allowed.take(tokens + 1, axis=0, mode="clip") @ follows.T)
    is_possible, narrowed = fitting.any(axis=1), allowed.copy()
    narrowed[tokens[is_possible]] = fitting[is_possible]
    return narrowed


def apply_constraints(
    allowed: Bools, tokens: Ints, labels: Ints, weights: Sequence[float] | Doubles
) -> Floats:
    """[token, label]: what to add to a decoder's scores; -inf for a label that is ruled out.

    allowed [token, label]: the labels that are possible before the constraints.
    tokens, labels, weights [constraint]: sorted by token, and then by rank.

    Soft constraints add their weights. Hard ones are applied in order of rank, and one is dropped
    if it would leave its token no label. So of "force A", "forbid A" and "forbid B" at one token,
    the second is dropped, and the result there is 0 for A and -inf for the rest.
    """
    weights, allowed = np.asarray(weights), allowed.copy()
    is_hard = np.isinf(weights)
    mask = np.zeros(allowed.shape, dtype=np.float32)
    np.add.at(mask, (tokens[~is_hard], labels[~is_hard]), weights[~is_hard])
    tokens, labels, forces = tokens[is_hard], labels[is_hard], weights[is_hard] > 0
    # Each turn applies one constraint at every token that has one left.
    turns = np.arange(len(tokens)) - np.searchsorted(tokens, tokens)
    for turn in range(turns.max(initial=-1) + 1):
        now = turns == turn
        wanted = (labels[now, None] == np.arange(allowed.shape[1])) == forces[now, None]
        narrowed = allowed[tokens[now]] & wanted
        holds = narrowed.any(axis=1)
        allowed[tokens[now][holds]] = narrowed[holds]
    mask[~allowed] = -np.inf
    return mask

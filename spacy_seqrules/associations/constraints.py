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
from ..explanation import Verdict
from ..features.codebook import Codebook
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..hints import hint
from ..rules.finder import Matches
from ..rules.matcher import RuleMatcher
from ..rules.measures import Findings, judge_firings
from ..rules.rule import GUESS, LABEL, RuleFile, format_rule, walk
from ..rules.voting import reasons_for


class ConstraintSet:
    def __init__(
        self, file: RuleFile, codebooks: Mapping[str, Codebook], known: Sequence[str] = ()
    ):
        """`known` are the labels of the CRF, as far as training has shown them."""
        self.known = tuple(known)
        named = {rule.label: rule for _, rule in reversed(list(walk(file.rules)))}
        for label in sorted(named.keys() - known) if known else ():
            problem = (
                f"the CRF has no label {label!r}, so this rule is dropped. {hint(label, known)}"
            )
            warn(str(file.error(named[label], problem)))
        for _, rule in walk(file.rules):
            if rule.span is not None:
                raise file.error(
                    rule, "a constraint binds one token. Move this rule to the CRF's corrections."
                )
            if rule.votes is not None:
                raise file.error(rule, "constraints hold no vote. For a soft one, write WEIGHT.")
            if any(atom.attribute in (GUESS, LABEL) for atom, _ in rule.conditions):
                raise file.error(
                    rule,
                    "constraints are set before any label is predicted. Test the text instead.",
                )
        self.matcher = RuleMatcher(file.rules, codebooks, has_spans=False)
        lengths: list[int] = []
        for rule, parent in zip(self.matcher.rules, self.matcher.parents):
            lengths.append(len(rule.conditions) + (lengths[parent] if parent >= 0 else 0))
        self._ranks = np.argsort(np.argsort(-np.array(lengths), kind="stable"))
        self.weights: Doubles = np.array(
            [(rule.weight or math.inf) * (-1 if rule.forbids else 1) for rule in self.matcher.rules]
        )
        self.saying = cache(self._saying)  # a rule's label, weight, text and line

    @property
    def labels(self) -> tuple[str, ...]:
        return self.matcher.labels

    def _saying(self, number: int) -> tuple[str, float, str, int | None]:
        rule = self.matcher.rules[number]
        return rule.label, float(self.weights[number]), format_rule(rule), rule.line

    def find(self, table: TokenTable) -> Matches:
        """The rules that count, by token and then by rank. Of any that agree, only the first."""
        tokens, rules = self.matcher.matches(table)
        order = np.lexsort((self._ranks[rules], tokens))
        tokens, rules = tokens[order], rules[order]
        kinds = np.where(np.isinf(self.weights[rules]), 1 + (self.weights[rules] > 0), 0)
        sayings = (
            tokens.astype(np.int64) * len(self.labels) + self.matcher.conclusions[rules]
        ) * 3 + kinds
        firsts = np.sort(np.unique(sayings, return_index=True)[1])
        return Matches(tokens[firsts], rules[firsts])

    def explain(self, table: TokenTable) -> Iterator[Verdict]:
        """Each token's constraints, and the label that they force, if any."""
        tokens, rules = self.find(table)
        possible = self._possible(table, tokens, rules)
        for fired, left in zip(
            np.split(rules, np.searchsorted(tokens, np.arange(1, len(table)))), possible
        ):
            obeyed = left[self.matcher.conclusions[fired]] == (self.weights[fired] > 0)
            lost = np.isinf(self.weights[fired]) & ~obeyed
            reasons = tuple(
                reason
                for rule in zip(fired.tolist(), lost.tolist())
                for reason in reasons_for(self.matcher, *rule)
            )
            yield Verdict(None if left[-1] else self.labels[left.argmax()], reasons)

    def predict(self, table: TokenTable) -> Labelling:
        """The labels that the constraints force."""
        possible = self._possible(table, *self.find(table))
        return Labelling(self.labels, ints(np.where(possible[:, -1], MISSING, possible.argmax(1))))

    def judge(self, table: TokenTable, gold: Labelling) -> Findings:
        """A token is wrong if no CRF could give it its gold label."""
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
        """[token, label]. The last column stands for every label that no rule names."""
        everything = np.ones((len(table), len(self.labels) + 1), dtype=bool)
        labels, weights = self.matcher.conclusions[rules], self.weights[rules]
        return np.isfinite(apply_constraints(everything, tokens, labels, weights))


def fit_to_neighbours(allowed: Bools, tokens: Ints, labels: Sequence[str], starts: Ints) -> Bools:
    """A mask of IOB2 labels, less those at `tokens` that their neighbours' masks rule out."""
    opens = np.array([not label.startswith("I-") for label in labels])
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
    """A decoder's mask with constraints added, which come by token and then by rank.

    Soft ones add their weights. Hard ones take turns, the first of every token at once, then the
    second, and one is dropped if it would leave its token no label. So of "force A", "forbid A" and
    "forbid B" at one token, the second is dropped, and the mask there is 0 for A, else -inf.
    """
    weights, allowed = np.asarray(weights), allowed.copy()
    is_hard = np.isinf(weights)
    mask = np.zeros(allowed.shape, dtype=np.float32)
    np.add.at(mask, (tokens[~is_hard], labels[~is_hard]), weights[~is_hard])
    tokens, labels, forces = tokens[is_hard], labels[is_hard], weights[is_hard] > 0
    turns = np.arange(len(tokens)) - np.searchsorted(tokens, tokens)
    for turn in range(turns.max(initial=-1) + 1):
        now = turns == turn
        wanted = (labels[now, None] == np.arange(allowed.shape[1])) == forces[now, None]
        narrowed = allowed[tokens[now]] & wanted
        holds = narrowed.any(axis=1)
        allowed[tokens[now][holds]] = narrowed[holds]
    mask[~allowed] = -np.inf
    return mask

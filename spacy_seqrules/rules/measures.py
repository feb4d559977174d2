"""How well each rule does on labelled text, taken alone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Ints, ints, offsets_of
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from .finder import Matches
from .matcher import RuleMatcher
from .rule import Rule, nest


@dataclass(frozen=True)
class Measures:
    """A rule's tokens are those at which it holds and none of its exceptions does."""

    support: int  # its tokens that have its label
    contradictions: int  # its tokens that have another
    prior: float  # the share of all tokens that have its label

    @property
    def confidence(self) -> float:
        return self.support / max(self.support + self.contradictions, 1)

    @property
    def lift(self) -> float:
        return self.confidence / self.prior if self.prior else 0.0

    @property
    def conviction(self) -> float:
        if not self.contradictions:
            return math.inf if self.support else 0.0
        return (1 - self.prior) / (1 - self.confidence)


def measure(matcher: RuleMatcher, matches: Matches, gold: Labelling) -> list[Measures]:
    """One entry for each of `matcher.rules`. Unlabelled tokens count for nothing."""
    truth = gold.renamed(matcher.labels).ids
    n_rules, n_known = len(matcher.rules), int(np.count_nonzero(gold.ids != MISSING))
    agrees = truth[matches.tokens] == matcher.conclusions[matches.rules]
    support = np.bincount(matches.rules[agrees], minlength=n_rules)
    against = np.bincount(contradictions(matcher, matches, gold).rules, minlength=n_rules)
    priors = np.bincount(truth[truth != MISSING], minlength=len(matcher.labels)) / max(n_known, 1)
    return list(
        map(Measures, support.tolist(), against.tolist(), priors[matcher.conclusions].tolist())
    )


def contradictions(matcher: RuleMatcher, matches: Matches, gold: Labelling) -> Matches:
    """The firings at tokens that are labelled otherwise."""
    truth: Ints = gold.renamed(matcher.labels).ids[matches.tokens]
    wrong = (gold.ids[matches.tokens] != MISSING) & (truth != matcher.conclusions[matches.rules])
    return Matches(matches.tokens[wrong], matches.rules[wrong])


def with_measures(
    matcher: RuleMatcher,
    measures: list[Measures],
    names: tuple[str, ...] = ("support", "confidence"),
) -> tuple[Rule, ...]:
    """The matcher's top-level rules, with the named measures on every rule and exception."""
    depths: list[int] = []
    for parent in matcher.parents:
        depths.append(0 if parent < 0 else depths[parent] + 1)
    measured = (
        replace(
            rule, measures={**rule.measures, **{name: getattr(measured, name) for name in names}}
        )
        for rule, measured in zip(matcher.rules, measures)
    )
    return nest(zip(depths, measured))


@dataclass(frozen=True)
class Findings:
    """What gold labels say of a model made of rules."""

    measures: list[Measures]  # of each rule and exception, in the order of the file
    against: Matches  # the firings that gold contradicts
    output: Labelling
    is_wrong: Bools  # [token]
    summary: str  # the score of all the rules together
    basis: str = "taken alone"  # the tokens that a rule is measured on
    soft: tuple[int, ...] = ()  # the rules that cannot make a token wrong, whatever they say

    @property
    def errors(self) -> Bools:
        """Which of the firings that gold contradicts are to blame for wrong output."""
        return self.is_wrong[self.against.tokens] & ~np.isin(self.against.rules, self.soft)


def judge_firings(
    matcher: RuleMatcher, matches: Matches, gold: Labelling
) -> tuple[list[Measures], Matches]:
    """Under THEN NOT, support and contradiction change places."""
    forbids = np.array([rule.forbids for rule in matcher.rules], dtype=bool)
    measures = [
        Measures(measured.contradictions, measured.support, 1 - measured.prior)
        if is_turned
        else measured
        for measured, is_turned in zip(measure(matcher, matches, gold), forbids)
    ]
    tokens, rules = matches
    has_label = gold.renamed(matcher.labels).ids[tokens] == matcher.conclusions[rules]
    wrong = (gold.ids[tokens] != MISSING) & (has_label == forbids[rules])
    return measures, Matches(tokens[wrong], rules[wrong])


def judge_spans(
    findings: Findings,
    matcher: RuleMatcher,
    table: TokenTable,
    gold: Labelling,
    guess: Labelling | None,
    decided: Labelling,
) -> Findings:
    """Add the rules about whole spans, which are right or wrong once for each span."""
    if (spans := matcher.spans) is None:
        return findings
    found, n_missing = spans.find(table, guess, decided), offsets_of(ints(gold.ids == MISSING))
    found = found.select(n_missing[found.firsts] == n_missing[found.stops])
    is_right = spans.stand_in(found, gold, table.starts) != spans.denies[found.rules]
    right, wrong = (
        np.bincount(found.rules[part], minlength=len(matcher.rules)).tolist()
        for part in (is_right, ~is_right)
    )
    measures = [
        measured if rule.span is None else Measures(right[number], wrong[number], measured.prior)
        for number, (rule, measured) in enumerate(zip(matcher.rules, findings.measures))
    ]
    added = found.firsts[~is_right], found.rules[~is_right]
    against = Matches(*map(np.concatenate, zip(findings.against, added)))
    return replace(findings, measures=measures, against=against)

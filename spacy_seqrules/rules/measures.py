"""Rule quality on labelled text: support, confidence, lift and conviction."""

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
    """A rule's counts. Its tokens are those where it holds and none of its exceptions does."""

    support: int  # its tokens that have its label
    contradictions: int  # its tokens that have another
    prior: float  # the share of all tokens that have its label

    @property
    def confidence(self) -> float:
        """P(label | conditions)"""
        return self.support / max(self.support + self.contradictions, 1)

    @property
    def lift(self) -> float:
        """P(label | conditions) / P(label)"""
        return self.confidence / self.prior if self.prior else 0.0

    @property
    def conviction(self) -> float:
        """P(another label) / P(another label | conditions)"""
        if not self.contradictions:
            return math.inf if self.support else 0.0
        return (1 - self.prior) / (1 - self.confidence)


def measure(matcher: RuleMatcher, matches: Matches, gold: Labelling) -> list[Measures]:
    """The measures of each of `matcher.rules`, over the tokens that have a gold label."""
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
    """The firings at tokens whose gold label is not the rule's."""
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
    """The evaluation of a rule model against gold labels, rule by rule and as a whole."""

    measures: list[Measures]  # of each rule and exception, in the order of the file
    against: Matches  # the firings that gold contradicts
    output: Labelling  # of the whole model
    is_wrong: Bools  # [token]: whether the output is
    summary: str  # the score of all the rules together
    basis: str = "taken alone"  # for the user: which tokens a rule is measured on
    soft: tuple[int, ...] = ()  # the soft constraints, which are never blamed for an error

    @property
    def errors(self) -> Bools:
        """For each firing in `against`, whether it is to blame for wrong output."""
        return self.is_wrong[self.against.tokens] & ~np.isin(self.against.rules, self.soft)


def judge_firings(
    matcher: RuleMatcher, matches: Matches, gold: Labelling
) -> tuple[list[Measures], Matches]:
    """The measures of each rule, and the firings that gold contradicts.

    Unlike `measure`, this knows of THEN NOT: such a rule is supported where gold has another label.
    """
    forbids = np.array([rule.forbids for rule in matcher.rules], dtype=bool)
    measures = [
        Measures(measured.contradictions, measured.support, 1 - measured.prior)
        if is_prohibition
        else measured
        for measured, is_prohibition in zip(measure(matcher, matches, gold), forbids)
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
    """Add the rules about whole spans to the `findings`, counting spans rather than tokens.

    decided: the output of the rules about tokens, which conditions on `label` read.
    """
    if (spans := matcher.spans) is None:
        return findings
    found = spans.find(table, guess, decided)
    n_missing_before = offsets_of(ints(gold.ids == MISSING))
    is_labelled = n_missing_before[found.firsts] == n_missing_before[found.stops]
    found = found.select(is_labelled)
    is_right = spans.present_in(found, gold, table.starts) != spans.denies[found.rules]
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

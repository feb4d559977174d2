"""An unordered rule set: every rule that holds votes for its label, and the most votes win.

A rule that states no VOTES outweighs all that do, so a rule added by hand takes effect. A tie goes
to the rule with the most conditions, and then to the label that sorts first.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial

import numpy as np

from ..corpus.schemes import OUTSIDE
from ..explanation import Reason, Verdict
from ..features.codebook import Codebook
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from .checks import refuse_constraints, refuse_spans
from .finder import Matches
from .matcher import Decisions, RuleMatcher
from .measures import Findings, judge_firings, judge_spans
from .rule import GUESS, RuleFile, format_rule

_FIRM = 1 << 40  # the votes of a rule that states none
_PIECE = 4096  # tokens matched at a time, so that their codes stay in the cache


class RuleSet:
    def __init__(
        self,
        file: RuleFile,
        codebooks: Mapping[str, Codebook],
        *,
        has_spans: bool,
        labels: Iterable[str] = (),
    ):
        refuse_constraints(file)
        if not has_spans:
            refuse_spans(file)
        self.file = file
        labels = [*labels, *(file.labels or ()), *([OUTSIDE] if has_spans else [])]
        self.matcher = RuleMatcher(file.rules, codebooks, has_spans=has_spans, labels=labels)
        votes: list[int] = []
        sizes: list[int] = []
        for rule, parent in zip(self.matcher.rules, self.matcher.parents):
            votes.append(rule.votes or (votes[parent] if parent >= 0 else _FIRM))
            sizes.append(len(rule.conditions) + (sizes[parent] if parent >= 0 else 0))
        ranks = np.argsort(np.lexsort(np.array([votes, -self.matcher.conclusions, sizes])))
        self._ballots = np.stack([votes, ranks], axis=1).astype(np.int64)

    @property
    def labels(self) -> tuple[str, ...]:
        return self.matcher.labels

    def predict(self, table: TokenTable) -> Labelling:
        """A token at which no rule holds stays MISSING."""
        ids = np.empty(len(table), dtype=np.int32)
        for piece, tokens in table.pieces(_PIECE):
            ids[tokens] = self.decide(piece).labelling.ids
        return Labelling(self.labels, ids)

    def decide(self, table: TokenTable, first_pass: Labelling | None = None) -> Decisions:
        """Another model's `first_pass` serves as `guess`, and labels what no rule does."""
        return self.matcher.with_spans(table, *self.vote(table, first_pass))

    def vote(
        self, table: TokenTable, first_pass: Labelling | None = None
    ) -> tuple[Labelling | None, Decisions]:
        """The guess, and the decisions of the rules about tokens."""
        guess = self._guess(table, first_pass)
        voted = self.matcher.decide(table, ballots=self._ballots, guess=guess, default=first_pass)
        return guess, voted

    def matches(self, table: TokenTable, first_pass: Labelling | None = None) -> Matches:
        """The rules that fire, given the set's own predictions."""
        guess, voted = self.vote(table, first_pass)
        return self.matcher.matches(table, guess, voted.labelling)

    def explain(self, table: TokenTable, first_pass: Labelling | None = None) -> Iterator[Verdict]:
        """Each token's label, with the rules that voted for it, then those outvoted."""
        guess, (_, voted) = self.vote(table, first_pass)
        verdicts = self._explain_vote(self.matcher.matches(table, guess, voted), voted)
        return self.matcher.explain_spans(table, guess, voted, verdicts)

    def _explain_vote(self, matches: Matches, labelling: Labelling) -> Iterator[Verdict]:
        conclusions = self.matcher.conclusions
        by_token = np.split(
            matches.rules, np.searchsorted(matches.tokens, np.arange(1, len(labelling.ids)))
        )
        reasons = cache(partial(reasons_for, self.matcher))
        for label, fired in zip(labelling.ids.tolist(), by_token):
            named, (votes, ranks) = conclusions[fired], self._ballots[fired].T
            tally = np.bincount(named, votes, len(self.labels))
            tie_break = np.zeros(len(self.labels), dtype=np.int64)
            np.maximum.at(tie_break, named, ranks)
            order = fired[np.lexsort((-votes, -tie_break[named], -tally[named]))]
            is_outvoted = conclusions[order] != conclusions[order[:1]]
            rivals, ranked = (
                conclusions[order[is_outvoted]],
                zip(order.tolist(), is_outvoted.tolist()),
            )
            yield Verdict(
                None if label == MISSING else self.labels[label],
                tuple(reason for rule, lost in ranked for reason in reasons(rule, lost)),
                runner_up=self.labels[rivals[0]] if len(rivals) else None,
            )

    def judge(
        self,
        table: TokenTable,
        gold: Labelling,
        first_pass: Labelling | None = None,
        output: Labelling | None = None,
    ) -> Findings:
        """Precision and recall are equations 4 and 5 of Seth and Bhattacharyya (2011).

        For corrections, `first_pass` is the CRF's output without them, and `output` with them.
        """
        guess, voted = self.vote(table, first_pass)
        deciders, decided = self.matcher.with_spans(table, guess, voted)
        output, known = output or decided, gold.ids != MISSING
        is_wrong, labelled = output.differs_from(gold), known & (deciders >= 0)
        percent = 100 * (labelled & ~is_wrong).sum()
        size = sum(len(rule.conditions) for rule in self.matcher.rules) / (len(self._ballots) or 1)
        summary = (
            f"The vote of all the rules: precision {percent / max(labelled.sum(), 1):.2f}, "
            f"recall {percent / max(known.sum(), 1):.2f}, average rule size {size:.2f}"
        )
        judged = judge_firings(self.matcher, self.matches(table, first_pass), gold)
        findings = Findings(*judged, output, is_wrong, summary)
        return judge_spans(findings, self.matcher, table, gold, guess, voted.labelling)

    def _guess(self, table: TokenTable, first_pass: Labelling | None) -> Labelling | None:
        """The vote of the rules that test no prediction."""
        if first_pass is not None or not self.matcher.reads(GUESS):
            return first_pass
        return self.matcher.decide(table, ballots=self._ballots, reads_labels=False).labelling


def reasons_for(matcher: RuleMatcher, rule: int, lost: bool = False) -> list[Reason]:
    """A rule that fired, after the rules that it is an exception to."""
    return [
        Reason(
            ("EXCEPT " if depth else "") + format_rule(matcher.rules[number]),
            line=matcher.rules[number].line,
            overridden=lost or number != rule,
        )
        for depth, number in enumerate(matcher.chain(rule))
    ]

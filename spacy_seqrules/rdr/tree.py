"""Evaluating a tree of rules.

In a rule file, a node's first exception is its "except" child, and the next rule at its own depth
is its "if-not" child. So the first rule that holds is taken, then its first exception that holds,
and so on. A token at which no rule holds keeps its initial label.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..arrays import ints
from ..explanation import Reason, Verdict
from ..features.codebook import Codebook
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..rules.checks import refuse_constraints, refuse_spans
from ..rules.finder import Matches
from ..rules.matcher import Decisions, RuleMatcher
from ..rules.measures import Findings, judge_firings, judge_spans
from ..rules.rule import Rule, RuleFile, format_rule, labels_named, nest, walk


class Tree:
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
        for _, rule in walk(file.rules):
            if rule.votes is not None:
                raise file.error(rule, "in a tree the first rule that holds decides. Remove VOTES.")
        labels = [*labels, *(file.labels or ())]
        self.matcher = RuleMatcher(file.rules, codebooks, has_spans=has_spans, labels=labels)

    @property
    def labels(self) -> tuple[str, ...]:
        return self.matcher.labels

    def decide(self, table: TokenTable, guess: Labelling) -> Decisions:
        return self.matcher.with_spans(table, guess, self._walk(table, guess))

    def _walk(self, table: TokenTable, guess: Labelling) -> Decisions:
        rules, decided = self.matcher.decide(table, guess=guess, default=guess)
        if guess.names != self.labels and not set(guess.names).issubset(self.labels):
            # An earlier component may give labels that the tree has never heard of.
            names = (*self.labels, *(name for name in guess.names if name not in self.labels))
            ids = np.where(decided.ids == MISSING, guess.renamed(names).ids, decided.ids)
            decided = Labelling(names, ids)
        return Decisions(rules, decided)

    def explain(self, table: TokenTable, guess: Labelling) -> Iterator[Verdict]:
        """Each token's evaluation path. The last node on it that holds is the one that fired."""
        walked = self._walk(table, guess)
        return self.matcher.explain_spans(
            table, guess, walked.labelling, self._paths(walked, guess)
        )

    def _paths(self, walked: Decisions, guess: Labelling) -> Iterator[Verdict]:
        children: dict[int, list[int]] = {}
        for node, parent in enumerate(self.matcher.parents):
            if self.matcher.rules[node].span is None:
                children.setdefault(parent, []).append(node)
        texts = [
            ("EXCEPT " if parent >= 0 else "") + format_rule(rule)
            for rule, parent in zip(self.matcher.rules, self.matcher.parents)
        ]
        reasons = [  # passed over, overridden, fired
            [Reason(text, line=rule.line, holds=way > 0, overridden=way == 1) for way in range(3)]
            for text, rule in zip(texts, self.matcher.rules)
        ]
        fired, labelling = walked
        for node, label, first in zip(fired.tolist(), labelling.to_strings(), guess.to_strings()):
            chain, path = self.matcher.chain(node) if node >= 0 else [], []
            for parent, taken in zip([-1, *chain], [*chain, len(reasons)]):
                path += [
                    reasons[child][(child == taken) + (child == node)]
                    for child in children.get(parent, ())
                    if child <= taken
                ]
            overruled = [first, *(self.matcher.rules[step].label for step in chain)]
            runner_up = next((earlier for earlier in reversed(overruled) if earlier != label), None)
            yield Verdict(label, tuple(path), runner_up=runner_up)

    def judge(self, table: TokenTable, gold: Labelling, guess: Labelling) -> Findings:
        deciders, walked = decisions = self._walk(table, guess)
        output = self.matcher.with_spans(table, guess, decisions).labelling
        tokens = ints(np.flatnonzero(deciders >= 0))
        judged = judge_firings(self.matcher, Matches(tokens, deciders[tokens]), gold)
        summary = (
            f"The whole tree: accuracy {100 * output.accuracy(gold):.2f}, "
            f"from {100 * guess.accuracy(gold):.2f} for its initial labels"
        )
        findings = Findings(*judged, output, output.differs_from(gold), summary, "where it decides")
        return judge_spans(findings, self.matcher, table, gold, guess, walked)


def attach(file: RuleFile, node: int, rule: Rule) -> RuleFile:
    """The file with one more exception to a node, after all its others. Node -1 is the top.

    A rule about a span takes the place of any that says something else of the same spans.
    """
    same = rule.conditions, rule.span
    flat = list(
        walk(old for old in file.rules if rule.span is None or (old.conditions, old.span) != same)
    )
    depth = flat[node][0] + 1 if node >= 0 else 0
    end = next((at for at in range(node + 1, len(flat)) if flat[at][0] < depth), len(flat))
    added = [(depth + below, member) for below, member in walk([rule])]
    if file.labels is not None:  # An earlier component may have given one that is not declared.
        file = replace(file, labels=tuple(dict.fromkeys([*file.labels, *labels_named(rule)])))
    return file.with_rules(nest([*flat[:end], *added, *flat[end:]]))

"""Evaluating a tree of rules.

In a rule file, a node's first exception is its "except" child, and the next rule at its own depth
is its "if-not" child. So the first rule that holds is taken, then its first exception that holds,
and so on. A token at which no rule holds keeps its initial label.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..arrays import ints
from ..explanation import ExplainedLabel, Reason
from ..features.codebook import Codebook
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..rules.checks import refuse_constraints, refuse_spans
from ..rules.finder import Matches
from ..rules.matcher import Decisions, RuleMatcher
from ..rules.measures import Findings, judge_firings, judge_spans
from ..rules.rule import Rule, RuleFile, format_rule, labels_named, nest, walk


class Tree:
    """A rule file, compiled as a tree for tables that have these `codebooks`.

    has_spans: whether the labels are IOB2.
    labels: labels to number besides those that the file names.

    Its methods take the initial labels as `guess`. A node is a rule's number in `matcher.rules`.
    """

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
        """Each token's label and the node that decided it, after the rules about spans too."""
        return self.matcher.with_spans(table, guess, self._decide_tokens(table, guess))

    def _decide_tokens(self, table: TokenTable, guess: Labelling) -> Decisions:
        rules, decided = self.matcher.decide(table, guess=guess, default=guess)
        if guess.names != self.labels and not set(guess.names).issubset(self.labels):
            # An earlier component may give labels that the tree has never heard of.
            names = (*self.labels, *(name for name in guess.names if name not in self.labels))
            ids = np.where(decided.ids == MISSING, guess.renamed(names).ids, decided.ids)
            decided = Labelling(names, ids)
        return Decisions(rules, decided)

    def explain(self, table: TokenTable, guess: Labelling) -> Iterator[ExplainedLabel]:
        """Each token's evaluation path. The last node on it that holds is the one that fired."""
        of_tokens = self._decide_tokens(table, guess)
        return self.matcher.explain_spans(
            table, guess, of_tokens.labelling, self._paths(of_tokens, guess)
        )

    def _paths(self, of_tokens: Decisions, guess: Labelling) -> Iterator[ExplainedLabel]:
        children: dict[int, list[int]] = {}
        passed_over, overridden, fired = [], [], []  # [node]: its reason in each of these events
        for node, (rule, parent) in enumerate(zip(self.matcher.rules, self.matcher.parents)):
            if rule.span is None:
                children.setdefault(parent, []).append(node)
            text = ("EXCEPT " if parent >= 0 else "") + format_rule(rule)
            passed_over.append(Reason(text, line=rule.line, holds=False))
            overridden.append(Reason(text, line=rule.line, overridden=True))
            fired.append(Reason(text, line=rule.line))

        nodes, labels = of_tokens.rules.tolist(), of_tokens.labelling.to_strings()
        for node, label, initial in zip(nodes, labels, guess.to_strings()):
            chain, path = self.matcher.chain(node) if node >= 0 else [], []
            # At each level, the siblings before the node taken did not hold.
            for parent, taken in zip([-1, *chain], chain):
                path += [passed_over[child] for child in children[parent] if child < taken]
                path.append(fired[taken] if taken == node else overridden[taken])
            # Nor did any exception of the node that fired.
            path += [passed_over[child] for child in children.get(node, ())]
            earlier_labels = [initial, *(self.matcher.rules[step].label for step in chain)]
            runner_up = next((other for other in reversed(earlier_labels) if other != label), None)
            yield ExplainedLabel(label, tuple(path), runner_up=runner_up)

    def judge(self, table: TokenTable, gold: Labelling, guess: Labelling) -> Findings:
        """Evaluate the tree against `gold`. A node is measured on the tokens that it decides."""
        deciders, of_tokens = decisions = self._decide_tokens(table, guess)
        output = self.matcher.with_spans(table, guess, decisions).labelling
        tokens = ints(np.flatnonzero(deciders >= 0))
        judged = judge_firings(self.matcher, Matches(tokens, deciders[tokens]), gold)
        summary = (
            f"The whole tree: accuracy {100 * output.accuracy(gold):.2f}, "
            f"from {100 * guess.accuracy(gold):.2f} for its initial labels"
        )
        findings = Findings(*judged, output, output.differs_from(gold), summary, "where it decides")
        return judge_spans(findings, self.matcher, table, gold, guess, of_tokens)


def attach(file: RuleFile, node: int, rule: Rule) -> RuleFile:
    """A copy of the file with `rule` as the last exception of a node. Node -1 is the top level.

    A rule about a span replaces any that has the same conditions and length.
    """
    same = rule.conditions, rule.span
    flat = list(
        walk(old for old in file.rules if rule.span is None or (old.conditions, old.span) != same)
    )
    depths = [depth for depth, _ in flat]
    depth = depths[node] + 1 if node >= 0 else 0
    end = next((at for at in range(node + 1, len(flat)) if depths[at] < depth), len(flat))
    added = [(depth + below, member) for below, member in walk([rule])]
    if file.labels is not None:  # An earlier component may have given one that is not declared.
        file = replace(file, labels=tuple(dict.fromkeys([*file.labels, *labels_named(rule)])))
    return file.with_rules(nest([*flat[:end], *added, *flat[end:]]))

"""Rules compiled against the codes of a token table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, ints
from ..corpus.schemes import OUTSIDE
from ..explanation import Verdict
from ..features.codebook import Codebook, composed
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Comparison, Predicate, Regex, Test, values_of
from ..features.templates.sieve import SievedCodebook
from .finder import Finder, Matches
from .rule import GUESS, LABEL, Rule, labels_named, walk
from .spans import SpanRules

Ballots = NDArray[np.int64]  # [rule, 2]: its votes, and its rank in a tie


class Decisions(NamedTuple):
    rules: Ints  # [token]: the rule that decided, or -1
    labelling: Labelling  # with an I that continues nothing turned into a B


class RuleMatcher:
    """Rules and their exceptions are numbered in the order of a file."""

    def __init__(
        self,
        rules: Iterable[Rule],
        codebooks: Mapping[str, Codebook],
        *,
        has_spans: bool,
        labels: Iterable[str] = (),
    ):
        self.rules: list[Rule] = []
        self.parents: list[int] = []  # the rule that each is an exception to, or -1
        lineage = [-1]
        for depth, rule in walk(rules):
            self.parents.append(lineage[depth])
            lineage[depth + 1 :] = [len(self.rules)]
            self.rules.append(rule)

        names = {*labels, *(label for rule in self.rules for label in labels_named(rule))}
        if types := {rule.label for rule in self.rules if rule.span is not None}:
            names |= {OUTSIDE, *(f"I-{name}" for name in types - {OUTSIDE})}
        opener = {name: "B" + name[1:] for name in names if has_spans and name.startswith("I-")}
        self.labels = tuple(sorted(names.union(opener.values())))
        numbers = {label: number for number, label in enumerate(self.labels)}
        self.conclusions = ints([numbers[next(labels_named(rule))] for rule in self.rules])
        # What each label becomes if it cannot continue the one before it.
        self.openers = ints([numbers[opener.get(label, label)] for label in self.labels])
        of_tokens = [rule.conditions if rule.span is None else None for rule in self.rules]
        self._finder = Finder(of_tokens, self.parents, codebooks, self.labels)
        self.spans = SpanRules(self.rules, codebooks, self.labels) if None in of_tokens else None
        self._read = {atom.attribute for rule in self.rules for atom, _ in rule.conditions}

    def reads(self, prediction: str) -> bool:
        """Whether any rule tests `guess`, or `label`."""
        return prediction in self._read

    def matches(
        self, table: TokenTable, guess: Labelling | None = None, decided: Labelling | None = None
    ) -> Matches:
        """Conditions on `guess` and `label` read the given labellings, and fail without them."""
        return self._finder.matches(table, guess, decided)

    def decide(
        self,
        table: TokenTable,
        *,
        ballots: Ballots | None = None,
        guess: Labelling | None = None,
        default: Labelling | None = None,
        reads_labels: bool = True,
    ) -> Decisions:
        """Label from left to right: by a vote, or without `ballots` by the first rule that holds.

        A token for which no rule holds gets its `default` label, or else none.
        """
        finder = self._finder
        rules, labels = finder.trie.decide(
            finder.windows(table, guess, None),
            *finder.gates(guess is not None, reads_labels),
            table.starts,
            finder.places[LABEL][: None if reads_labels else 0],
            self.conclusions,
            ballots,
            self.openers,
            np.full(len(table), MISSING, np.int32) if default is None else finder.ids_of(default),
        )
        return Decisions(rules, Labelling(self.labels, labels))

    def with_spans(
        self, table: TokenTable, guess: Labelling | None, decisions: Decisions
    ) -> Decisions:
        """The decisions after the rules about whole spans, which other methods pass over."""
        if self.spans is None:
            return decisions
        deciders, labelling = self.spans.overlay(table, guess, decisions.labelling)
        return Decisions(np.where(deciders >= 0, deciders, decisions.rules), labelling)

    def explain_spans(
        self,
        table: TokenTable,
        guess: Labelling | None,
        decided: Labelling,
        verdicts: Iterator[Verdict],
    ) -> Iterator[Verdict]:
        """The `verdicts` on what was `decided`, after the rules about whole spans."""
        if self.spans is None:
            return verdicts
        return self.spans.explain(verdicts, *self.spans.overlay(table, guess, decided))

    def chain(self, rule: int) -> list[int]:
        """A top-level rule and its exceptions, down to the given one."""
        chain = [rule]
        while self.parents[chain[-1]] >= 0:
            chain.append(self.parents[chain[-1]])
        return chain[::-1]


def codebooks_for(rules: Sequence[Rule]) -> list[Codebook]:
    """Codebooks that tell apart just the values that the rules do."""
    values: dict[str, dict[str, None]] = {}
    tests: dict[str, dict[Test, None]] = {}
    for atom, value in dict.fromkeys(test for _, rule in walk(rules) for test in rule.conditions):
        if atom.attribute not in (GUESS, LABEL):
            listed = (composed(text) for text in values_of(value) if isinstance(text, str))
            values.setdefault(atom.attribute, {}).update(dict.fromkeys(listed))
            if isinstance(value, Predicate) and isinstance(value.test, Regex | Comparison):
                tests.setdefault(atom.attribute, {})[value.test] = None
    return [
        SievedCodebook(name, listed, tests[name]) if name in tests else Codebook(name, listed)
        for name, listed in values.items()
    ]

"""Rules compiled against the codes of a token table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, ints
from ..features._table import ABSENT, FIRST_VALUE, read_windows
from ..features.codebook import Codebook, composed
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable, locate
from ..features.templates.conditions import Edge
from .rule import GUESS, LABEL, Rule, labels_named, walk
from .trie import build_trie

Ballots = NDArray[np.int64]  # [rule, 2]: its votes, and its rank in a tie


class Matches(NamedTuple):
    """Every firing of a rule, by token. A rule that an exception replaces is not listed."""

    tokens: Ints
    rules: Ints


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
        opener = {name: "B" + name[1:] for name in names if has_spans and name.startswith("I-")}
        self.labels = tuple(sorted(names.union(opener.values())))
        numbers = {label: number for number, label in enumerate(self.labels)}
        self.conclusions = ints([numbers[rule.label] for rule in self.rules])
        # What each label becomes if it cannot continue the one before it.
        self.openers = ints([numbers[opener.get(label, label)] for label in self.labels])
        self._compile({**codebooks, **dict.fromkeys((GUESS, LABEL), Codebook(LABEL, self.labels))})

    def _compile(self, codebooks: Mapping[str, Codebook]) -> None:
        # Testing the atoms with the most values first rules out the most, soonest.
        self._atoms = sorted(
            {atom for rule in self.rules for atom, _ in rule.conditions},
            key=lambda atom: (-len(codebooks[atom.attribute]), atom),
        )
        rows = {atom: row for row, atom in enumerate(self._atoms)}
        coded = {}
        for condition in {condition for rule in self.rules for condition in rule.conditions}:
            atom, value = condition
            if isinstance(value, Edge):
                coded[condition] = rows[atom], value.value
            else:
                spelt = value if atom.attribute in (GUESS, LABEL) else composed(value)
                coded[condition] = rows[atom], codebooks[atom.attribute].code(spelt)
        tests = (sorted(map(coded.__getitem__, rule.conditions)) for rule in self.rules)
        self._trie = build_trie(
            [None if any(code == ABSENT for _, code in test) else test for test in tests],
            self.parents,
            [len(codebooks[atom.attribute]) for atom in self._atoms],
        )
        self._places = {
            name: ints(
                [(row, atom.offset) for atom, row in rows.items() if atom.attribute == name]
            ).reshape(-1, 2)
            for name in (GUESS, LABEL)
        }
        # Predictions are no columns of the table, so those that are read are put after them.
        self._predictions = [name for name in (GUESS, LABEL) if self.reads(name)]
        observed = [name for name in codebooks if name not in (GUESS, LABEL)]
        self._n_observed = len(observed)
        self._located = locate([*observed, *self._predictions], self._atoms)
        self._label_codes = label_codes(ints([*range(len(self.labels)), MISSING]))

    def reads(self, prediction: str) -> bool:
        """Whether any rule tests `guess`, or `label`."""
        return len(self._places[prediction]) > 0

    def matches(
        self, table: TokenTable, guess: Labelling | None = None, decided: Labelling | None = None
    ) -> Matches:
        """Conditions on `guess` and `label` read the given labellings, and fail without them."""
        offsets, rules = self._trie.matches(self._windows(table, guess, decided))
        return Matches(np.repeat(ints(np.arange(len(table))), np.diff(offsets)), rules)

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
        label_atoms = self._places[LABEL]
        rules, labels = self._trie.decide(
            self._windows(table, guess, None),
            table.starts,
            label_atoms if reads_labels else label_atoms[:0],
            self.conclusions,
            ballots,
            self.openers,
            np.full(len(table), MISSING, np.int32) if default is None else self._own(default),
        )
        return Decisions(rules, Labelling(self.labels, labels))

    def chain(self, rule: int) -> list[int]:
        """A top-level rule and its exceptions, down to the given one."""
        chain = [rule]
        while self.parents[chain[-1]] >= 0:
            chain.append(self.parents[chain[-1]])
        return chain[::-1]

    def _own(self, labelling: Labelling) -> Ints:
        return (
            labelling.ids if labelling.names == self.labels else labelling.renamed(self.labels).ids
        )

    def _windows(
        self, table: TokenTable, guess: Labelling | None, decided: Labelling | None
    ) -> Ints:
        given, codes = {GUESS: guess, LABEL: decided}, table.codes
        if self._predictions:
            codes = np.empty((self._n_observed + len(self._predictions), len(table)), np.int32)
            codes[: self._n_observed] = table.codes[: self._n_observed]
        for row, name in enumerate(self._predictions, self._n_observed):
            if (labelling := given[name]) is not None:
                self._label_codes.take(self._own(labelling), out=codes[row], mode="wrap")
        windows = read_windows(codes, table.starts, self._located)
        for name in self._predictions:
            if given[name] is None:
                windows[self._places[name][:, 0]] = ABSENT
        return windows


def label_codes(ids: Ints) -> Ints:
    """Labels as the codes of a column."""
    return np.where(ids == MISSING, np.int32(ABSENT), ids + FIRST_VALUE)


def codebooks_for(rules: Sequence[Rule]) -> list[Codebook]:
    """Codebooks of just the values that the rules test."""
    values: dict[str, dict[str, None]] = {}
    for _, rule in walk(rules):
        for atom, value in rule.conditions:
            if atom.attribute not in (GUESS, LABEL):
                tested = values.setdefault(atom.attribute, {})
                if isinstance(value, str):
                    tested[composed(value)] = None
    return [Codebook(attribute, tested) for attribute, tested in values.items()]

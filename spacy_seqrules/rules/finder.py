"""Finding where conjunctions of conditions hold in a token table.

This compiles conditions to the table's codes and prepares the kernel's input. `RuleMatcher` adds
what the rules conclude. Two attributes read predictions rather than text: `guess` is a first
labelling, and `label` is what has been decided.

An atom is an attribute at an offset, such as tag[-1]. The kernel reads windows: an array [atom,
token] of the code that each atom has at each token.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Ints, ints
from ..features._table import ABSENT, FIRST_VALUE, read_windows
from ..features.codebook import Codebook, composed
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable, locate
from ..features.templates.conditions import Condition, Edge, Predicate, ValueSet, values_of
from ..features.templates.notation import Atom
from .predicates import PredicateTables, Truths
from .rule import GUESS, LABEL
from .trie import PREDICATE, Path, build_trie

# A set of values becomes one path through the trie for each value, while the rule has no more paths
# than this. A set that would make more is tested as a predicate.
_MAX_PATHS = 256


class Matches(NamedTuple):
    """Every firing of a rule, by token. A rule that an exception replaces is not listed."""

    tokens: Ints  # [firing]
    rules: Ints  # [firing]

    def rules_by_token(self, n_tokens: int) -> list[Ints]:
        """For each token, the rules that fire there."""
        return np.split(self.rules, np.searchsorted(self.tokens, np.arange(1, n_tokens)))


class ConjunctionFinder:
    """Conjunctions compiled to a trie.

    conjunctions: the conditions of each, or None for one that is never to hold.
    parents: for each, the conjunction that it is an exception to, or -1.
    codebooks: those of the tables to be searched, by attribute.
    labels: the values that `guess` and `label` can have.
    """

    def __init__(
        self,
        conjunctions: Sequence[Sequence[Condition] | None],
        parents: Sequence[int],
        codebooks: Mapping[str, Codebook],
        labels: tuple[str, ...],
    ):
        self._labels = labels
        observed = [name for name in codebooks if name not in (GUESS, LABEL)]
        self._codebooks = {**codebooks, **dict.fromkeys((GUESS, LABEL), Codebook(LABEL, labels))}
        conditions = dict.fromkeys(test for tests in conjunctions for test in tests or ())
        # Testing the atoms with the most values first rules out the most, soonest.
        atoms = sorted(
            {atom for condition in conditions for atom in _atoms_read(condition)},
            key=lambda atom: (-len(self._codebooks[atom.attribute]), atom),
        )
        self._rows = {atom: row for row, atom in enumerate(atoms)}
        alternatives = {condition: self._alternatives(condition) for condition in conditions}
        predicates: dict[tuple[Atom, Predicate], int] = {}
        self.trie = build_trie(
            [
                [] if tests is None else _paths(tests, alternatives, predicates)
                for tests in conjunctions
            ],
            parents,
            [len(self._codebooks[atom.attribute]) for atom in atoms],
        )
        self._predicates = PredicateTables(list(predicates), self._rows, self._codebooks)
        self.prediction_atoms = {  # [atom, 2]: its row in the windows, and its offset
            name: ints(
                [(row, atom.offset) for row, atom in enumerate(atoms) if atom.attribute == name]
            ).reshape(-1, 2)
            for name in (GUESS, LABEL)
        }
        # The table has no predictions, so `windows` appends those that are read to its attributes.
        self._predictions = [name for name in (GUESS, LABEL) if len(self.prediction_atoms[name])]
        self._n_observed = len(observed)
        self._located = locate([*observed, *self._predictions], atoms)
        self._label_codes = label_codes(ints([*range(len(labels)), MISSING]))

    def matches(
        self, table: TokenTable, guess: Labelling | None, decided: Labelling | None
    ) -> Matches:
        """Where each conjunction holds. Conditions on `label` read `decided`."""
        predicates = self.predicates(guess is not None, decided is not None)
        offsets, rules = self.trie.matches(self.windows(table, guess, decided), *predicates)
        return Matches(np.repeat(ints(np.arange(len(table))), np.diff(offsets)), rules)

    def predicates(self, has_guess: bool, has_labels: bool) -> tuple[Ints, Truths]:
        """The kernel's arrays. If a prediction is not given, even a negated test of it fails."""
        given = {GUESS: has_guess, LABEL: has_labels}
        return self._predicates.arrays([name for name in self._predictions if not given[name]])

    def windows(
        self, table: TokenTable, guess: Labelling | None, decided: Labelling | None
    ) -> Ints:
        """[atom, token]: the code that each atom reads; ABSENT for a prediction not given."""
        given, codes = {GUESS: guess, LABEL: decided}, table.codes
        if self._predictions:
            codes = np.empty((self._n_observed + len(self._predictions), len(table)), np.int32)
            codes[: self._n_observed] = table.codes[: self._n_observed]
        for row, name in enumerate(self._predictions, self._n_observed):
            if (labelling := given[name]) is not None:
                # "wrap" sends MISSING, which is -1, to the last code.
                self._label_codes.take(self.ids_of(labelling), out=codes[row], mode="wrap")
        windows = read_windows(codes, table.starts, self._located)
        for name in self._predictions:
            if given[name] is None:
                windows[self.prediction_atoms[name][:, 0]] = ABSENT
        return windows

    def ids_of(self, labelling: Labelling) -> Ints:
        """[token]: the label as an index into this finder's labels, or MISSING."""
        is_same = labelling.names == self._labels
        return labelling.ids if is_same else labelling.renamed(self._labels).ids

    def _alternatives(self, condition: Condition) -> Path | None:
        """The (row, code) of each value that satisfies it, or None if they cannot be listed."""
        atom, value = condition
        if isinstance(value, Predicate) and (
            value.negated or value.reach or not isinstance(value.test, ValueSet)
        ):
            return None
        codebook = self._codebooks[atom.attribute]
        spell = str if atom.attribute in (GUESS, LABEL) else composed
        codes = {
            listed.value if isinstance(listed, Edge) else codebook.code(spell(listed))
            for listed in values_of(value)
        }
        return [(self._rows[atom], code) for code in sorted(codes - {ABSENT})]


def _atoms_read(condition: Condition) -> list[Atom]:
    """One atom, or for a range such as tag[-2..0], one for each offset."""
    (attribute, first), value = condition
    reach = value.reach if isinstance(value, Predicate) else 0
    return [Atom(attribute, offset) for offset in range(first, first + reach + 1)]


def _paths(
    conditions: Sequence[Condition],
    alternatives: Mapping[Condition, Path | None],
    predicates: dict[tuple[Atom, Predicate], int],
) -> list[Path]:
    """The paths through the trie to one rule: one for each choice among its conditions' values.

    No two hold at the same token. A condition whose values cannot be listed, or are too many,
    becomes a single step, and is numbered in `predicates`.
    """
    choices, n_paths = [], 1
    for condition in conditions:
        (atom, value), listed = condition, alternatives[condition]
        if isinstance(value, Predicate) and (listed is None or n_paths * len(listed) > _MAX_PATHS):
            listed = [(PREDICATE, predicates.setdefault((atom, value), len(predicates)))]
        choices.append(listed or [])
        n_paths *= len(choices[-1])
    return list(map(sorted, product(*choices)))


def label_codes(ids: Ints) -> Ints:
    """The numbers of labels as the codes of a table's column. MISSING becomes ABSENT."""
    return np.where(ids == MISSING, np.int32(ABSENT), ids + FIRST_VALUE)

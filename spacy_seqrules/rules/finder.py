"""Conjunctions of conditions, compiled against the codes of a token table."""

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
from .gates import Gates, Truths
from .rule import GUESS, LABEL
from .trie import GATE, Path, build_trie

_MAX_PATHS = 256  # A rule's sets become a path for each value, up to this many. The rest are gates.


class Matches(NamedTuple):
    """Every firing of a rule, by token. A rule that an exception replaces is not listed."""

    tokens: Ints
    rules: Ints


class Finder:
    """Finds where each conjunction holds. One that is None never does."""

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
        steps = {condition: self._steps(condition) for condition in conditions}
        gates: dict[tuple[Atom, Predicate], int] = {}
        self.trie = build_trie(
            [[] if tests is None else _paths(tests, steps, gates) for tests in conjunctions],
            parents,
            [len(self._codebooks[atom.attribute]) for atom in atoms],
        )
        self._gates = Gates(list(gates), self._rows, self._codebooks)
        self.places = {  # [atom, 2]: its row and offset
            name: ints(
                [(row, atom.offset) for row, atom in enumerate(atoms) if atom.attribute == name]
            ).reshape(-1, 2)
            for name in (GUESS, LABEL)
        }
        # Predictions are no columns of the table, so those that are read are put after them.
        self._predictions = [name for name in (GUESS, LABEL) if len(self.places[name])]
        self._n_observed = len(observed)
        self._located = locate([*observed, *self._predictions], atoms)
        self._label_codes = label_codes(ints([*range(len(labels)), MISSING]))

    def matches(
        self, table: TokenTable, guess: Labelling | None, decided: Labelling | None
    ) -> Matches:
        gates = self.gates(guess is not None, decided is not None)
        offsets, rules = self.trie.matches(self.windows(table, guess, decided), *gates)
        return Matches(np.repeat(ints(np.arange(len(table))), np.diff(offsets)), rules)

    def gates(self, has_guess: bool, has_labels: bool) -> tuple[Ints, Truths]:
        """Without a prediction every test of it fails, even "is not"."""
        given = {GUESS: has_guess, LABEL: has_labels}
        return self._gates.arrays([name for name in self._predictions if not given[name]])

    def windows(
        self, table: TokenTable, guess: Labelling | None, decided: Labelling | None
    ) -> Ints:
        given, codes = {GUESS: guess, LABEL: decided}, table.codes
        if self._predictions:
            codes = np.empty((self._n_observed + len(self._predictions), len(table)), np.int32)
            codes[: self._n_observed] = table.codes[: self._n_observed]
        for row, name in enumerate(self._predictions, self._n_observed):
            if (labelling := given[name]) is not None:
                self._label_codes.take(self.ids_of(labelling), out=codes[row], mode="wrap")
        windows = read_windows(codes, table.starts, self._located)
        for name in self._predictions:
            if given[name] is None:
                windows[self.places[name][:, 0]] = ABSENT
        return windows

    def ids_of(self, labelling: Labelling) -> Ints:
        is_same = labelling.names == self._labels
        return labelling.ids if is_same else labelling.renamed(self._labels).ids

    def _steps(self, condition: Condition) -> Path | None:
        """The (row, code) of each value that would do, or None if they cannot be listed."""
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
    (attribute, first), value = condition
    reach = value.reach if isinstance(value, Predicate) else 0
    return [Atom(attribute, offset) for offset in range(first, first + reach + 1)]


def _paths(
    conditions: Sequence[Condition],
    steps: Mapping[Condition, Path | None],
    gates: dict[tuple[Atom, Predicate], int],
) -> list[Path]:
    """The ways through the trie to one rule. No two hold at the same token."""
    choices, n_paths = [], 1
    for condition in conditions:
        (atom, value), listed = condition, steps[condition]
        if isinstance(value, Predicate) and (listed is None or n_paths * len(listed) > _MAX_PATHS):
            listed = [(GATE, gates.setdefault((atom, value), len(gates)))]
        choices.append(listed or [])
        n_paths *= len(choices[-1])
    return list(map(sorted, product(*choices)))


def label_codes(ids: Ints) -> Ints:
    """Labels as the codes of a column."""
    return np.where(ids == MISSING, np.int32(ABSENT), ids + FIRST_VALUE)

"""The tests that a trie cannot branch on by value, as tables of the codes that pass them."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, ints
from ..errors import SeqRulesError
from ..features._table import FIRST_VALUE
from ..features.codebook import Codebook
from ..features.templates.conditions import Edge, Predicate, Test, values_of
from ..features.templates.notation import Atom
from ..features.templates.sieve import Sieve

Truths = NDArray[np.uint8]
_MAX_CELLS = 500_000_000


class Gates:
    """A value is tested once, when it joins its codebook. After that a test is a look-up."""

    def __init__(
        self,
        tests: Sequence[tuple[Atom, Predicate]],
        rows: Mapping[Atom, int],
        codebooks: Mapping[str, Codebook],
    ):
        """`rows` places each atom in the windows. Neighbouring offsets have neighbouring rows."""
        columns: dict[str, dict[Test, int]] = {}
        gates = []
        for atom, predicate in tests:
            known = columns.setdefault(atom.attribute, {})
            column = known.setdefault(predicate.test, len(known))
            gates.append((rows[atom], predicate.reach + 1, predicate.negated, column, 0))
        self._gates = ints(gates).reshape(-1, 5)
        self._tables = [_Table(codebooks[name], list(columns[name])) for name in columns]
        self._table_of = ints([list(columns).index(atom.attribute) for atom, _ in tests])
        self._attributes = np.array([atom.attribute for atom, _ in tests], dtype=object)
        self._laid_out = self._lay_out()

    def arrays(self, shut: Sequence[str] = ()) -> tuple[Ints, Truths]:
        """The gates and their truth tables, as in _matcher.pyi. Those on `shut` attributes fail."""
        if not self._tables:
            return self._laid_out[1:]
        if self._laid_out[0] != [len(table.codebook) for table in self._tables]:
            self._laid_out = self._lay_out()
        _, gates, truths = self._laid_out
        for attribute in shut:
            gates = gates * (self._attributes != attribute)[:, None]
        return gates, truths

    def _lay_out(self) -> tuple[list[int], Ints, Truths]:
        tables, gates = [table.truths() for table in self._tables], self._gates.copy()
        gates[:, 3] += ints(np.cumsum([0, *(table.size for table in tables)]))[self._table_of]
        gates[:, 4] = ints([table.shape[1] for table in tables])[self._table_of]
        truths = np.concatenate([*(table.ravel() for table in tables), np.zeros(1, np.uint8)])
        return list(map(len, tables)), gates, truths


class _Table:
    def __init__(self, codebook: Codebook, tests: list[Test]):
        if len(codebook) * len(tests) > _MAX_CELLS:
            raise SeqRulesError(
                f"The rules put {len(codebook):,} values of {codebook.attribute} to {len(tests):,} "
                "different tests, which would take too much memory. Use = in more of them."
            )
        self.codebook, self._sieve = codebook, Sieve(tests)
        self._truths = np.zeros((FIRST_VALUE, len(tests)), dtype=np.uint8)
        for edge in Edge:
            self._truths[edge.value] = [edge in values_of(test) for test in tests]

    def truths(self) -> Truths:
        """[code, test]"""
        known = self._truths
        fresh = self.codebook.values[len(known) - FIRST_VALUE :]
        added = np.zeros((len(fresh), known.shape[1]), dtype=np.uint8)
        for row, value in enumerate(fresh):
            if passed := self._sieve(value):
                added[row, list(passed)] = True
        self._truths = truths = np.concatenate([known, added])
        return truths

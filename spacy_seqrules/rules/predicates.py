"""Truth tables for the conditions that the trie cannot branch on by value.

Such a predicate is a negation, a regular expression, a comparison, a range of offsets or a large
set. Each value of an attribute is tested once, when it joins its codebook. After that, the kernel
evaluates a predicate by looking up the token's code.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, ints
from ..errors import SeqRulesError
from ..features._table import FIRST_VALUE
from ..features.codebook import Codebook
from ..features.templates.conditions import Edge, Predicate, Test, values_of
from ..features.templates.notation import Atom
from ..features.templates.predicate_index import PredicateIndex

Truths = NDArray[np.uint8]
_MAX_CELLS = 500_000_000  # bytes of one attribute's truth table
# The columns of the array of predicates: the fields of `struct Predicate` in _matcher.pyx.
_FIRST_ATOM, _N_ATOMS, _IS_NEGATED, _BASE, _STEP = range(_N_FIELDS := 5)


class _KernelArrays(NamedTuple):
    predicates: Ints  # [predicate, field]
    truths: Truths  # all the truth tables, flattened and joined
    n_codes: list[int]  # [attribute]: the size of its codebook when these arrays were made


class PredicateTables:
    """The predicates of some rules, with a truth table for each attribute that they test."""

    def __init__(
        self,
        tests: Sequence[tuple[Atom, Predicate]],
        rows: Mapping[Atom, int],
        codebooks: Mapping[str, Codebook],
    ):
        """`rows` places each atom in the windows. Neighbouring offsets have neighbouring rows."""
        columns: dict[str, dict[Test, int]] = {}  # attribute -> test -> column of its truth table
        predicates = []
        for atom, predicate in tests:
            known = columns.setdefault(atom.attribute, {})
            column = known.setdefault(predicate.test, len(known))
            # `_flatten` adds the table's position to the base, and fills in the step.
            predicates.append((rows[atom], predicate.reach + 1, predicate.negated, column, 0))
        self._predicates = ints(predicates).reshape(-1, _N_FIELDS)
        self._tables = [_TruthTable(codebooks[name], list(columns[name])) for name in columns]
        self._table_of = ints([list(columns).index(atom.attribute) for atom, _ in tests])
        self._attributes = np.array([atom.attribute for atom, _ in tests], dtype=object)
        self._arrays = self._flatten()

    def arrays(self, unavailable: Sequence[str] = ()) -> tuple[Ints, Truths]:
        """The `predicates` and `truths` of _matcher.pyi, for the codebooks as they are now.

        unavailable: attributes on which every predicate is to fail, even a negated one.
        """
        if not self._tables:
            return self._arrays.predicates, self._arrays.truths
        if self._arrays.n_codes != [len(table.codebook) for table in self._tables]:
            self._arrays = self._flatten()
        predicates, truths, _ = self._arrays
        for attribute in unavailable:  # A row of zeros reads no atom and is not negated: it fails.
            predicates = predicates * (self._attributes != attribute)[:, None]
        return predicates, truths

    def _flatten(self) -> _KernelArrays:
        tables, predicates = [table.truths() for table in self._tables], self._predicates.copy()
        table_starts = ints(np.cumsum([0, *(table.size for table in tables)]))
        predicates[:, _BASE] += table_starts[self._table_of]
        predicates[:, _STEP] = ints([table.shape[1] for table in tables])[self._table_of]
        truths = np.concatenate([*(table.ravel() for table in tables), np.zeros(1, np.uint8)])
        return _KernelArrays(predicates, truths, list(map(len, tables)))


class _TruthTable:
    """Which values of one attribute pass which tests. It grows with the attribute's codebook."""

    def __init__(self, codebook: Codebook, tests: list[Test]):
        if len(codebook) * len(tests) > _MAX_CELLS:
            raise SeqRulesError(
                f"The rules put {len(codebook):,} values of {codebook.attribute} to {len(tests):,} "
                "different tests, which would take too much memory. Use = in more of them."
            )
        self.codebook, self._index = codebook, PredicateIndex(tests)
        self._truths = np.zeros((FIRST_VALUE, len(tests)), dtype=np.uint8)
        for edge in Edge:
            self._truths[edge.value] = [edge in values_of(test) for test in tests]

    def truths(self) -> Truths:
        """[code, test]: 1 where it passes. Only values added since the last call are tested."""
        known = self._truths
        fresh = self.codebook.values[len(known) - FIRST_VALUE :]
        added = np.zeros((len(fresh), known.shape[1]), dtype=np.uint8)
        for row, value in enumerate(fresh):
            if passed := self._index(value):
                added[row, list(passed)] = True
        self._truths = truths = np.concatenate([known, added])
        return truths

"""A cache of attributes by type, so that each is computed once for each distinct string."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats, Ints, Keys
from .._keys import KeyIndex

MAX_TYPES = 250_000  # The cache is emptied when it has more, which bounds its memory.

# For some strings: one array of codes for each row of the cache, with any real factors.
Describe = Callable[[list[str]], list[tuple[Ints, Floats | None]]]


class TypeCache:
    def __init__(self, n_rows: int):
        self._index = KeyIndex()
        self.codes: Ints = np.empty((n_rows, 0), dtype=np.int32)  # [row, type]
        self.factors: dict[int, Floats] = {}  # row -> [type]

    def types_of(self, keys: Keys, spell: Callable[[Ints], list[str]], describe: Describe) -> Ints:
        """Each token's type, which is its column in `codes`, given its key in the string store.

        For the types that are new, `spell` gets the index of one token each and gives their
        strings, and `describe` gets those and gives their codes.
        """
        if len(self._index) > MAX_TYPES:
            self._index = KeyIndex()
        types = self._index.find(keys)
        if not len(types) or types[types.argmin()] >= 0:  # On few tokens, min is slower.
            return types
        unknown = np.flatnonzero(types < 0).astype(np.int32)
        new = unknown[np.sort(np.unique(keys[unknown], return_index=True)[1])]
        # Described before they are indexed, so that a failure leaves the cache consistent.
        self._store(describe(spell(new)), slice(len(self._index), len(self._index) + len(new)))
        types[unknown] = self._index.add(keys[unknown])
        return types

    def _store(self, rows: list[tuple[Ints, Floats | None]], place: slice) -> None:
        if (capacity := self.codes.shape[1]) < place.stop:
            extra = max(capacity, place.stop - capacity)
            self.codes = np.pad(self.codes, ((0, 0), (0, extra)))
            self.factors = {row: np.pad(old, (0, extra)) for row, old in self.factors.items()}
        for row, (codes, factors) in enumerate(rows):
            self.codes[row, place] = codes
            if factors is not None and row not in self.factors:
                self.factors[row] = np.ones(self.codes.shape[1], dtype=np.float32)
            if row in self.factors:
                self.factors[row][place] = 1 if factors is None else factors

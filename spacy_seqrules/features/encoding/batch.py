"""Some Docs, their token table, and the way between the two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import TypeVar

import numpy as np
from spacy.tokens import Doc

from ...arrays import Ints, Keys
from ..table import TokenTable, Words
from .mentions import Mentions
from .token_arrays import TokenArrays

T = TypeVar("T")


@dataclass(frozen=True)
class Batch:
    docs: Sequence[Doc]
    offsets: Ints  # [doc + 1]: where each Doc starts, if all their tokens stand in one row
    tokens: Ints  # the place in that row of each token of the table, which omits whitespace
    table: TokenTable
    extra: Keys  # [place in the row, column]: more of spaCy's columns, read in the same pass
    arrays: TokenArrays | None = None
    mentions: Mentions | None = None

    def gather(self, columns: Sequence[Sequence[T]]) -> list[T]:
        """From one list for each Doc, the items of the table's tokens."""
        return gather(columns, self.tokens)

    def with_words(self) -> "Batch":
        """With the words in its table."""
        if self.table.words is not None:
            return self
        assert self.arrays is not None
        keys = self.arrays.words
        words = Words(keys[self.tokens], self.tokens, partial(self.arrays.strings, keys))
        return replace(self, table=replace(self.table, words=words))

    def locate(self, tokens: Ints) -> tuple[Ints, Ints]:
        """For ascending tokens of the table: each one's index in its Doc, and each Doc's share."""
        places = self.tokens[tokens]
        bounds = np.searchsorted(places, self.offsets).astype(np.int32)
        return places - np.repeat(self.offsets[:-1], bounds[1:] - bounds[:-1]), bounds


def gather(columns: Sequence[Sequence[T]], tokens: Ints) -> list[T]:
    joined = list(chain.from_iterable(columns))
    return joined if len(joined) == len(tokens) else list(map(joined.__getitem__, tokens.tolist()))

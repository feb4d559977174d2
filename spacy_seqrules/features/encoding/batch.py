"""A batch of Docs with its token table, and the mapping between their tokens."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import TypeVar

import numpy as np
from spacy.tokens import Doc

from ...arrays import Ints, Keys, ints
from ..table import TokenTable, Words
from .mentions import Mentions
from .token_arrays import TokenArrays

T = TypeVar("T")


@dataclass(frozen=True)
class Batch:
    """A token's "place" is its index among the tokens of all the Docs, concatenated.

    The table omits whitespace tokens, so an index into it may differ from the place.
    """

    docs: Sequence[Doc]
    offsets: Ints  # [doc + 1]: the place of each Doc's first token
    tokens: Ints  # [token of the table]: its place
    table: TokenTable
    extra: Keys  # [place, column]: more of spaCy's columns, read in the same pass
    arrays: TokenArrays | None = None
    mentions: Mentions | None = None

    @property
    def doc_starts(self) -> Ints:
        """[doc + 1]: the Docs' offsets in the table."""
        return ints(np.searchsorted(self.tokens, self.offsets))

    def gather(self, columns: Sequence[Sequence[T]]) -> list[T]:
        """From a list for each Doc with an item for each token, the items of the table's tokens."""
        return gather(columns, self.tokens)

    def with_words(self) -> "Batch":
        """The batch with `table.words` filled in, which embeddings need."""
        if self.table.words is not None:
            return self
        assert self.arrays is not None
        keys = self.arrays.words
        words = Words(keys[self.tokens], self.tokens, partial(self.arrays.strings, keys))
        return replace(self, table=replace(self.table, words=words))

    def locate(self, tokens: Ints) -> tuple[Ints, Ints]:
        """For ascending tokens of the table: each one's index in its Doc, and the Docs' offsets.

        So the tokens of Doc d are indices[offsets[d] : offsets[d + 1]].
        """
        places = self.tokens[tokens]
        bounds = np.searchsorted(places, self.offsets).astype(np.int32)
        return places - np.repeat(self.offsets[:-1], bounds[1:] - bounds[:-1]), bounds


def gather(columns: Sequence[Sequence[T]], tokens: Ints) -> list[T]:
    joined = list(chain.from_iterable(columns))
    return joined if len(joined) == len(tokens) else list(map(joined.__getitem__, tokens.tolist()))

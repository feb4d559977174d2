"""spaCy's own columns for a batch of Docs, as arrays."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from spacy.attrs import ORTH, SENT_START, SPACY
from spacy.strings import StringStore
from spacy.tokens import Doc

from ...arrays import Ints, Keys, ints
from ._context import quote_opens
from .attributes import SPACE_AFTER, SPACY_ATTRIBUTES
from .doc_columns import missing_attribute, to_array
from .spelling import CLOSING_QUOTE, OPENING_QUOTE, STRAIGHT_QUOTE

_STRAIGHT = np.uint64(StringStore()[STRAIGHT_QUOTE])
# A straight quote counts as one of two word types, by its direction. No string has these keys.
OPENING_KEY, CLOSING_KEY = 2**64 - 1, 2**64 - 2
DIRECTED_QUOTES = {OPENING_KEY: OPENING_QUOTE, CLOSING_KEY: CLOSING_QUOTE}
_COLUMNS = {**SPACY_ATTRIBUTES, SPACE_AFTER: SPACY}


class TokenArrays:
    """The tokens of some Docs, concatenated. A token's "place" is its index among them all.

    offsets: [doc + 1], the place of each Doc's first token.
    words: [place], ORTH, but with OPENING_KEY or CLOSING_KEY for a straight quote.
    sentence_marks: [place], SENT_START.
    columns: [place] for each of the named `attributes`.
    extra: [place, column], for the further spaCy attribute ids that were asked for.
    """

    def __init__(self, docs: Sequence[Doc], attributes: Sequence[str], extra: Sequence[int] = ()):
        wanted = [ORTH, SENT_START, *(_COLUMNS[name] for name in attributes), *extra]
        arrays = [to_array(doc, wanted) for doc in docs]
        joined = np.concatenate(arrays) if len(arrays) != 1 else arrays[0]
        self.docs = docs
        self.offsets = ints([0, *accumulate(map(len, arrays))])
        self.words: Keys = joined[:, 0]
        self.sentence_marks: Keys = joined[:, 1]
        self.columns: dict[str, Keys] = {n: joined[:, i] for i, n in enumerate(attributes, 2)}
        self.extra: Keys = joined[:, 2 + len(attributes) :]
        self._direct_quotes()

    def owners(self, places: NDArray[np.integer]) -> list[int]:
        """The index of the Doc that holds each token."""
        return (np.searchsorted(self.offsets, places, side="right") - 1).tolist()

    def strings(self, keys: Keys, places: Ints) -> list[str]:
        """The strings of `keys[places]`. The Docs need not share a vocabulary."""
        return [
            STRAIGHT_QUOTE if key in DIRECTED_QUOTES else self.docs[owner].vocab.strings[key]
            for key, owner in zip(keys[places].tolist(), self.owners(places))
        ]

    def require(self, attribute: str, tokens: Ints) -> None:
        """Raise an error if some Doc has the attribute at none of `tokens`. Gaps are allowed."""
        present = self.columns[attribute].take(tokens) != 0
        if not present.all() and set(self.owners(tokens)) - set(self.owners(tokens[present])):
            raise missing_attribute(attribute)

    def _direct_quotes(self) -> None:
        """Give each straight quote in `words` the key of an opening or a closing one."""
        (places,) = (self.words == _STRAIGHT).nonzero()
        if not len(places):
            return
        # A quote that is never closed must not reverse those of the sentences after it.
        sentences = np.searchsorted(np.flatnonzero(self.sentence_marks == 1), places, side="right")
        in_quotation, previous = False, None
        for place, owner, sentence in zip(places.tolist(), self.owners(places), sentences.tolist()):
            in_quotation = in_quotation and (owner, sentence) == previous
            in_quotation = quote_opens(self.docs[owner], place - self.offsets[owner], in_quotation)
            self.words[place] = OPENING_KEY if in_quotation else CLOSING_KEY
            previous = owner, sentence

"""Attributes from a word's other mentions in its Doc. They take linear time."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Ints, ints
from ...corpus.schemes import OUTSIDE
from .._keys import KeyIndex
from .._table import ABSENT
from ..labelling import Labelling
from ..table import TokenTable
from .attributes import MENTION_LABEL, MENTIONS

_NO_LETTER, _LOWER, _TITLE, _UPPER = range(4)
CASES = (None, "lower", "capitalized", "both")  # of the others, where no sentence starts
_DROPOUT = 0.2


def describe_word(word: str) -> int:
    """A hash of the word in lower case, above two bits for its case."""
    case = _UPPER if word.isupper() else _TITLE if word[0].isupper() else word[0].isalpha()
    return (zlib.crc32(word.lower().encode(errors="replace")) >> 3 << 2) | case


def label_values(types: Sequence[str]) -> list[str]:
    return [OUTSIDE, *types, *(f"{name} part" for name in types)]


@dataclass(frozen=True)
class Mentions:
    """The tokens whose word occurs again in their Doc."""

    tokens: Ints
    groups: Ints  # the same for the mentions of one word in one Doc
    cases: Ints
    n_tokens: int

    @classmethod
    def find(cls, described: Ints, doc_starts: Ints) -> "Mentions":
        docs = np.repeat(np.arange(len(doc_starts) - 1, dtype=np.uint64), np.diff(doc_starts))
        words = np.flatnonzero(described & 3)
        groups = KeyIndex().add(
            docs[words] << np.uint64(32) | (described[words] >> 2).astype(np.uint64)
        )
        recurs = np.bincount(groups)[groups] > 1
        return cls(
            ints(words[recurs]), groups[recurs], described[words[recurs]] & 3, len(described)
        )

    def _others(self, has: Bools) -> Ints:
        """For each mention, how many of the others have something."""
        return ints(np.bincount(self.groups, has)[self.groups]) - has

    def _spread(self, values: Ints, rest: int) -> Ints:
        spread = np.full(self.n_tokens, rest, dtype=np.int32)
        spread[self.tokens] = values
        return spread

    def case(self, starts: Ints) -> Ints:
        """[token]: an index into CASES, for words with a capital."""
        is_inner = np.ones(self.n_tokens, dtype=bool)
        is_inner[starts[:-1]] = False
        lower, title = self.cases == _LOWER, (self.cases == _TITLE) & is_inner[self.tokens]
        return self._spread(~lower * ((self._others(lower) > 0) + 2 * (self._others(title) > 0)), 0)

    def neighbours(self, codes: Ints) -> Ints:
        """[token]: the code at the first mention, for later ones that have a capital."""
        firsts = np.empty(self.groups.max(initial=0) + 1, dtype=np.int32)
        firsts[self.groups[::-1]] = self.tokens[::-1]
        is_later = (firsts[self.groups] != self.tokens) & (self.cases > _LOWER)
        return self._spread(np.where(is_later, codes[firsts[self.groups]], ABSENT), ABSENT)

    def labelled(self, table: TokenTable, first_pass: Labelling) -> TokenTable:
        """The table with the commonest type of span that a first pass gave the other mentions.

        That is "part" if they stand in longer spans, as a surname does that came with a first name.
        """
        types, continues = first_pass.links(table.starts)
        n_types, own = len(first_pass.span_types), types[self.tokens]
        is_part = (continues | np.append(continues[1:], False))[self.tokens]
        # Only the words that are in some span need a vote.
        voting = np.flatnonzero(self._others(own >= 0) > 0)
        groups, rows = np.unique(self.groups[voting], return_inverse=True)
        members = np.flatnonzero((own >= 0) & np.isin(self.groups, groups, kind="table"))
        cells = (
            np.searchsorted(groups, self.groups[members]) * 2 * n_types
            + own[members]
            + n_types * is_part[members]
        )
        votes = np.bincount(cells, minlength=len(groups) * 2 * n_types).reshape(
            len(groups), 2 * n_types
        )[rows]
        has_voted = np.flatnonzero(own[voting] >= 0)
        votes[has_voted, (own + n_types * is_part)[voting[has_voted]]] -= 1
        values = np.where(self.cases > _LOWER, 1, 0)
        if len(voting):
            best = (votes[:, :n_types] + 1.5 * votes[:, n_types:]).argmax(axis=1)
            values[voting] = 2 + best + n_types * (votes[np.arange(len(best)), n_types + best] > 0)
        names = [None, *label_values(first_pass.span_types)]
        codes = table.codes.copy()
        coded = table.codebooks[MENTION_LABEL].encode(names)[0]
        codes[list(table.codebooks).index(MENTION_LABEL)] = self._spread(coded[values], ABSENT)
        return replace(table, codes=codes)


def with_dropout(table: TokenTable) -> TokenTable:
    """Some training sentences lose their mentions, so that the model copes with a lone sentence."""
    is_dropped = np.random.default_rng(0).random(table.n_sentences) < _DROPOUT
    codes, tokens = table.codes.copy(), np.repeat(is_dropped, np.diff(table.starts))
    for row, name in enumerate(table.codebooks):
        if name in MENTIONS:
            codes[row, tokens] = ABSENT
    return replace(table, codes=codes)

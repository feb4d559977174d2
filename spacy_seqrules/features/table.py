"""The token table: a batch of sentences as integer codes. It is all that a learner sees."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Keys, ints, offsets_of, take_runs
from ._table import FIRST_VALUE, read_windows
from .codebook import Codebook
from .folds import consecutive_folds
from .templates.notation import Atom


class FiredFeatures(NamedTuple):
    """The features that fire at each token, with their real values."""

    features: Ints  # [token, slot]; -1 in an unused slot
    factors: Floats | None = None  # [token, slot]; None if all are 1

    def select(self, tokens: Ints | slice) -> "FiredFeatures":
        return FiredFeatures(
            self.features[tokens], None if self.factors is None else self.factors[tokens]
        )


class Words(NamedTuple):
    """The tokens' own words, which codes tell apart only as far as training met them."""

    keys: Keys  # [token]: a hash of the word
    places: Ints  # [token]: what `spell` knows it by
    spell: Callable[[Ints], list[str]]

    def strings(self, tokens: Ints) -> list[str]:
        return self.spell(self.places[tokens])

    def select(self, tokens: Ints | slice) -> "Words":
        return Words(self.keys[tokens], self.places[tokens], self.spell)


class NamedFiredFeatures(NamedTuple):
    """What a feature function gave. A feature's number is its place among the names."""

    names: list[str]
    firings: FiredFeatures

    def select(self, tokens: Ints | slice) -> "NamedFiredFeatures":
        return NamedFiredFeatures(self.names, self.firings.select(tokens))


@dataclass(frozen=True)
class TokenTable:
    codebooks: dict[str, Codebook]  # one for each column, in order
    codes: Ints  # [column, token]
    factors: dict[str, Floats]  # [token], for the columns that hold real numbers
    starts: Ints  # [sentence + 1]: where each sentence starts, then the number of tokens
    named: NamedFiredFeatures | None = None
    dense: Floats | None = None  # [token, column]: what a neural network made of each token
    words: Words | None = None

    def __len__(self) -> int:
        return self.codes.shape[1]

    @property
    def n_sentences(self) -> int:
        return len(self.starts) - 1

    def column(self, attribute: str) -> Ints:
        return self.codes[list(self.codebooks).index(attribute)]

    @classmethod
    def join(cls, tables: Sequence["TokenTable"]) -> "TokenTable":
        """Tables with the same codebooks, one after another. Only their columns are kept."""
        real = {name for table in tables for name in table.factors}
        return cls(
            tables[-1].codebooks,
            np.concatenate([table.codes for table in tables], axis=1),
            {
                name: np.concatenate(
                    [t.factors.get(name, np.ones(len(t), np.float32)) for t in tables]
                )
                for name in real
            },
            offsets_of(np.concatenate([np.diff(table.starts) for table in tables])),
        )

    def with_column(self, codebook: Codebook, column: Ints) -> "TokenTable":
        """A copy in which the attribute of `codebook` has that codebook, and other codes."""
        codes = self.codes.copy()
        codes[list(self.codebooks).index(codebook.attribute)] = column
        return replace(self, codebooks=self.codebooks | {codebook.attribute: codebook}, codes=codes)

    def windows(self, atoms: Sequence[Atom]) -> Ints:
        """[atom, token]: the code that each atom reads from each token's place."""
        return read_windows(self.codes, self.starts, locate(self.codebooks, atoms))

    def window_factors(self, atom: Atom, codes: Ints) -> Floats:
        """The real numbers behind the `codes` that an atom read; 1 past the sentence."""
        shifted = np.roll(self.factors[atom.attribute], -atom.offset)
        return np.where(codes >= FIRST_VALUE, shifted, np.float32(1))

    def select(self, sentences: Ints) -> tuple["TokenTable", Ints]:
        """A table of those sentences, and the tokens that it took."""
        tokens, starts = take_runs(self.starts, sentences)
        return self._part(self.codes.take(tokens, axis=1), tokens, starts), tokens

    def sentences_at(self, tokens: Ints) -> "TokenTable":
        """A table of the sentences that some tokens make up."""
        return self.select(ints(np.flatnonzero(np.isin(self.starts[:-1], tokens))))[0]

    def folds(self, n_folds: int) -> Ints:
        """[token]: its fold, where a fold is a run of whole sentences."""
        return np.repeat(consecutive_folds(self.n_sentences, n_folds), np.diff(self.starts))

    def pieces(self, size: int) -> Iterator[tuple["TokenTable", slice]]:
        """Runs of whole sentences of about `size` tokens, each with its place in this table."""
        if len(self) <= 2 * size:
            yield self, slice(0, len(self))
            return
        cuts = np.searchsorted(self.starts, np.arange(0, len(self), size))
        cuts = np.unique(np.append(cuts, self.n_sentences)).tolist()
        for first, last in pairwise(cuts):
            tokens = slice(int(self.starts[first]), int(self.starts[last]))
            starts = self.starts[first : last + 1] - self.starts[first]
            yield self._part(self.codes[:, tokens], tokens, starts), tokens

    def _part(self, codes: Ints, tokens: Ints | slice, starts: Ints) -> "TokenTable":
        factors = {name: column[tokens] for name, column in self.factors.items()}
        named = None if self.named is None else self.named.select(tokens)
        dense = None if self.dense is None else self.dense[tokens]
        return TokenTable(
            self.codebooks,
            codes,
            factors,
            starts,
            named,
            dense,
            self.words and self.words.select(tokens),
        )


def locate(attributes: Iterable[str], atoms: Sequence[Atom]) -> Ints:
    """[atom, 2]: each atom's column, in a table of those attributes, and its offset."""
    columns = {attribute: number for number, attribute in enumerate(attributes)}
    return ints([(columns[atom.attribute], atom.offset) for atom in atoms]).reshape(-1, 2)

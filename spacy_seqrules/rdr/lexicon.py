"""An initial labeller: each word's commonest label, and a guess for unknown words."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import Ints, ints
from ..features._table import FIRST_VALUE
from ..features.codebook import Codebook
from ..features.folds import consecutive_folds, out_of_fold
from ..features.labelling import MISSING, Labelling
from ..storage import require, unpack_strings

_RARE = 5  # Unknown words behave like those seen this often at most.
_MIN_WORDS = 3  # An ending needs this many of them before it is believed.
_LONGEST_ENDING = 5
_FOLDS = 10
_DIGIT = re.compile("[0-9]")

Counts = Mapping[tuple[str, str], int]  # (word, label) -> how often


@dataclass(frozen=True)
class Lexicon:
    words: dict[str, str]
    guesses: dict[str, str]  # by the clues that `clues` names; "" is the last resort

    style: ClassVar[str] = "lexicon"

    def __call__(self, word: str) -> str:
        if label := self.words.get(word) or self._by_other_case(word):
            return label
        return next(self.guesses[clue] for clue in (*self.clues(word), "") if clue in self.guesses)

    def _by_other_case(self, word: str) -> str | None:
        return self.words.get(word.lower())

    @staticmethod
    def clues(word: str) -> Iterator[str]:
        """What an unknown word is judged by, best first: its shape with ever less ending."""
        shape = "X" * word[0].isupper() + "d" * any(map(str.isdigit, word)) + "-" * ("-" in word)
        for length in range(min(_LONGEST_ENDING, len(word) - 2), 0, -1):
            yield f"{shape}*{word[-length:]}"
        yield f"{shape}*"

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(sorted({*self.words.values(), *self.guesses.values()}))

    @classmethod
    def learn(cls, counts: Counts) -> "Lexicon":
        totals: Counter[str] = Counter()
        words = {}
        for (word, label), count in sorted(counts.items(), key=lambda item: item[1]):
            totals[word] += count
            words[word] = label
        rare = [pair for pair in counts if totals[pair[0]] <= _RARE] or list(counts)
        votes: dict[str, Counter[str]] = defaultdict(Counter)
        for word, label in rare:
            for clue in (*cls.clues(word), ""):
                votes[clue][label] += 1
        guesses = {clue: tally.most_common(1)[0] for clue, tally in votes.items()}
        return cls(
            words,
            {clue: label for clue, (label, n) in guesses.items() if n >= _MIN_WORDS or not clue},
        )

    @classmethod
    def learn_out_of_fold(
        cls, codes: Ints, codebook: Codebook, gold: Labelling
    ) -> tuple["Lexicon", Labelling]:
        """The lexicon of a column, and labels for that column as it would give them to new text.

        Each part of the corpus is labelled by a lexicon of the rest, so it has unknown words.
        """
        counts = _count(codes, codebook, gold)
        numbers = {label: number for number, label in enumerate(gold.names)}

        def guess(_: Ints, part: Ints) -> Ints:
            lexicon = cls.learn(counts - _count(codes[part], codebook, gold.select(part)) or counts)
            distinct, places = np.unique(codes[part], return_inverse=True)
            labels = [
                numbers[lexicon(codebook[code])] if code >= FIRST_VALUE else MISSING
                for code in distinct.tolist()
            ]
            return ints(labels)[places]

        guessed = out_of_fold(consecutive_folds(len(codes), _FOLDS), guess)
        return cls.learn(counts), Labelling(gold.names, guessed)

    def to_data(self) -> dict[str, Any]:
        return {"style": self.style, "words": self.words, "guesses": self.guesses}

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Lexicon":
        words, guesses = data["words"], data["guesses"]
        require(
            all(unpack_strings([*words, *words.values(), *guesses.values()])), "a label is empty"
        )
        require("" in guesses, "the lexicon has no last resort")
        return STYLES[data["style"]](words, guesses)


class RDRPOSTaggerLexicon(Lexicon):
    """The guesses of RDRPOSTagger's generic initial tagger, under the names in its .DICT files."""

    style = "rdrpostagger"

    @staticmethod
    def clues(word: str) -> Iterator[str]:
        if _DIGIT.search(word):
            yield "TAG4UNKN-NUM"
            return
        yield from (f".*{word[-length:]}" for length in (5, 4, 3, 2) if len(word) > max(length, 3))
        yield "TAG4UNKN-CAPITAL" if word[0].isupper() else "TAG4UNKN-WORD"


STYLES = {kind.style: kind for kind in (Lexicon, RDRPOSTaggerLexicon)}


def _count(codes: Ints, codebook: Codebook, gold: Labelling) -> Counter[tuple[str, str]]:
    known = (gold.ids != MISSING) & (codes >= FIRST_VALUE)
    keys, counts = np.unique(
        codes[known].astype(np.int64) << 32 | gold.ids[known], return_counts=True
    )
    pairs: Iterable[tuple[str, str]] = (
        (codebook[key >> 32], gold.names[key & 0xFFFFFFFF]) for key in keys.tolist()
    )
    return Counter(dict(zip(pairs, counts.tolist())))

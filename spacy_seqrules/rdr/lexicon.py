"""An initial labeller: each word's commonest label, and a guess for unknown words."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import Ints, ints
from ..features._table import FIRST_VALUE
from ..features.codebook import Codebook
from ..features.folds import consecutive_folds, out_of_fold
from ..features.labelling import MISSING, Labelling
from ..storage import require, unpack_strings

_MAX_RARE_COUNT = 5  # Unknown words behave like those seen this often at most.
_MIN_WORDS = 3  # A signature is used only if this many rare words with it share a label.
_LONGEST_ENDING = 5
_FOLDS = 10
_DIGIT = re.compile("[0-9]")

Counts = Mapping[tuple[str, str], int]  # (word, label) -> how often


@dataclass(frozen=True)
class Lexicon:
    """Called with a word, it returns a label.

    words: each known word's commonest label.
    guesses: the labels of unknown words, by signature. The key "" is the last resort.
    """

    words: dict[str, str]
    guesses: dict[str, str]

    style: ClassVar[str] = "lexicon"

    def __call__(self, word: str) -> str:
        if label := self.words.get(word) or self.words.get(word.lower()):
            return label
        known = (signature for signature in self.signatures(word) if signature in self.guesses)
        return self.guesses[next(known, "")]

    @staticmethod
    def signatures(word: str) -> Iterator[str]:
        """The classes of an unknown word, the most specific first: its shape and an ending.

        The shape has X for a capital at the start, d for a digit and - for a hyphen. "Walked" gives
        X*lked, X*ked, X*ed, X*d and X*.
        """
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
        # By ascending count, so that a word's commonest label is written last.
        for (word, label), count in sorted(counts.items(), key=lambda item: item[1]):
            totals[word] += count
            words[word] = label
        rare = [(word, label) for word, label in counts if totals[word] <= _MAX_RARE_COUNT]
        label_counts: dict[str, Counter[str]] = defaultdict(Counter)
        for word, label in rare or counts:
            for signature in (*cls.signatures(word), ""):
                label_counts[signature][label] += 1
        guesses = {}
        for signature, by_label in label_counts.items():
            [(label, n_words)] = by_label.most_common(1)
            if n_words >= _MIN_WORDS or signature == "":
                guesses[signature] = label
        return cls(words, guesses)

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
    def signatures(word: str) -> Iterator[str]:
        if _DIGIT.search(word):
            yield "TAG4UNKN-NUM"
            return
        yield from (f".*{word[-length:]}" for length in (5, 4, 3, 2) if len(word) > max(length, 3))
        yield "TAG4UNKN-CAPITAL" if word[0].isupper() else "TAG4UNKN-WORD"


STYLES = {kind.style: kind for kind in (Lexicon, RDRPOSTaggerLexicon)}


def _count(codes: Ints, codebook: Codebook, gold: Labelling) -> Counter[tuple[str, str]]:
    """How often each (word, label) occurs, given the codes of the words."""
    known, n_labels = (gold.ids != MISSING) & (codes >= FIRST_VALUE), len(gold.names)
    pairs, counts = np.unique(
        codes[known].astype(np.int64) * n_labels + gold.ids[known], return_counts=True
    )
    words, labels = (part.tolist() for part in np.divmod(pairs, n_labels))
    names = ((codebook[word], gold.names[label]) for word, label in zip(words, labels))
    return Counter(dict(zip(names, counts.tolist())))

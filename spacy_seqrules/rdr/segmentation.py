"""Word segmentation as labelling: B where a syllable begins a word, and I where it goes on.

Longest matching against a word list makes the first guess, and a tree of rules corrects it.
"""

import threading
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, ints, offsets_of
from ..features._table import STOP
from ..features.codebook import Codebook
from ..features.encoding.attributes import WordFunction
from ..features.encoding.sentences import role_of
from ..features.encoding.type_cache import TypeCache
from ..features.labelling import Labelling
from ..features.lexicons.word_lists import PLACES, WordList
from ..features.table import TokenTable
from ..features.templates.notation import Template, attributes_of
from ..rules.rule import Rule
from .learner import Thresholds, learn_tree
from .syllables import canonical, split_syllables

LABELS = ("B", "I")
_LABEL_OF_PLACE = ints([place in "IE" for place in PLACES])
_FOLDS = 10
_RUN = 2  # sentences that the tree learns from as one text

# How often a syllable is a word by itself. Two that never are will often be an unknown word.
ALONE = "alone"
_UNSEEN = "unseen"
_GRADES = ("never", "seldom", "sometimes", "often")
_GRADE_SHARES = (0, 0.15, 0.5)  # the most that each grade but the last allows

Entry = tuple[str, ...]
Functions = Callable[[str], WordFunction]  # from an attribute's name


class Dictionary(NamedTuple):
    words: WordList  # of several syllables
    grades: dict[str, str]  # each lower-case syllable's value of ALONE

    @classmethod
    def learn(cls, counts: Counter[Entry], listed: Iterable[Entry]) -> "Dictionary":
        totals: Counter[str] = Counter()
        for entry, count in counts.items():
            for syllable in entry:
                totals[syllable] += count
        grades = {
            syllable: _GRADES[bisect_left(_GRADE_SHARES, counts[syllable,] / total)]
            for syllable, total in sorted(totals.items())
        }
        return cls(WordList(entry for entry in (*counts, *listed) if len(entry) > 1), grades)

    def grade(self, syllable: str) -> str:
        return self.grades.get(syllable.lower(), _UNSEEN)


class SyllableFeaturizer:
    """Codes syllables, which are not yet the tokens of any Doc, and guesses their labels."""

    def __init__(self, codebooks: Sequence[Codebook], functions: Functions, dictionary: Dictionary):
        self.codebooks = {codebook.attribute: codebook for codebook in codebooks}
        self.dictionary, self._words = dictionary, dictionary.words
        self._functions = [
            dictionary.grade if name == ALONE else functions(name) for name in self.codebooks
        ]
        self._cache, self._lock = TypeCache(len(codebooks) + 1), threading.Lock()

    def encode(self, syllables: Sequence[str], starts: Ints) -> tuple[TokenTable, Labelling]:
        keys = np.fromiter(map(hash, syllables), np.int64, len(syllables)).view(np.uint64)
        with self._lock:
            types = self._cache.types_of(
                keys, lambda new: [syllables[i] for i in new], self._describe
            )
            codes = self._cache.codes.take(types, axis=1)
        guess = _LABEL_OF_PLACE.take(self._words.match(codes[-1], starts))
        return TokenTable(self.codebooks, codes[:-1], {}, starts), Labelling(LABELS, guess)

    def _describe(self, syllables: list[str]) -> list[tuple[Ints, Floats | None]]:
        forms = list(map(canonical, syllables))
        rows = [
            codebook.encode(list(map(function, forms)))
            for codebook, function in zip(self.codebooks.values(), self._functions)
        ]
        return [*rows, (ints(list(map(self._words.number, forms))), None)]


def learn_segmentation(
    sentences: Sequence[Sequence[str]],
    listed: Sequence[Entry],
    templates: Sequence[Template],
    thresholds: Thresholds,
    functions: Functions,
) -> tuple[Dictionary, list[Rule]]:
    """The dictionary, which has the corpus's words and the `listed` ones, and the tree."""
    pieces = {
        word: [piece for piece, _ in split_syllables(word)] for word in set().union(*sentences)
    }
    by_sentence = [[piece for word in words for piece in pieces[word]] for words in sentences]
    gold = ints([i > 0 for words in sentences for word in words for i in range(len(pieces[word]))])
    entries = {word: tuple(canonical(each).lower() for each in pieces[word]) for word in pieces}

    def count(part: Sequence[Sequence[str]]) -> Counter[Entry]:
        return Counter(entries[word] for words in part for word in words)

    # Each part is looked up among the words of the rest, so that the tree meets unknown words.
    counts, codes, guesses = count(sentences), [], []
    codebooks = [Codebook(name, growing=True) for name in attributes_of(templates)]
    cuts = np.unique(np.linspace(0, len(sentences), _FOLDS + 1).astype(int)).tolist()
    for start, stop in pairwise(cuts):
        rest = Dictionary.learn(counts - count(sentences[start:stop]), listed)
        part = by_sentence[start:stop]
        table, guess = SyllableFeaturizer(codebooks, functions, rest).encode(
            [piece for own in part for piece in own], offsets_of(list(map(len, part)))
        )
        codes.append(table.codes)
        guesses.append(guess.ids)
    table = replace(table, codes=np.hstack(codes), starts=_starts_of_runs(by_sentence))
    guess = Labelling(LABELS, np.concatenate(guesses))
    rules = learn_tree(table, guess, Labelling(LABELS, gold), templates, thresholds)
    return Dictionary.learn(counts, listed), rules


def _starts_of_runs(sentences: Sequence[Sequence[str]]) -> Ints:
    """Join sentences as running text does, but not one that lacks a stop, such as a heading.

    Else only an abbreviation's stop is ever followed by a word, and the tree takes all for such.
    """
    goes_on = [
        number % _RUN > 0 and STOP in map(role_of, sentence[-2:])  # A quote may follow the stop.
        for number, sentence in enumerate(sentences, 1)
    ]
    return offsets_of(list(map(len, sentences)))[~np.array([False, *goes_on[:-1], False])]

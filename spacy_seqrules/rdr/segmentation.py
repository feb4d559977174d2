"""Word segmentation as labelling: B where a syllable begins a word, and I where it goes on.

Longest matching against a word list makes the first guess, and a tree of rules corrects it.
"""

import threading
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, ints, offsets_of, run_of
from ..explanation import ExplainedLabel
from ..features._table import STOP
from ..features.codebook import Codebook
from ..features.encoding.attributes import WordFunction
from ..features.encoding.sentences import role_of
from ..features.encoding.type_cache import TypeCache
from ..features.folds import consecutive_folds, out_of_fold
from ..features.labelling import Labelling
from ..features.lexicons.word_lists import PLACES, WordList
from ..features.table import TokenTable
from ..features.templates.conditions import respelt
from ..features.templates.notation import Template, attributes_of
from ..rules.matcher import codebooks_for
from ..rules.rule import Rule, RuleFile, nest, walk
from ..storage import unpack_strings
from .learner import Thresholds, learn_tree
from .syllables import canonical, has_address, split_syllables
from .tree import Tree

LABELS = ("B", "I")
_B, _I = range(len(LABELS))
# From a syllable's place in a listed word: inside it or at its end, the word goes on.
_LABEL_OF_PLACE = ints([_I if place in "IE" else _B for place in PLACES])
JOINABLE = frozenset(("", " "))  # No word runs across any other whitespace.
_FOLDS = 10
_SENTENCES_PER_RUN = 2  # sentences that the tree learns from as one text

# An attribute: how often a syllable is a word by itself. Two in a row that never are will often be
# an unknown word.
ALONE = "alone"
_UNSEEN = "unseen"
_GRADES = ("never", "seldom", "sometimes", "often")
_GRADE_SHARES = (0, 0.15, 0.5)  # the most that each grade but the last allows

Entry = tuple[str, ...]  # a word, as its canonical lower-case syllables
Functions = Callable[[str], WordFunction]  # from an attribute's name


class Dictionary(NamedTuple):
    """What is known of words: the list for longest matching, and which syllables stand alone."""

    words: WordList  # of several syllables
    grades: dict[str, str]  # each lower-case syllable's value of ALONE

    @classmethod
    def learn(cls, counts: Counter[Entry], listed: Iterable[Entry]) -> "Dictionary":
        """From the `counts` of a corpus's words, and any further words that are `listed`."""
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

    def to_data(self) -> dict[str, Any]:
        return {"words": self.words.entries, "grades": self.grades}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Dictionary":
        unpack_strings([*data["grades"], *data["grades"].values()])
        return cls(WordList(map(unpack_strings, data["words"])), data["grades"])


class SyllableFeaturizer:
    """Encodes syllables, which are not yet the tokens of any Doc, and guesses their labels."""

    def __init__(self, codebooks: Sequence[Codebook], functions: Functions, dictionary: Dictionary):
        self.codebooks = {codebook.attribute: codebook for codebook in codebooks}
        self.dictionary, self._words = dictionary, dictionary.words
        self._functions = [
            dictionary.grade if name == ALONE else functions(name) for name in self.codebooks
        ]
        self._cache, self._lock = TypeCache(len(codebooks) + 1), threading.Lock()

    def encode(self, syllables: Sequence[str], starts: Ints) -> tuple[TokenTable, Labelling]:
        """The table of the syllables, and their labels by longest matching."""
        keys = np.fromiter(map(hash, syllables), np.int64, len(syllables)).view(np.uint64)
        with self._lock:
            types = self._cache.types_of(
                keys, lambda new: [syllables[i] for i in new], self._encode_new
            )
            codes = self._cache.codes.take(types, axis=1)
        guess = _LABEL_OF_PLACE.take(self._words.match(codes[-1], starts))
        return TokenTable(self.codebooks, codes[:-1], {}, starts), Labelling(LABELS, guess)

    def _encode_new(self, syllables: list[str]) -> list[tuple[Ints, Floats | None]]:
        """For the cache, a row of codes for each attribute, and a last row for the word list."""
        forms = list(map(canonical, syllables))
        rows = [
            codebook.encode(list(map(function, forms)))
            for codebook, function in zip(self.codebooks.values(), self._functions)
        ]
        return [*rows, (ints(list(map(self._words.number, forms))), None)]


class Segmentation:
    """Longest matching, corrected by a tree. Methods take a text and its `split_syllables`."""

    labels = LABELS

    def __init__(self, file: RuleFile, functions: Functions, dictionary: Dictionary):
        rules = nest((depth, _canonical_rule(rule)) for depth, rule in walk(file.rules))
        self.featurizer = SyllableFeaturizer(codebooks_for(rules), functions, dictionary)
        file = replace(file, rules=rules, labels=LABELS)
        self.tree = Tree(file, self.featurizer.codebooks, has_spans=False)

    def continuations(self, text: str, pieces: list[tuple[str, str]]) -> list[int]:
        """For each syllable, whether it belongs to the word before it."""
        table, guess = self._encode(text, pieces)
        labels = self.tree.matcher.decide(table, guess=guess, default=guess).labelling.ids
        labels[table.starts[:-1]] = _B
        return labels.tolist()

    def explain(self, text: str, pieces: list[tuple[str, str]]) -> Iterator[ExplainedLabel]:
        explanations = self.tree.explain(*self._encode(text, pieces))
        for explanation, label in zip(explanations, self.continuations(text, pieces)):
            yield (
                explanation
                if explanation.label == LABELS[label]
                else ExplainedLabel(LABELS[label], ())
            )

    def _encode(self, text: str, pieces: list[tuple[str, str]]) -> tuple[TokenTable, Labelling]:
        """A "sentence" of the table is a stretch that a word may run across."""
        syllables, gaps = zip(*pieces)
        starts = [0]
        if not JOINABLE.issuperset(gaps):
            starts += [i for i, gap in enumerate(gaps[:-1], 1) if gap not in JOINABLE]
        if has_address(text):  # An address is a word by itself.
            around = (
                at
                for i, syllable in enumerate(syllables)
                if has_address(syllable)
                for at in (i, i + 1)
            )
            starts = sorted({*starts, *around} - {len(pieces)})
        return self.featurizer.encode(syllables, ints([*starts, len(pieces)]))


def learn_segmentation(
    sentences: Sequence[Sequence[str]],
    listed: Sequence[Entry],
    templates: Sequence[Template],
    thresholds: Thresholds,
    functions: Functions,
) -> tuple[Dictionary, list[Rule]]:
    """Learn a dictionary and the rules of a tree from `sentences`, which are lists of words.

    listed: words for the dictionary besides those of the corpus.
    templates, thresholds: as for `learn_tree`.
    functions: gives the function that computes an attribute of a syllable.
    """
    pieces = {
        word: [piece for piece, _ in split_syllables(word)] for word in set().union(*sentences)
    }
    by_sentence = [[piece for word in words for piece in pieces[word]] for words in sentences]
    gold = ints([i > 0 for words in sentences for word in words for i in range(len(pieces[word]))])
    entries = {word: tuple(canonical(piece).lower() for piece in pieces[word]) for word in pieces}

    def count(part: Sequence[Sequence[str]]) -> Counter[Entry]:
        return Counter(entries[word] for words in part for word in words)

    counts, lengths = count(sentences), ints(list(map(len, by_sentence)))
    codebooks = [Codebook(name, growing=True) for name in attributes_of(templates)]
    sentence_of = run_of(offsets_of(lengths))

    def encode(_: Ints, held_out: Ints) -> Ints:
        """[syllable, attribute + 1]: the codes of one fold, and then its guessed labels.

        The dictionary is that of the other folds, so that the tree meets unknown words.
        """
        part = slice(sentence_of[held_out[0]], sentence_of[held_out[-1]] + 1)
        rest = Dictionary.learn(counts - count(sentences[part]), listed)
        table, guess = SyllableFeaturizer(codebooks, functions, rest).encode(
            list(chain.from_iterable(by_sentence[part])), offsets_of(lengths[part])
        )
        return np.vstack([table.codes, guess.ids]).T

    codes = ints(out_of_fold(consecutive_folds(len(sentences), _FOLDS)[sentence_of], encode).T)
    by_name = {codebook.attribute: codebook for codebook in codebooks}
    table = TokenTable(by_name, codes[:-1], {}, _starts_of_runs(by_sentence))
    guess = Labelling(LABELS, codes[-1])
    rules = learn_tree(table, guess, Labelling(LABELS, gold), templates, thresholds)
    return Dictionary.learn(counts, listed), rules


def _starts_of_runs(sentences: Sequence[Sequence[str]]) -> Ints:
    """The offsets of short runs of sentences, which the tree learns from as if each were one.

    At run time the text is not split into sentences. If it were in training, only an abbreviation's
    full stop would ever be followed by a word, and the tree would take every such stop for one. A
    sentence without a stop, such as a heading, ends its run.
    """
    goes_on = [
        # A quote may follow the stop.
        number % _SENTENCES_PER_RUN > 0 and STOP in map(role_of, sentence[-2:])
        for number, sentence in enumerate(sentences, 1)
    ]
    return offsets_of(list(map(len, sentences)))[~np.array([False, *goes_on[:-1], False])]


def _canonical_rule(rule: Rule) -> Rule:
    conditions = (respelt(condition, canonical) for condition in rule.conditions)
    return replace(rule, conditions=tuple(conditions))

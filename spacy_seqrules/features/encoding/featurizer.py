"""Turning Docs into a token table."""

import threading
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ...arrays import Floats, Ints, ints
from ...errors import SeqRulesError
from ...storage import require, unpack_strings
from .._table import ABSENT, place_in_sentences, read_windows
from ..codebook import Codebook, composed
from ..lexicons.pattern_lists import pack_patterns, unpack_patterns
from ..lexicons.word_classes import pack_functions, unpack_look_ups
from ..lexicons.word_lists import WordList
from ..table import TokenTable
from .attributes import (
    LAYOUT,
    MENTION_CASE,
    MENTION_LABEL,
    MENTION_NEIGHBOURS,
    MENTIONS,
    POSITION,
    POSITIONS,
    SPACE_AFTER,
    SPACY_ATTRIBUTES,
    WordFunction,
    word_function,
)
from .batch import Batch, gather
from .doc_columns import require_column
from .mentions import CASES, Mentions, describe_word
from .sentences import Splitting, is_line_break
from .spelling import OPENING_QUOTE, STRAIGHT_QUOTE, Spelling
from .token_arrays import DIRECTED_QUOTES, TokenArrays
from .type_cache import TypeCache

_MAX_PIECES_LENGTH = 16  # Training makes 3 characters at most.


class Featurizer:
    """Codes the attributes named by its codebooks.

    An attribute is built in, one of the user's `functions` of a word, one of the `word_lists`,
    or else a column in the Doc's `user_data`.
    """

    def __init__(
        self,
        vocab: Vocab,
        codebooks: Sequence[Codebook],
        *,
        functions: Mapping[str, WordFunction] | None = None,
        word_lists: Mapping[str, WordList] | None = None,
        spelling: Spelling | None = None,
        training_words: Sequence[str] = (),
        splitting: Splitting | None = None,
    ):
        names = [codebook.attribute for codebook in codebooks]
        self.vocab = vocab
        self.functions = {name: f for name, f in (functions or {}).items() if name in names}
        self.word_lists = {
            name: word_list for name, word_list in (word_lists or {}).items() if name in names
        }
        self.spelling = spelling or Spelling()
        self.splitting = splitting or Splitting()
        self.training_words = training_words  # Only scoring needs them as a set.
        of_words = {name: self.functions.get(name) or word_function(name, vocab) for name in names}
        self._word_functions = {name: f for name, f in of_words.items() if f is not None}
        self._token_columns = [name for name in names if name in (*SPACY_ATTRIBUTES, SPACE_AFTER)]
        # Attributes of words come first, so that one copy from the cache fills them all.
        ordered = sorted(
            codebooks, key=lambda codebook: codebook.attribute not in self._word_functions
        )
        self.codebooks = {codebook.attribute: codebook for codebook in ordered}
        self.mentions = [
            name
            for name in MENTIONS
            if name in names and name not in (*self.functions, *self.word_lists)
        ]
        self._lock = threading.Lock()
        self._clear_caches()

    @property
    def inputs(self) -> list[str]:
        """The annotation that a Doc must bring."""
        derived = {*self._word_functions, *self.word_lists, POSITION, *LAYOUT, *MENTIONS, "norm"}
        return [name for name in self.codebooks if name not in derived]

    @property
    def word_attributes(self) -> list[str]:
        """Those that the word alone decides, in the order of `describe_words`."""
        return list(self._word_functions)

    def with_codebooks(
        self, codebooks: Sequence[Codebook], functions: Mapping[str, WordFunction] | None = None
    ) -> "Featurizer":
        """A featurizer of other attributes or values, which reads words as this one does."""
        return Featurizer(
            self.vocab,
            codebooks,
            functions=functions or self.functions,
            word_lists=self.word_lists,
            spelling=self.spelling,
            training_words=self.training_words,
            splitting=self.splitting,
        )

    def fit(self, docs: Sequence[Doc]) -> Batch:
        """Encode training Docs, learning their values, their words and their spelling."""
        arrays = TokenArrays(docs, self._token_columns)
        _, first, counts = np.unique(arrays.words, return_index=True, return_counts=True)
        words: Counter[str] = Counter()
        for word, count in zip(arrays.strings(arrays.words, ints(first)), counts.tolist()):
            words[composed(word)] += count
        self.training_words = sorted({*self.training_words, *words})
        if not any(codebook.values for codebook in self.codebooks.values()):  # else inherited
            self.spelling = Spelling.learn(words)
        return self._learn_values(arrays)

    def survey(self, attributes: Iterable[str], docs: Sequence[Doc]) -> TokenTable:
        """A table with every value that the Docs have, and words read as this featurizer does."""
        featurizer = self.with_codebooks(list(map(Codebook, attributes)))
        return featurizer._learn_values(TokenArrays(docs, featurizer._token_columns)).table

    def recognizer(self) -> Callable[[str], bool] | None:
        """A test of whether training met a word, in any spelling. None if there was no training."""
        known, spell = set(self.training_words), self.spelling
        if spell(OPENING_QUOTE) in known:
            known.add(STRAIGHT_QUOTE)
        return (lambda word: composed(word) in known or spell(word) in known) if known else None

    def _learn_values(self, arrays: TokenArrays) -> Batch:
        self._clear_caches()
        for codebook in self.codebooks.values():
            codebook.growing = True
        try:
            return self._encode(arrays)
        finally:
            for codebook in self.codebooks.values():
                codebook.growing = False

    def encode(self, docs: Sequence[Doc], extra: Sequence[int] = ()) -> Batch:
        return self._encode(TokenArrays(docs, self._token_columns, extra))

    def _encode(self, arrays: TokenArrays) -> Batch:
        with self._lock:  # The caches change as new words arrive.
            cache = self._words
            types = cache.types_of(arrays.words, partial(self._spell, arrays), self.describe_words)
            roles = cache.codes[-1].take(types)
            tokens, starts = self.splitting.split(roles, arrays)
            if len(tokens) < len(types):
                types = types[tokens]
            codes = np.empty((len(self.codebooks), len(tokens)), dtype=np.int32)
            names, n_words = list(self.codebooks), len(self._word_functions)
            if len(tokens):
                cache.codes[:n_words].take(types, axis=1, out=codes[:n_words], mode="clip")
            factors = {names[row]: column[types] for row, column in cache.factors.items()}
            mentions = None
            if self.mentions:
                doc_starts = ints(np.searchsorted(tokens, arrays.offsets))
                mentions = Mentions.find(cache.codes[-2].take(types), doc_starts)
            for row, name in enumerate(names[n_words:], n_words):
                if mentions and name in self.mentions:
                    codes[row] = self._encode_mentions(name, mentions, types, starts)
                    continue
                if name in LAYOUT and name not in self.word_lists:
                    flags = _layout(name, arrays, roles, tokens)
                    codes[row] = self.codebooks[name].encode((False, True))[0][flags]
                    continue
                codes[row], scale = self._encode_column(name, arrays, types, tokens, starts)
                if scale is not None:
                    factors[name] = scale
        table = TokenTable(self.codebooks, codes, factors, starts)
        return Batch(arrays.docs, arrays.offsets, tokens, table, arrays.extra, arrays, mentions)

    def _encode_mentions(
        self, name: str, mentions: Mentions, types: Ints, starts: Ints
    ) -> Ints | int:
        if name == MENTION_CASE:
            return self.codebooks[name].encode(CASES)[0][mentions.case(starts)]
        if name == MENTION_LABEL:  # A CRF fills it in after its first pass.
            return ABSENT
        row = len(self._word_functions) + len(self.word_lists) + self._neighbours.index(name)
        place = ints([(0, MENTION_NEIGHBOURS[name])])
        return mentions.neighbours(
            read_windows(self._words.codes[row].take(types)[None], starts, place)[0]
        )

    @property
    def _neighbours(self) -> list[str]:
        return [name for name in self.mentions if name in MENTION_NEIGHBOURS]

    def _encode_column(
        self, name: str, arrays: TokenArrays, word_types: Ints, tokens: Ints, starts: Ints
    ) -> tuple[Ints, Floats | None]:
        """An attribute that the word alone does not decide."""
        codebook = self.codebooks[name]
        if name in SPACY_ATTRIBUTES:
            arrays.require(name, tokens)
            cache, keys = self._columns[name], arrays.columns[name]
            types = cache.types_of(
                keys.take(tokens),
                lambda fresh: arrays.strings(keys, tokens[fresh]),
                lambda strings: [codebook.encode([composed(string) or None for string in strings])],
            )
            return cache.codes[0].take(types), None
        if name == POSITION:
            if codebook.growing:
                codebook.encode(POSITIONS)
            return place_in_sentences(starts, *map(codebook.code, POSITIONS)), None
        if name in self.word_lists:
            row = len(self._word_functions) + list(self.word_lists).index(name)
            places = self.word_lists[name].match(self._words.codes[row].take(word_types), starts)
            return codebook.encode(self.word_lists[name].places)[0][places], None
        values = gather([require_column(doc, name) for doc in arrays.docs], tokens)
        return codebook.encode_column(values)

    def _spell(self, arrays: TokenArrays, places: Ints) -> list[str]:
        """The words at some places, with a straight quote as the curly one that it stands for."""
        words = arrays.strings(arrays.words, places)
        return list(map(DIRECTED_QUOTES.get, arrays.words[places].tolist(), words))

    def describe_words(self, words: list[str]) -> list[tuple[Ints, Floats | None]]:
        """The rows of the word cache: attributes, word lists, mentions, role in a sentence."""
        spelt = list(map(self.spelling, words))
        rows = [
            self.codebooks[name].encode(list(map(function, spelt)))
            for name, function in self._word_functions.items()
        ]
        for word_list in self.word_lists.values():
            rows.append((ints([word_list.number(composed(word)) for word in words]), None))
        rows += [
            self.codebooks[name].encode(list(map(str.lower, spelt))) for name in self._neighbours
        ]
        if self.mentions:
            rows.append((ints(list(map(describe_word, words))), None))
        return [*rows, (ints(list(map(self.splitting.role, words))), None)]

    def _clear_caches(self) -> None:
        of_mentions = len(self._neighbours) + bool(self.mentions)
        self._words = TypeCache(len(self._word_functions) + len(self.word_lists) + of_mentions + 1)
        self._columns = {name: TypeCache(1) for name in self._token_columns}

    def to_data(self) -> dict[str, Any]:
        return {
            "codebooks": {name: codebook.values for name, codebook in self.codebooks.items()},
            **pack_functions(self.functions),
            "word_lists": {name: word_list.entries for name, word_list in self.word_lists.items()},
            **pack_patterns(self.word_lists),
            "spelling": {"words": self.spelling.words, "pieces": self.spelling.pieces},
            "training_words": self.training_words,
            "sentences": self.splitting.to_data(),
        }

    @classmethod
    def from_data(
        cls, data: dict[str, Any], vocab: Vocab, functions: Mapping[str, WordFunction]
    ) -> "Featurizer":
        names = unpack_strings(data["functions"])
        if missing := [name for name in names if name not in functions]:
            raise SeqRulesError(
                f"The model was trained with the attribute {missing[0]!r}, but the component has "
                "no function for it. Name the function in the component's `attributes` setting."
            )
        words, pieces = data["spelling"]["words"], data["spelling"]["pieces"]
        require(
            all(unpack_strings([*words, *words.values(), *pieces, *pieces.values()])), "spelling"
        )
        # Pieces are replaced one after another, so a word could grow with each.
        require(len("".join(pieces.values())) <= _MAX_PIECES_LENGTH, "the spelling is too long")
        return cls(
            vocab,
            [Codebook(name, unpack_strings(values)) for name, values in data["codebooks"].items()],
            functions={name: functions[name] for name in names} | unpack_look_ups(data, vocab),
            word_lists={
                name: WordList(map(unpack_strings, entries))
                for name, entries in data["word_lists"].items()
            }
            | unpack_patterns(data, vocab),
            spelling=Spelling(words, pieces),
            training_words=unpack_strings(data["training_words"]),
            splitting=Splitting.from_data(data["sentences"]) if "sentences" in data else None,
        )


def _layout(name: str, arrays: TokenArrays, roles: Ints, tokens: Ints) -> Ints:
    """[token]: whether whitespace follows it, or a line break does. A Doc's end is both."""
    following = np.append(tokens[1:], len(roles))
    is_last = np.searchsorted(arrays.offsets, tokens, "right") != np.searchsorted(
        arrays.offsets, following, "right"
    )
    if name == SPACE_AFTER:
        return ints(is_last | (following > tokens + 1) | (arrays.columns[name][tokens] != 0))
    n_breaks = np.concatenate([[0], np.cumsum(is_line_break(roles))])
    return ints(is_last | (n_breaks[following] > n_breaks[tokens]))

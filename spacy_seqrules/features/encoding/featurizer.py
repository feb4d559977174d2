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
from .._table import ABSENT, read_windows
from ..codebook import Codebook, composed
from ..lexicons.pattern_lists import pack_patterns, unpack_patterns
from ..lexicons.word_classes import pack_functions, unpack_look_ups
from ..lexicons.word_lists import WordList
from ..table import TokenTable
from ._context import encode_layout, encode_positions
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
from .mentions import CASES, Mentions, mention_key
from .sentences import Splitting
from .spelling import OPENING_QUOTE, STRAIGHT_QUOTE, Spelling
from .token_arrays import DIRECTED_QUOTES, TokenArrays
from .type_cache import TypeCache

_MAX_PIECES_LENGTH = 16  # of all the replacements in a stored `Spelling`. Training makes 3 at most.
_MENTION_KEY, _ROLE = -2, -1  # the last two rows of the word cache: see `describe_words`


class Featurizer:
    """Encodes Docs as a token table, with one column for each of its codebooks.

    An attribute is built in, one of the user's `functions` of a word, one of the `word_lists`, or
    else a column in the Doc's `user_data`. Whatever depends on the word alone is computed once for
    each word type, and cached.

    codebooks: for each attribute, its values and their integer codes.
    spelling: normalizes a word to the training corpus's spelling, before its attributes are read.
    training_words: the distinct words of the training corpus.
    splitting: how Docs are split into the sequences that are labelled.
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
        self.training_words = training_words  # A list, as only scoring looks words up in it.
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
        """The attributes that a Doc must already have, such as "tag"."""
        derived = {*self._word_functions, *self.word_lists, POSITION, *LAYOUT, *MENTIONS, "norm"}
        return [name for name in self.codebooks if name not in derived]

    @property
    def word_attributes(self) -> list[str]:
        """The attributes that depend on the word alone, in the order of `describe_words`."""
        return list(self._word_functions)

    def with_codebooks(
        self, codebooks: Sequence[Codebook], functions: Mapping[str, WordFunction] | None = None
    ) -> "Featurizer":
        """A new featurizer with these codebooks, and this one's spelling, lists and splitting."""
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
        # A warm start, or any chunk after the first, keeps the spelling that its values are in.
        if not any(codebook.values for codebook in self.codebooks.values()):
            self.spelling = Spelling.learn(words)
        return self._learn_values(arrays)

    def encode_with_new_codebooks(
        self, attributes: Iterable[str], docs: Sequence[Doc]
    ) -> TokenTable:
        """A table of the `attributes`, whose codebooks hold just the values that the Docs have.

        This featurizer's own codebooks stay unchanged.
        """
        featurizer = self.with_codebooks(list(map(Codebook, attributes)))
        return featurizer._learn_values(TokenArrays(docs, featurizer._token_columns)).table

    def known_word_predicate(self) -> Callable[[str], bool] | None:
        """A function that tells whether a word occurred in training, as written or normalized.

        Returns None if there are no training words.
        """
        known, spell = set(self.training_words), self.spelling
        if spell(OPENING_QUOTE) in known:
            known.add(STRAIGHT_QUOTE)
        return (lambda word: composed(word) in known or spell(word) in known) if known else None

    def _learn_values(self, arrays: TokenArrays) -> Batch:
        """Encode, and add every new value to its codebook."""
        self._clear_caches()
        for codebook in self.codebooks.values():
            codebook.growing = True
        try:
            return self._encode(arrays)
        finally:
            for codebook in self.codebooks.values():
                codebook.growing = False

    def encode(self, docs: Sequence[Doc], extra: Sequence[int] = ()) -> Batch:
        """The Docs with their token table. `extra` lists spaCy attributes for `Batch.extra`."""
        return self._encode(TokenArrays(docs, self._token_columns, extra))

    def _encode(self, arrays: TokenArrays) -> Batch:
        with self._lock:  # The caches change as new words arrive.
            # 1. Find each token's word type, drop whitespace, and split into sentences.
            cache = self._words
            words_at = partial(self._words_at, arrays)
            types = cache.types_of(arrays.words, words_at, self.describe_words)
            roles = cache.codes[_ROLE].take(types)
            tokens, starts = self.splitting.split(roles, arrays)
            if len(tokens) < len(types):
                types = types[tokens]

            # 2. Copy the attributes of words from the cache.
            codes = np.empty((len(self.codebooks), len(tokens)), dtype=np.int32)
            names, n_cached = list(self.codebooks), len(self._word_functions)
            if len(tokens):
                cache.codes[:n_cached].take(types, axis=1, out=codes[:n_cached], mode="clip")
            factors = {names[row]: column[types] for row, column in cache.factors.items()}

            # 3. Compute the attributes that depend on the context.
            mentions = None
            if self.mentions:
                keys = cache.codes[_MENTION_KEY].take(types)
                mentions = Mentions.find(keys, _doc_starts(arrays, tokens))
            for row, name in enumerate(names[n_cached:], n_cached):
                if mentions and name in self.mentions:
                    codes[row] = self._encode_mentions(name, mentions, types, starts)
                elif name in LAYOUT and name not in self.word_lists:
                    codes[row] = self._encode_layout(name, arrays, roles, tokens)
                else:
                    codes[row], reals = self._encode_column(name, arrays, types, tokens, starts)
                    if reals is not None:
                        factors[name] = reals
        table = TokenTable(self.codebooks, codes, factors, starts)
        return Batch(arrays.docs, arrays.offsets, tokens, table, arrays.extra, arrays, mentions)

    def _encode_layout(self, name: str, arrays: TokenArrays, roles: Ints, tokens: Ints) -> Ints:
        """[token]: the codes of `space_after` or `line_break`."""
        spaces = np.ascontiguousarray(arrays.columns[name]) if name == SPACE_AFTER else None
        codes = self.codebooks[name].codes_of((False, True))
        return encode_layout(roles, spaces, tokens, _doc_starts(arrays, tokens), codes)

    def _encode_mentions(
        self, name: str, mentions: Mentions, types: Ints, starts: Ints
    ) -> Ints | int:
        """[token]: the codes of an attribute about the word's other mentions in its Doc."""
        if name == MENTION_CASE:
            return self.codebooks[name].codes_of(CASES)[mentions.case(starts)]
        if name == MENTION_LABEL:  # A CRF fills it in after its first pass.
            return ABSENT
        first_row = len(self._word_functions) + len(self.word_lists)
        row = first_row + self._neighbour_attributes.index(name)
        words = self._words.codes[row].take(types)
        (neighbours,) = read_windows(words[None], starts, ints([(0, MENTION_NEIGHBOURS[name])]))
        return mentions.neighbours(neighbours)

    @property
    def _neighbour_attributes(self) -> list[str]:
        """Those of `mention_before` and `mention_after` that are in use."""
        return [name for name in self.mentions if name in MENTION_NEIGHBOURS]

    def _encode_column(
        self, name: str, arrays: TokenArrays, word_types: Ints, tokens: Ints, starts: Ints
    ) -> tuple[Ints, Floats | None]:
        """Encode a spaCy attribute, the position, a word list or a column in `user_data`.

        word_types: [token], the index of each token's word in the word cache.
        tokens: [token], the index of each token in `arrays`, which include whitespace.
        starts: the sentences' offsets among those tokens.

        Returns the codes [token], and the real values [token] if the attribute has any.
        """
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
            return encode_positions(starts, codebook.codes_of(POSITIONS)), None
        if name in self.word_lists:
            row = len(self._word_functions) + list(self.word_lists).index(name)
            places = self.word_lists[name].match(self._words.codes[row].take(word_types), starts)
            return codebook.codes_of(self.word_lists[name].places)[places], None
        values = gather([require_column(doc, name) for doc in arrays.docs], tokens)
        return codebook.encode_column(values)

    def _words_at(self, arrays: TokenArrays, places: Ints) -> list[str]:
        """The words at these token indexes. A straight quote becomes an opening or closing one."""
        words = arrays.strings(arrays.words, places)
        return list(map(DIRECTED_QUOTES.get, arrays.words[places].tolist(), words))

    def describe_words(self, words: list[str]) -> list[tuple[Ints, Floats | None]]:
        """Compute the word cache's entries for some words.

        Returns a list of rows. Each is a pair: the codes [word], and real values [word] or None.
        The rows come in this order:

        1. Each attribute in `word_attributes`.
        2. The word's number in each word list.
        3. Its code as a neighbour, for each of `mention_before` and `mention_after` in use.
        4. Its `mention_key`, if any attribute of mentions is in use.
        5. Its role in sentence splitting.
        """
        spelt = list(map(self.spelling, words))
        rows = [
            self.codebooks[name].encode(list(map(function, spelt)))
            for name, function in self._word_functions.items()
        ]
        for word_list in self.word_lists.values():
            rows.append((ints([word_list.number(composed(word)) for word in words]), None))
        rows += [
            self.codebooks[name].encode(list(map(str.lower, spelt)))
            for name in self._neighbour_attributes
        ]
        if self.mentions:
            rows.append((ints(list(map(mention_key, words))), None))
        return [*rows, (ints(list(map(self.splitting.role, words))), None)]

    def _clear_caches(self) -> None:
        n_mention_rows = len(self._neighbour_attributes) + bool(self.mentions)
        n_rows = len(self._word_functions) + len(self.word_lists) + n_mention_rows + 1  # the role
        self._words = TypeCache(n_rows)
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
        """The reverse of `to_data`. `functions` are the user's, of which only names are stored."""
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


def _doc_starts(arrays: TokenArrays, tokens: Ints) -> Ints:
    """[doc + 1]: the Docs' offsets among `tokens`, which leave out whitespace."""
    return ints(np.searchsorted(tokens, arrays.offsets))

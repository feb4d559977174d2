"""Cutting words into the pieces that a pretrained model knows."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from ...arrays import Ints, ints

_MAX_CHARACTERS = 100  # of a word. The rest, as of a long URL, says little.


class WordPieces:
    """Wraps a tokenizer of the `tokenizers` package, whose interface changed in its version 1."""

    def __init__(self, tokenizer: Any):
        self._is_compiled = hasattr(tokenizer, "compile")
        if self._is_compiled:
            tokenizer.padding = tokenizer.truncation = None
            tokenizer = tokenizer.compile()
        else:
            tokenizer.no_padding()
            tokenizer.no_truncation()
        self._tokenizer = tokenizer

    def __call__(self, words: Sequence[str]) -> tuple[Ints, Ints]:
        """The ids of all the words' pieces, concatenated, and for each the index of its word."""
        # The space marks a word's start for byte-level tokenizers.
        spaced = [f" {word[:_MAX_CHARACTERS]}" for word in words]
        encode = self._tokenizer.encode  # Not encode_batch, whose threads do not survive a fork.
        if not self._is_compiled:
            pieces = encode(spaced, is_pretokenized=True, add_special_tokens=False)
            return ints(pieces.ids), ints(pieces.word_ids)
        ids = [encode(word, add_special_tokens=False).ids for word in spaced]
        owners = ints(range(len(ids))).repeat(list(map(len, ids)))
        return ints(list(chain.from_iterable(ids))), owners

    def special_tokens(self) -> tuple[list[int], list[int]]:
        """The ids that go before a sentence, and after it, such as [CLS] and [SEP]."""
        marked = list(self._tokenizer.encode("a").ids)
        bare = list(self._tokenizer.encode("a", add_special_tokens=False).ids)
        first = marked.index(bare[0])
        return marked[:first], marked[first + len(bare) :]

"""Cutting a stream of Examples into chunks, and joining the chunks once they are encoded."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from spacy.training import Example

from ...arrays import Ints, ints, offsets_of
from ...errors import SeqRulesError
from ...features._keys import KeyIndex
from ...features.encoding.batch import Batch
from ...features.encoding.mentions import Mentions
from ...features.table import TokenTable, Words

START_TOKENS = 300_000  # A larger corpus is streamed, and its plan is made from this many.
_CHUNK_TOKENS = 150_000


def take_chunk(examples: Iterator[Example], n_tokens: int | None = None) -> list[Example]:
    """Take `examples` until they have `n_tokens` or run out. The default is START_TOKENS."""
    taken, left = [], n_tokens or START_TOKENS
    for example in examples:
        if not isinstance(example, Example):
            raise SeqRulesError("Training needs Example objects. Wrap each Doc in an Example.")
        taken.append(example)
        if (left := left - len(example)) <= 0:
            break
    return taken


def chunks_of(examples: Iterator[Example]) -> Iterator[list[Example]]:
    while chunk := take_chunk(examples, min(_CHUNK_TOKENS, START_TOKENS)):
        yield chunk


def join_batches(batches: Iterable[Batch]) -> Batch:
    """One batch with the tables, words and mentions of all, but without Docs or whitespace.

    Each of the `batches` is released before the next is made, so few Docs are in memory at once.
    """
    tables, doc_lengths, mentions, word_types = [], [], [], []
    # `index` numbers the word types in order of appearance. `keys` and `spellings` get the hash and
    # the string of each new type, since the Docs will not be there to ask.
    index, keys = KeyIndex(), []
    spellings: list[str] = []
    for batch in batches:
        tables.append(batch.table)
        doc_lengths.append(np.diff(batch.doc_starts))
        mentions += [batch.mentions] if batch.mentions else []
        words = batch.with_words().table.words
        assert words is not None
        word_types.append(index.add(words.keys))
        found, firsts = np.unique(word_types[-1], return_index=True)
        new = ints(firsts[found >= len(spellings)])
        keys.append(words.keys[new])
        spellings += words.strings(new)

    def spell(places: Ints) -> list[str]:
        return list(map(spellings.__getitem__, places.tolist()))

    types = np.concatenate(word_types)
    table = replace(TokenTable.join(tables), words=Words(np.concatenate(keys)[types], types, spell))
    offsets, tokens = offsets_of(np.concatenate(doc_lengths)), ints(np.arange(len(table)))
    no_columns = np.empty((len(table), 0), dtype=np.uint64)
    return Batch((), offsets, tokens, table, no_columns, mentions=_joined(mentions))


def _joined(parts: list[Mentions]) -> Mentions | None:
    if not parts:
        return None
    # A part has fewer groups than tokens, so shifting by tokens also keeps group numbers distinct.
    shifts = offsets_of([part.n_tokens for part in parts]).tolist()
    return Mentions(
        np.concatenate([part.tokens + shift for part, shift in zip(parts, shifts)]),
        np.concatenate([part.groups + shift for part, shift in zip(parts, shifts)]),
        np.concatenate([part.cases for part in parts]),
        shifts[-1],
    )

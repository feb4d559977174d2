"""A corpus too large to hold as Docs. Its start decides the settings; the rest is only coded."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from spacy.attrs import ORTH
from spacy.tokens import Doc
from spacy.training import Example

from ...arrays import Ints, ints
from ...features._keys import KeyIndex
from ...features.encoding.batch import Batch
from ...features.encoding.doc_columns import joined_array
from ...features.labelling import Labelling
from ...features.table import TokenTable, Words

START_TOKENS = 300_000
_CHUNK_TOKENS = 150_000


class Coded(NamedTuple):
    table: TokenTable
    gold: Labelling
    word_sum: int  # of the words' hashes, for a fingerprint


def sum_of_words(docs: Iterable[Doc]) -> int:
    return int(joined_array(docs, [ORTH]).sum())


def take_start(examples: Iterator[Example], n_tokens: int | None = None) -> list[Example]:
    taken, left = [], n_tokens or START_TOKENS
    for example in examples:
        taken.append(example)
        left -= len(example) if isinstance(example, Example) else 0
        if left <= 0:
            break
    return taken


def chunks_of(examples: Iterator[Example]) -> Iterator[list[Example]]:
    while chunk := take_start(examples, min(_CHUNK_TOKENS, START_TOKENS)):
        yield chunk


def join_batches(batches: Iterable[tuple[Batch, Labelling]]) -> Coded:
    """One table with its words. No batch is kept, and so no Doc."""
    tables, golds, word_sum = [], [], 0
    index, numbers = KeyIndex(), []
    keys = [np.empty(0, dtype=np.uint64)]
    spelt: list[str] = []
    for batch, gold in batches:
        tables.append(batch.table)
        golds.append(gold)
        word_sum += sum_of_words(batch.docs)
        words = batch.with_words().table.words
        assert words is not None
        numbers.append(index.add(words.keys))
        found, firsts = np.unique(numbers[-1], return_index=True)
        fresh = ints(firsts[found >= len(spelt)])
        keys.append(words.keys[fresh])
        spelt += words.strings(fresh)

    def spell(places: Ints) -> list[str]:
        return list(map(spelt.__getitem__, places.tolist()))

    types = np.concatenate(numbers)
    table = replace(TokenTable.join(tables), words=Words(np.concatenate(keys)[types], types, spell))
    return Coded(table, Labelling.join(golds), word_sum)

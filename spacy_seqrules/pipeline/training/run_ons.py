"""Joining some training sentences, as they will be joined in raw text.

A headline or a row of a table ends without a stop, so the sentence splitter misses its end. A model
trained only on gold sentences then mistakes the next sentence's capitalized first word for a name.
"""

from dataclasses import replace

import numpy as np

from ...arrays import ints
from ...features._table import CLOSER, STOP
from ...features.encoding._context import encode_positions
from ...features.encoding.attributes import POSITION, POSITIONS
from ...features.encoding.batch import Batch
from ...features.encoding.sentences import role_of
from ...features.table import TokenTable

_JOINED_SHARE = 0.3


def with_run_ons(table: TokenTable, batch: Batch) -> TokenTable:
    """The batch's `table`, with some random sentences that lack a stop joined to the next.

    Sentences of different Docs are never joined. The attribute `position` is computed again.
    """
    words, inner = batch.with_words().table.words, table.starts[1:-1]
    assert words is not None
    lacks_stop = [
        word != '"' and role_of(word) not in (STOP, CLOSER) for word in words.strings(inner - 1)
    ]
    is_drawn = np.random.default_rng(0).random(len(inner)) < _JOINED_SHARE
    starts_doc = np.isin(inner, batch.doc_starts)
    joined = inner[np.array(lacks_stop, dtype=bool) & is_drawn & ~starts_doc]
    table = replace(table, starts=ints(np.setdiff1d(table.starts, joined)))
    if (codebook := table.codebooks.get(POSITION)) is None:
        return table
    places = encode_positions(table.starts, codebook.codes_of(POSITIONS))
    return table.with_column(codebook, places)

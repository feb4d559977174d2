"""From a token table to each token's scores, without adding up the same weights over and over.

Most templates read a single token: its word, its affixes, its tag. What they add to the scores of
a token some places away depends only on that token's type, which is all its codes together. So it
is summed once for each type and offset, and kept as a row. The scores of the word's embedding go
into the same rows.
"""

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, ints
from ..features._keys import KeyIndex
from ..features._table import AFTER, BEFORE, FIRST_VALUE, read_windows
from ..features.encoding.attributes import MENTIONS
from ..features.encoding.crfsuite_features import NamedFeatures
from ..features.index import FeatureIndex
from ..features.pretrained.sources import Embeddings, Source
from ..features.table import Firings, TokenTable, Words
from ._type_rows import add_rows, type_keys
from .dense import DenseInput, DenseLayer
from .emission import SparseEmissions, aligned_zeros

MAX_ROW_BYTES = 2**25  # Past this the rows start afresh, so endless text needs no endless memory.
_MIN_TYPES = 16_000  # With room for fewer, as with hundreds of labels, rows would not be met again.


class EmissionCache:
    def __init__(
        self,
        features: FeatureIndex | NamedFeatures,
        emissions: SparseEmissions,
        dense: Sequence[tuple[Source, Floats]] = (),
    ):
        self._features, self._emissions, self._dense = features, emissions, dense
        self._rows = None
        if isinstance(features, FeatureIndex) and not features.is_weighted:
            static = next((pair for pair in dense if isinstance(pair[0], Embeddings)), None)
            rows = _TypeRows(features, emissions, static)
            self._rows = rows if rows.pay_off else None

    def __call__(self, table: TokenTable) -> Floats:
        """[token, output]"""
        if self._rows is None or table.factors or not len(table):
            scores, rest = self._emissions.scores(self._features.fire(table)), self._dense
        else:
            scores = self._rows.scores(table)
            rest = [pair for pair in self._dense if not isinstance(pair[0], Embeddings)]
        for source, weights in rest if len(table) else ():
            n_labels = weights.shape[1] // len(source.offsets)
            DenseLayer(DenseInput.of(source, table), table.starts, n_labels).add_scores(
                weights, scores
            )
        return scores


class _TypeRows:
    def __init__(
        self, index: FeatureIndex, emissions: SparseEmissions, static: tuple[Any, Floats] | None
    ):
        self._index, self._emissions, self._static = index, emissions, static
        by_offset: dict[int, list[int]] = {
            offset: [] for offset in (static[0].offsets if static else ())
        }
        attributes: set[str] = set()
        others = []
        for slot, template in enumerate(index.templates):
            offsets = {atom.offset for atom in template.observed} or {0}
            # What depends on the rest of the Doc would split each word into many types.
            if len(offsets) == 1 and not any(atom.attribute in MENTIONS for atom in template.atoms):
                by_offset.setdefault(offsets.pop(), []).append(slot)
                attributes.update(atom.attribute for atom in template.observed)
            else:
                others.append(slot)
        self._slots, self._other_slots = list(map(ints, by_offset.values())), ints(others)
        self._neighbours = ints([(0, offset) for offset in by_offset]).reshape(-1, 2)
        self._columns = ints([n for n, name in enumerate(index.codebooks) if name in attributes])
        self._shape = len(by_offset), emissions.layout.width
        self._max_types = MAX_ROW_BYTES // (4 * max(len(by_offset), 1) * emissions.layout.width)
        n_saved = len(index.templates) - len(others) - len(by_offset)
        self.pay_off = self._max_types >= _MIN_TYPES and n_saved >= len(by_offset)
        self.pay_off |= static is not None and self._max_types >= _MIN_TYPES // 16
        self._lock = threading.Lock()
        self._types: KeyIndex | None = None
        self._rows: Floats = aligned_zeros(0).reshape(0, *self._shape)  # [type, offset, output]

    def scores(self, table: TokenTable) -> Floats:
        scores = self._emissions.scores(self._index.fire(table, self._other_slots))
        with self._lock:
            types = self._types_of(table.codes, table.words)
            add_rows(scores, self._rows, read_windows(types[None], table.starts, self._neighbours))
        return scores

    def _types_of(self, codes: Ints, words: Words | None) -> Ints:
        """Numbered as values are in a column, so that BEFORE and AFTER have rows too."""
        if self._types is None or len(self._types) > self._max_types:
            for edge in (BEFORE, AFTER):
                self._store(np.full((len(codes), 1), edge, dtype=np.int32), edge)
            self._types = KeyIndex()
        keys = type_keys(codes, self._columns)
        if self._static and words:
            keys ^= words.keys
        types = self._types.find(keys)
        if types[types.argmin()] < 0:
            unknown = np.flatnonzero(types < 0)
            fresh = unknown[np.sort(np.unique(keys[unknown], return_index=True)[1])]
            # Stored before they are indexed, so that a failure leaves no type without its rows.
            self._store(codes.take(fresh, axis=1), FIRST_VALUE + len(self._types))
            if self._static and words:
                self._add_embeddings(words.strings(ints(fresh)), FIRST_VALUE + len(self._types))
            types[unknown] = self._types.add(keys[unknown])
        return types + np.int32(FIRST_VALUE)

    def _add_embeddings(self, words: list[str], first: int) -> None:
        assert self._static is not None
        source, weights = self._static
        products = (source.of_words(words) @ weights).reshape(len(words), len(source.offsets), -1)
        self._rows[first : first + len(words), : products.shape[1], : products.shape[2]] += products

    def _store(self, codes: Ints, first: int) -> None:
        if (stop := first + codes.shape[1]) > len(self._rows):
            # The system gives memory only to the rows that are written.
            room = max(stop, self._max_types) * 5 // 4
            grown = aligned_zeros(room * math.prod(self._shape)).reshape(room, *self._shape)
            grown[:first] = self._rows[:first] if len(self._rows) else 0
            self._rows = grown
        for offset, slots in enumerate(self._slots):
            firings = Firings(self._index.fire_alone(codes, slots))
            self._rows[first:stop, offset] = self._emissions.scores(firings) if len(slots) else 0

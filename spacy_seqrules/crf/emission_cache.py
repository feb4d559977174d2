"""Emission scores for a token table, with a cache of partial sums for each type of token.

Most templates read a single token: its word, its affixes, its tag. What they add to the scores of a
token at some offset depends only on that token's type, which is all its codes together. So it is
summed once for each type and offset, and cached as a row, along with the scores of the word's
embedding:

    scores[t] = sum over offsets o of rows[type[t + o], o] + the other templates' weights at t
"""

import math
import threading
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints, ints
from ..features._keys import KeyIndex
from ..features._table import AFTER, BEFORE, FIRST_VALUE, read_windows
from ..features.encoding.attributes import MENTIONS
from ..features.encoding.crfsuite_features import NamedFeatures
from ..features.index import FeatureIndex
from ..features.pretrained.sources import Embeddings, Source
from ..features.table import FiredFeatures, TokenTable, Words
from ._type_rows import add_rows, type_keys
from .dense import DenseInput, DenseLayer
from .emission import SparseEmissions, aligned_zeros

MAX_ROW_BYTES = 2**25  # The cache is emptied when it is this full.
_MIN_TYPES = 16_000  # With room for fewer, as with hundreds of labels, most look-ups would miss.


class EmissionCache:
    """Scores tokens, through the cache if that saves work. `dense` pairs sources and weights."""

    def __init__(
        self,
        features: FeatureIndex | NamedFeatures,
        emissions: SparseEmissions,
        dense: Sequence[tuple[Source, Floats]] = (),
    ):
        self._features, self._emissions, self._dense = features, emissions, dense
        self._rows = None
        if isinstance(features, FeatureIndex) and not features.is_weighted:
            static = ((s, weights) for s, weights in dense if isinstance(s, Embeddings))
            rows = _TypeRows(features, emissions, next(static, None))
            self._rows = rows if rows.is_worthwhile else None

    def __call__(self, table: TokenTable) -> Floats:
        """The scores [token, output]."""
        if self._rows is None or table.factors or not len(table):
            scores, uncached = self._emissions.scores(self._features.fire(table)), self._dense
        else:
            scores = self._rows.scores(table)
            uncached = [(s, weights) for s, weights in self._dense if not isinstance(s, Embeddings)]
        for source, weights in uncached if len(table) else ():
            n_labels = weights.shape[1] // len(source.offsets)
            layer = DenseLayer(DenseInput.of(source, table), table.starts, n_labels)
            layer.add_scores(weights, scores)
        return scores


class _TypeRows:
    """The cache: for each type of token and each offset, the summed weights [output]."""

    def __init__(
        self,
        index: FeatureIndex,
        emissions: SparseEmissions,
        embeddings: tuple[Embeddings, Floats] | None,
    ):
        self._index, self._emissions, self._embeddings = index, emissions, embeddings
        # The templates that read one token, by its offset. The embeddings' offsets come first.
        by_offset: dict[int, list[int]] = {
            offset: [] for offset in (embeddings[0].offsets if embeddings else ())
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
        self._slots_by_offset, self._other_slots = list(map(ints, by_offset.values())), ints(others)
        self._neighbours = ints([(0, offset) for offset in by_offset]).reshape(-1, 2)
        self._columns = ints([n for n, name in enumerate(index.codebooks) if name in attributes])
        self._shape = len(by_offset), emissions.layout.width
        self._max_types = MAX_ROW_BYTES // (4 * max(len(by_offset), 1) * emissions.layout.width)
        # A token adds one row for each offset, in place of one feature for each cached template.
        n_saved = len(index.templates) - len(others) - len(by_offset)
        self.is_worthwhile = self._max_types >= _MIN_TYPES and n_saved >= len(by_offset)
        self.is_worthwhile |= embeddings is not None and self._max_types >= _MIN_TYPES // 16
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
        """[token]: its row in the cache, which is computed if its type is new.

        Types are numbered from FIRST_VALUE, as codes are, so that BEFORE and AFTER have rows too.
        """
        if self._types is None or len(self._types) > self._max_types:
            for edge in (BEFORE, AFTER):
                self._store(np.full((len(codes), 1), edge, dtype=np.int32), edge)
            self._types = KeyIndex()
        keys = type_keys(codes, self._columns)
        if self._embeddings and words:
            keys ^= words.keys
        types = self._types.find(keys)
        if types[types.argmin()] < 0:
            unknown = np.flatnonzero(types < 0)
            new = unknown[np.sort(np.unique(keys[unknown], return_index=True)[1])]
            # Stored before they are indexed, so that a failure leaves no type without its rows.
            self._store(codes.take(new, axis=1), FIRST_VALUE + len(self._types))
            if self._embeddings and words:
                self._add_embeddings(words.strings(ints(new)), FIRST_VALUE + len(self._types))
            types[unknown] = self._types.add(keys[unknown])
        return types + np.int32(FIRST_VALUE)

    def _add_embeddings(self, words: list[str], first: int) -> None:
        assert self._embeddings is not None
        source, weights = self._embeddings
        products = (source.of_words(words) @ weights).reshape(len(words), len(source.offsets), -1)
        self._rows[first : first + len(words), : products.shape[1], : products.shape[2]] += products

    def _store(self, codes: Ints, first: int) -> None:
        """Compute the rows, from `first` on, of the types with these `codes` [column, type]."""
        if (stop := first + codes.shape[1]) > len(self._rows):
            # The system gives memory only to the rows that are written.
            capacity = max(stop, self._max_types) * 5 // 4
            grown = aligned_zeros(capacity * math.prod(self._shape)).reshape(capacity, *self._shape)
            grown[:first] = self._rows[:first] if len(self._rows) else 0
            self._rows = grown
        for offset, slots in enumerate(self._slots_by_offset):
            firings = FiredFeatures(self._index.fire_alone(codes, slots))
            self._rows[first:stop, offset] = self._emissions.scores(firings) if len(slots) else 0

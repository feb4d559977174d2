"""Features that Python code names, as the users of python-crfsuite write them.

A token's item is a list of names, or a dict. There {"a": 2.0} is the feature "a" with the value 2,
{"a": "b"} is "a:b" with the value 1, and a dict or list within puts "a:" before its own names.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from spacy.tokens import Token

from ...arrays import Bools
from ...errors import SeqRulesError
from ...storage import require, unpack_strings
from ..table import FiredFeatures, NamedFiredFeatures, TokenTable
from ..templates.conditions import quote
from ._names import NameIndex
from .batch import Batch

# From a sentence's tokens to one item for each.
FeatureFunction = Callable[[list[Token]], Sequence[Any]]


class NamedFeatures:
    """Features that are known by their names. It takes the place of a `FeatureIndex` in a CRF."""

    def __init__(self, names: Iterable[str] = ()):
        self._index = NameIndex(names)
        self.names = self._index.names

    def __len__(self) -> int:
        return len(self.names)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.names,)

    @classmethod
    def collect(cls, table: TokenTable, min_count: int) -> "NamedFeatures":
        """The table's features that fire at least `min_count` times."""
        assert table.named is not None
        names, (features, _) = table.named
        counts = np.bincount(features[features >= 0], minlength=len(names))
        return cls(names[feature] for feature in np.flatnonzero(counts >= min_count))

    def read(self, items: Iterable[Any], *, grow: bool = False) -> FiredFeatures:
        """The features of one item for each token. With `grow`, new names are added."""
        numbers, values, offsets = self._index.read(items, grow)
        if not np.isfinite(values).all():
            name = self.names[numbers[np.isfinite(values).argmin()]]
            raise SeqRulesError(f"The feature {name!r} is not finite. Give it a finite value.")
        counts = np.diff(offsets)
        used = np.arange(counts.max(initial=1)) < counts[:, None]
        features, factors = np.full(used.shape, -1, np.int32), np.ones(used.shape, np.float32)
        features[used], factors[used] = numbers, values
        return FiredFeatures(features, factors)

    def apply(self, function: FeatureFunction, batch: Batch, *, grow: bool = False) -> Batch:
        """The batch, with the function's features in its table."""
        firings = without_zeros(self.read(_items(function, batch), grow=grow))
        return replace(
            batch, table=replace(batch.table, named=NamedFiredFeatures(self.names, firings))
        )

    def fire(self, table: TokenTable) -> FiredFeatures:
        """The table's features in this object's numbering, with -1 for those that it lacks."""
        assert table.named is not None, "apply() comes first"
        names, firings = table.named
        if names is self.names:
            return firings
        numbers = np.append(self._index.find(names), np.int32(-1))
        return firings._replace(features=numbers[firings.features])

    def subset(self, keep: Bools) -> "NamedFeatures":
        return NamedFeatures(self.names[feature] for feature in np.flatnonzero(keep))

    def describe(self, feature: int) -> str:
        return quote(self.names[feature])

    def to_data(self) -> dict[str, Any]:
        return {"names": self.names}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "NamedFeatures":
        features = cls(unpack_strings(data["names"]))
        require(len(features) == len(data["names"]), "a feature is listed twice")
        return features


def without_zeros(firings: FiredFeatures) -> FiredFeatures:
    """Drop the features whose value is 0, and the factors if all the rest are 1.

    Boolean features then need no factors, which makes training much faster.
    """
    features, factors = firings
    if factors is None:
        return firings
    is_zero = factors == 0
    are_binary = (is_zero | (factors == 1)).all()
    return FiredFeatures(np.where(is_zero, np.int32(-1), features), None if are_binary else factors)


def _items(function: FeatureFunction, batch: Batch) -> Iterator[Any]:
    """Yield each token's item, a sentence at a time: a whole corpus's dicts take gigabytes."""
    tokens = batch.gather([list(doc) for doc in batch.docs])
    for start, stop in pairwise(batch.table.starts.tolist()):
        items = list(function(tokens[start:stop]))
        if len(items) != stop - start:
            raise SeqRulesError(
                f"The feature function gave {len(items)} items for {stop - start} tokens. "
                "Return one list or dict for each token."
            )
        yield from items

"""Features that a Python function names, as the users of python-crfsuite write them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from spacy.tokens import Token

from ...arrays import ints
from ...errors import SeqRulesError
from ...storage import unpack_strings
from ..table import Firings, TokenTable
from ..templates.conditions import quote
from .batch import Batch

# From a sentence's tokens to one item for each: a list of names, or a dict.
FeatureFunction = Callable[[list[Token]], Sequence[Any]]


class NamedFeatures:
    def __init__(self, names: Sequence[str]):
        self.names = list(names)
        self._numbers = {name: number for number, name in enumerate(names)}

    def __len__(self) -> int:
        return len(self.names)

    def apply(self, function: FeatureFunction, batch: Batch) -> Batch:
        """The batch, with the function's features in its table."""
        tokens = batch.gather([list(doc) for doc in batch.docs])
        found = []
        for start, stop in pairwise(batch.table.starts.tolist()):
            items = list(function(tokens[start:stop]))
            if len(items) != stop - start:
                raise SeqRulesError(
                    f"The feature function gave {len(items)} items for {stop - start} tokens. "
                    "Return one list or dict for each token."
                )
            found += [
                [pair for pair in _flatten(item) if pair[0] in self._numbers] for item in items
            ]
        counts = ints(list(map(len, found)))
        used = np.arange(counts.max(initial=1)) < counts[:, None]
        features, factors = np.full(used.shape, -1, np.int32), np.ones(used.shape, np.float32)
        features[used] = [self._numbers[name] for item in found for name, _ in item]
        with np.errstate(over="ignore"):
            factors[used] = [value for item in found for _, value in item]
        if not np.isfinite(factors).all():
            name = self.names[features[~np.isfinite(factors)][0]]
            raise SeqRulesError(f"The feature {name!r} is not finite. Give it a finite value.")
        return replace(batch, table=replace(batch.table, named=Firings(features, factors)))

    def fire(self, table: TokenTable) -> Firings:
        assert table.named is not None, "apply() comes first"
        return table.named

    def describe(self, feature: int) -> str:
        return quote(self.names[feature])

    def to_data(self) -> dict[str, Any]:
        return {"names": self.names}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "NamedFeatures":
        return cls(unpack_strings(data["names"]))


def _flatten(item: Any, prefix: str = "") -> Iterator[tuple[str, float]]:
    """An item's names and values, as python-crfsuite spells them."""
    if not isinstance(item, Mapping):
        yield from ((prefix + _text(name), 1.0) for name in item)
        return
    for key, value in item.items():
        if isinstance(value, Mapping | list | set):
            yield from _flatten(value, f"{prefix}{_text(key)}:")
        elif isinstance(value, str | bytes):
            yield f"{prefix}{_text(key)}:{_text(value)}", 1.0
        else:
            yield prefix + _text(key), float(value)


def _text(name: str | bytes) -> str:
    return name.decode("utf-8") if isinstance(name, bytes) else name

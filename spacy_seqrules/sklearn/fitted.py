"""A trained model, as the estimator uses and shows it."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import islice
from typing import Any, TypeVar

import pycrfsuite

from ..arrays import Bools
from ..crf.crfsuite_file import CRFsuiteModel
from ..crf.model import CRF
from ..features.encoding.crfsuite_features import NamedFeatures
from ..features.table import TokenTable
from ..storage import pack, unpack
from .inputs import Items, make_table, sentences_of

_FORMAT, _VERSION = "CRF estimator", 1
_BATCH = 256  # sentences: enough to hide Python's costs, few enough for the cache

T = TypeVar("T")


class FittedModel:
    def __init__(self, model: CRF):
        assert isinstance(model.features, NamedFeatures)
        self.model, self.features = model, model.features

    def label(self, X: Iterable[Items]) -> list[list[str]]:
        names = self.model.labels
        return self._by_sentence(
            X, lambda table: map(names.__getitem__, self.model.predict(table).ids.tolist())
        )

    def marginals(self, X: Iterable[Items]) -> list[list[dict[str, float]]]:
        def of_tokens(table: TokenTable) -> Iterable[dict[str, float]]:
            rows = self.model.posteriors(table).marginals.clip(max=1).tolist()
            return (dict(zip(self.model.labels, row)) for row in rows)

        return self._by_sentence(X, of_tokens)

    @cached_property
    def state_features(self) -> dict[tuple[str, str], float]:
        return self._named_weights(self.features.names, ~self._exported.is_transition)

    @cached_property
    def transition_features(self) -> dict[tuple[str, str], float]:
        return self._named_weights(self._exported.labels, self._exported.is_transition)

    @cached_property
    def content(self) -> bytes:
        """CRFsuite's model file."""
        return self._exported.to_bytes()

    @cached_property
    def tagger(self) -> Any:
        return _Tagger(self.content)

    @cached_property
    def _exported(self) -> CRFsuiteModel:
        return CRFsuiteModel.of_model(self.model)

    def _named_weights(self, names: list[str], chosen: Bools) -> dict[tuple[str, str], float]:
        """The `chosen` weights by (source, label). `names` are those of the sources."""
        model = self._exported
        columns = (part[chosen].tolist() for part in (model.sources, model.targets, model.values))
        return {(names[source], model.labels[y]): weight for source, y, weight in zip(*columns)}

    def _by_sentence(
        self, X: Iterable[Items], of_tokens: Callable[[TokenTable], Iterable[T]]
    ) -> list[list[T]]:
        """Run `of_tokens`, which gives a result for each token, in batches. Split by sentence."""
        stream = sentences_of(X)
        results: list[list[T]] = []
        while batch := list(islice(stream, _BATCH)):
            found = iter(of_tokens(make_table(self.features, batch)) if any(batch) else ())
            results += (list(islice(found, len(items))) for items in batch)
        return results

    def __getstate__(self) -> bytes:
        """Versioned data, so that a pickle depends on no other class of this package."""
        return pack(_FORMAT, _VERSION, self.model.to_data())

    def __setstate__(self, state: bytes) -> None:
        def read(data: dict[str, Any]) -> FittedModel:
            return FittedModel(CRF.from_data(data, {}))

        vars(self).update(vars(unpack(state, _FORMAT, _VERSION, read, source="the estimator")))


class _Tagger(pycrfsuite.Tagger):
    def __init__(self, content: bytes):
        self._content = content  # CRFsuite reads it in place, so it must live as long.
        self.open_inmemory(content)

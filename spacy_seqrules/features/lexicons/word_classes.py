"""Attributes of a word that are looked up in data, which is saved with the model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from spacy.vocab import Vocab

from ..encoding.attributes import WordFunction
from .clusters import Clusters
from .training_lookups import UsualLabels
from .vectors import VectorClusters


class WordClasses(Protocol):
    """Data that gives a word a class under each of its `attributes`, such as Brown clusters."""

    @property
    def attributes(self) -> list[str]: ...

    def look_up(self, attribute: str, word: str) -> str | None: ...

    def to_data(self) -> dict[str, Any]: ...

    @classmethod
    def from_data(cls, data: dict[str, Any], vocab: Vocab) -> "WordClasses": ...


_KINDS: dict[str, type[WordClasses]] = {
    "clusters": Clusters,
    "usual_labels": UsualLabels,
    "vectors": VectorClusters,
}


@dataclass(frozen=True)
class LookUp:
    """One attribute of some word classes, as a function of the word."""

    classes: WordClasses
    attribute: str

    def __call__(self, word: str) -> str | None:
        return self.classes.look_up(self.attribute, word)


def functions_of(*sources: WordClasses) -> dict[str, WordFunction]:
    return {name: LookUp(source, name) for source in sources for name in source.attributes}


def pack_functions(functions: Mapping[str, WordFunction]) -> dict[str, Any]:
    """What to store of word functions: a user's by its name, and a `LookUp` with its data."""
    kinds = {kind: name for name, kind in _KINDS.items()}
    used: dict[WordClasses, list[str]] = {}
    for name, function in functions.items():
        if isinstance(function, LookUp):
            used.setdefault(function.classes, []).append(name)
    return {
        "functions": [name for name, f in functions.items() if not isinstance(f, LookUp)],
        "word_classes": [
            {"kind": kinds[type(classes)], "attributes": names, "data": classes.to_data()}
            for classes, names in used.items()
        ],
    }


def unpack_look_ups(data: dict[str, Any], vocab: Vocab) -> dict[str, WordFunction]:
    functions: dict[str, WordFunction] = {}
    for stored in data.get("word_classes", ()):
        offered = functions_of(_KINDS[stored["kind"]].from_data(stored["data"], vocab))
        functions |= {name: offered[name] for name in stored["attributes"]}
    return functions

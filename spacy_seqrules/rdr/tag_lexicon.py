"""An initial labeller for chunks: the commonest label for a tag, given the tag before it."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import Ints
from ..errors import SeqRulesError
from ..features._table import FIRST_VALUE
from ..features.codebook import Codebook
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Edge
from ..features.templates.notation import Atom
from ..rules.counting import ConjunctionCounter
from ..storage import require, unpack_strings

MAX_TAGS = 16_000  # The table of their pairs then takes a gigabyte.
_MIN_PAIR_SUPPORT = 5
_START = ""  # as the tag before a sentence


@dataclass(frozen=True)
class TagLexicon:
    default: str  # the label for an unknown tag
    by_tag: dict[str, str]  # tag -> its commonest label
    by_pair: dict[str, dict[str, str]]  # tag -> previous tag -> label, where that differs

    style: ClassVar[str] = "tags"

    @property
    def labels(self) -> tuple[str, ...]:
        of_pairs = (
            label for by_previous in self.by_pair.values() for label in by_previous.values()
        )
        return tuple(sorted({self.default, *self.by_tag.values(), *of_pairs}))

    @classmethod
    def learn(cls, table: TokenTable, attribute: str, gold: Labelling) -> "TagLexicon":
        """Count the labels of each tag and pair of tags. `attribute` holds the tags."""
        atoms, tags, names = atoms_of(attribute), table.codebooks[attribute], gold.names
        counter = ConjunctionCounter(table, gold, atoms)
        singles, pairs = counter.count(atoms[1:]), counter.count(atoms)
        by_tag = {tags[code]: names[label] for (code,), label in zip(singles.codes, singles.labels)}
        by_pair: dict[str, dict[str, str]] = {}
        for (before, code), label, support in zip(pairs.codes, pairs.labels, pairs.support):
            if support >= _MIN_PAIR_SUPPORT and names[label] != by_tag[tags[code]]:
                previous = tags[before] if before >= FIRST_VALUE else _START
                by_pair.setdefault(tags[code], {})[previous] = names[label]
        return cls(names[counter.count([]).labels[0]], by_tag, by_pair)

    def compile(self, tags: Codebook) -> Ints:
        """The lexicon as a table [previous tag's code, tag's code] of indices into `labels`.

        The codebook must have all the tags of `by_tag`.
        """
        if len(tags.values) > MAX_TAGS:
            raise SeqRulesError(
                f"There are {len(tags.values):,} tags, and a chunker's lexicon takes {MAX_TAGS:,} "
                "at most. Check that the right column is read as the tags, or merge the rare ones."
            )
        numbers = {label: number for number, label in enumerate(self.labels)}
        labels = np.full((len(tags), len(tags)), numbers[self.default], dtype=np.int32)
        for tag, label in self.by_tag.items():
            labels[:, tags.code(tag)] = numbers[label]
        for tag, by_previous in self.by_pair.items():
            for previous, label in by_previous.items():
                before = Edge.START.value if previous == _START else tags.code(previous)
                labels[before, tags.code(tag)] = numbers[label]
        return labels

    def to_data(self) -> dict[str, Any]:
        return {"style": self.style, **vars(self)}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "TagLexicon":
        lexicon = cls(data["default"], data["by_tag"], data["by_pair"])
        require(all(unpack_strings([*lexicon.labels, *lexicon.by_tag])), "a label or tag is empty")
        return lexicon


def atoms_of(attribute: str) -> list[Atom]:
    """What the lexicon reads: the tag before, and the token's own."""
    return [Atom(attribute, -1), Atom(attribute, 0)]

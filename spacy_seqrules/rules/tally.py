"""Learning exceptions greedily, with counts that are updated rather than recomputed."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Ints, Keys, ints
from ..features._keys import KeyIndex
from ..features._table import ABSENT
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Condition
from ..features.templates.notation import Template
from .counting import ConjunctionCounter


class Contexts:
    """The context dictionary: all that some templates read of each token."""

    def __init__(
        self,
        table: TokenTable,
        gold: Labelling,
        templates: Sequence[Template],
        predictions: Mapping[str, Labelling],
    ):
        self.templates = list(templates)
        atoms = list(dict.fromkeys(atom for template in templates for atom in template.atoms))
        self._counter = ConjunctionCounter(table, gold, atoms, predictions=predictions)
        # The last row pads the shorter templates.
        self._codes = np.vstack([self._counter.codes(atoms), np.ones((1, len(table)), np.int32)])
        width = max(1, *(len(template.atoms) for template in templates))
        self._rows = ints(
            [
                [*map(atoms.index, template.atoms), *[-1] * (width - len(template.atoms))]
                for template in templates
            ]
        )

    def keys(self, cases: Ints, templates: Ints | slice = slice(None)) -> tuple[Keys, Bools]:
        """[template, case]: a hash of the conjunction that holds there, and whether one does."""
        contexts, rows = self._codes[:, cases].astype(np.uint64), self._rows[templates]
        keys = np.repeat(np.arange(1, len(rows) + 1, dtype=np.uint64)[:, None], len(cases), axis=1)
        holds, known = np.ones(keys.shape, dtype=bool), contexts != ABSENT
        for place in rows.T:
            keys *= np.uint64(0x9E3779B97F4A7C15)
            keys += contexts[place]
            holds &= known[place]
        return keys, holds

    def conditions(self, template: int, token: int) -> tuple[Condition, ...]:
        atoms = self.templates[template].atoms
        return self._counter.conditions(atoms, self._counter.codes_at(atoms, token))


class Tally:
    """The counts behind every candidate exception to one label, over the cases that have it so far.

    A candidate is a conjunction with another label. Of the cases that it matches, `a` should have
    that label, and `b` are right as they are. Candidates are numbered in the order of templates.
    """

    def __init__(self, keys: Keys, holds: Bools, gold: Ints, label: int, least_a: int):
        self._is_right, self._remaining = gold == label, np.ones(len(gold), dtype=bool)
        usable, index = holds & ~self._is_right, KeyIndex()
        pairs = (
            index.add(keys[usable]).astype(np.int64) << 32
            | np.broadcast_to(gold, keys.shape)[usable]
        )
        self._conjunctions = index.find(keys.ravel()).reshape(keys.shape)  # -1 if never wrong
        right = self._conjunctions[:, self._is_right]
        self._b = np.bincount(right[right >= 0], minlength=len(index))

        pairs, first, numbers, a = np.unique(
            pairs, return_index=True, return_inverse=True, return_counts=True
        )
        keep = a >= least_a  # `a` only ever falls.
        self.a, self.labels, self._conjunction = (
            a[keep],
            pairs[keep] & 0xFFFFFFFF,
            pairs[keep] >> 32,
        )
        self.templates = np.nonzero(usable)[0][first[keep]]
        self._candidates = np.full(keys.shape, -1, dtype=np.int32)  # the one that mends each case
        self._candidates[usable] = np.where(keep, np.cumsum(keep) - 1, -1)[numbers]

    @property
    def b(self) -> NDArray[np.intp]:
        return self._b[self._conjunction]

    def matches(self, candidate: int) -> Ints:
        """The remaining cases that it matches."""
        holds = self._conjunctions[self.templates[candidate]] == self._conjunction[candidate]
        return ints(np.flatnonzero(holds & self._remaining))

    def remove(self, cases: Ints) -> None:
        """Later candidates no longer see these."""
        self._remaining[cases] = False
        for counts, numbers in (
            (self.a, self._candidates[:, cases]),
            (self._b, self._conjunctions[:, cases[self._is_right[cases]]]),
        ):
            np.subtract.at(counts, numbers[numbers >= 0], 1)

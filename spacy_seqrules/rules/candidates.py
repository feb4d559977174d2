"""Candidate rules and their counts, for the learners that add exceptions greedily: ALLiS and RDR.

A case is a training token. The counts are updated as rules cover cases, and never recomputed.
"""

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

_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio


class ContextDictionary:
    """What some templates read at each token. `predictions` supplies `guess` and `label`."""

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
        self._rows = ints(  # [template, place]: a row of `_codes`
            [
                [*map(atoms.index, template.atoms), *[-1] * (width - len(template.atoms))]
                for template in templates
            ]
        )

    def keys(self, cases: Ints, templates: Ints | slice = slice(None)) -> tuple[Keys, Bools]:
        """Identify the conjunction that each template yields at each case.

        Returns two arrays [template, case]: a polynomial hash of the template's position and its
        atoms' codes, and whether there is a conjunction at all, which needs every atom to have a
        value.
        """
        contexts, rows = self._codes[:, cases].astype(np.uint64), self._rows[templates]
        keys = np.repeat(np.arange(1, len(rows) + 1, dtype=np.uint64)[:, None], len(cases), axis=1)
        holds, known = np.ones(keys.shape, dtype=bool), contexts != ABSENT
        for place in rows.T:
            keys *= _HASH_MULTIPLIER
            keys += contexts[place]
            holds &= known[place]
        return keys, holds

    def conditions(self, template: int, token: int) -> tuple[Condition, ...]:
        """The conjunction that a template yields at a token."""
        atoms = self.templates[template].atoms
        return self._counter.conditions(atoms, self._counter.codes_at(atoms, token))


class CandidateCounts:
    """The candidate exceptions to a rule, counted over the cases that the rule covers.

    A candidate is a conjunction with a label other than the rule's. Candidates are numbered in the
    order of their templates. The attributes are arrays [candidate]:

    labels, templates: its label, and the row of `keys` that it comes from.
    n_fixed: the cases that it matches and whose gold label it gives (a, in the RDR papers).
    n_broken: the cases that it matches and that the rule gets right (b).
    """

    def __init__(self, keys: Keys, holds: Bools, gold: Ints, label: int, min_fixed: int):
        """Count every candidate that fixes at least `min_fixed` cases.

        keys, holds [template, case]: from `ContextDictionary.keys`.
        gold [case]: the right labels.
        label: the rule's.
        """
        self._is_right, self._remaining = gold == label, np.ones(len(gold), dtype=bool)

        # 1. Number the conjunctions that hold at some wrong case. No other could fix anything.
        fixable, index = holds & ~self._is_right, KeyIndex()
        conjunctions = index.add(keys[fixable]).astype(np.int64)
        self._conjunctions = index.find(keys.ravel()).reshape(keys.shape)  # -1 for any other

        # 2. What a candidate breaks depends on its conjunction alone, whatever its label.
        at_right = self._conjunctions[:, self._is_right]
        self._n_right = np.bincount(at_right[at_right >= 0], minlength=len(index))

        # 3. Each distinct (conjunction, gold label) among the wrong cases is a candidate.
        n_labels = int(gold.max(initial=0)) + 1
        pairs = conjunctions * n_labels + np.broadcast_to(gold, keys.shape)[fixable]
        pairs, first, numbers, n_fixed = np.unique(
            pairs, return_index=True, return_inverse=True, return_counts=True
        )
        keep = n_fixed >= min_fixed  # The counts only ever fall.
        self.n_fixed = n_fixed[keep]
        self._conjunction_of, self.labels = np.divmod(pairs[keep], n_labels)
        self.templates = np.nonzero(fixable)[0][first[keep]]
        self._fixed_by = np.full(keys.shape, -1, dtype=np.int32)  # [template, case]: a candidate
        self._fixed_by[fixable] = np.where(keep, np.cumsum(keep) - 1, -1)[numbers]

    def __len__(self) -> int:
        return len(self.n_fixed)

    @property
    def n_broken(self) -> NDArray[np.intp]:
        return self._n_right[self._conjunction_of]

    def matches(self, candidate: int) -> Ints:
        """The remaining cases that a candidate matches, as indices into `gold`."""
        holds = self._conjunctions[self.templates[candidate]] == self._conjunction_of[candidate]
        return ints(np.flatnonzero(holds & self._remaining))

    def remove(self, cases: Ints) -> None:
        """Take cases out of all the counts, once a chosen rule covers them."""
        self._remaining[cases] = False
        for counts, numbers in (
            (self.n_fixed, self._fixed_by[:, cases]),
            (self._n_right, self._conjunctions[:, cases[self._is_right[cases]]]),
        ):
            np.subtract.at(counts, numbers[numbers >= 0], 1)

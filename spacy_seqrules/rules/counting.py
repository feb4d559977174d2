"""The conjunction counter: which combinations of values occur, where, and with what labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints, ints, offsets_of
from ..features._table import ABSENT, FIRST_VALUE
from ..features.codebook import Codebook
from ..features.index import number_combinations
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Condition
from ..features.templates.notation import Atom
from ._counting import commonest_labels, sort_into_groups
from .finder import label_codes


@dataclass(frozen=True)
class Conjunctions:
    """Those of one template."""

    atoms: tuple[Atom, ...]
    codes: Ints  # [conjunction, atom]
    offsets: Ints  # [conjunction + 1], into `tokens`
    tokens: Ints  # those at which each holds, ascending
    labels: Ints  # [conjunction]: the commonest among its tokens
    support: Ints  # [conjunction]: how many of them have that label

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def matches(self) -> Ints:
        return np.diff(self.offsets)


class ConjunctionCounter:
    """Counts over the labelled tokens. Threads may share a counter."""

    def __init__(
        self,
        table: TokenTable,
        labelling: Labelling,
        atoms: Sequence[Atom],
        *,
        predictions: Mapping[str, Labelling] | None = None,
        pad: bool = True,
    ):
        """`predictions` supplies `guess` and `label`. Without `pad`, no atom reads an edge."""
        for name, predicted in (predictions or {}).items():
            codebooks = {**table.codebooks, name: Codebook(name, predicted.names)}
            codes = np.vstack([table.codes, label_codes(predicted.ids)])
            table = TokenTable(codebooks, codes, {}, table.starts)
        self.labelling = labelling
        self._codebooks = table.codebooks
        self._rows = {atom: row for row, atom in enumerate(atoms)}
        self._windows = table.windows(atoms)
        if not pad:
            self._windows[self._windows < FIRST_VALUE] = ABSENT

    def codes(self, atoms: Sequence[Atom]) -> Ints:
        """[atom, token]"""
        return self._windows[[self._rows[atom] for atom in atoms]]

    def codes_at(self, atoms: Sequence[Atom], token: int) -> list[int]:
        return [int(self._windows[self._rows[atom], token]) for atom in atoms]

    def count(self, atoms: Sequence[Atom], *, min_matches: int = 1) -> Conjunctions:
        numbers, codes = number_combinations(self.codes(atoms))
        labelled = self.labelling.ids != MISSING
        sizes = np.bincount(numbers[labelled], minlength=len(codes))
        keep = (sizes >= max(min_matches, 1)) & (codes != ABSENT).all(axis=1)
        groups = ints(np.where(keep, np.cumsum(keep) - 1, -1))[numbers]
        groups[~labelled] = -1
        offsets = offsets_of(sizes[keep])
        tokens = sort_into_groups(groups, offsets)
        commonest = commonest_labels(offsets, tokens, self.labelling.ids, len(self.labelling.names))
        return Conjunctions(tuple(atoms), codes[keep], offsets, tokens, *commonest)

    def conditions(self, atoms: Sequence[Atom], codes: Sequence[int]) -> tuple[Condition, ...]:
        """A conjunction as it is read: from left to right."""
        pairs = sorted(zip(atoms, codes), key=lambda pair: pair[0].offset)
        return tuple(
            Condition.decode(atom, code, self._codebooks[atom.attribute]) for atom, code in pairs
        )

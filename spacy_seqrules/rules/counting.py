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
    """The conjunctions of one template that occur in a corpus, with their tokens and labels."""

    atoms: tuple[Atom, ...]
    codes: Ints  # [conjunction, atom]
    offsets: Ints  # [conjunction + 1], into `tokens`
    tokens: Ints  # the tokens at which each conjunction holds, ascending
    labels: Ints  # [conjunction]: the commonest among its tokens
    support: Ints  # [conjunction]: how many of them have that label

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def matches(self) -> Ints:
        """[conjunction]: the number of tokens at which it holds."""
        return np.diff(self.offsets)


class ConjunctionCounter:
    """Counts conjunctions of `atoms` over a table's labelled tokens. Threads may share one.

    predictions: the labellings that atoms on `guess` and `label` read.
    pad: whether an atom outside the sentence reads START or END. If not, it has no value.
    """

    def __init__(
        self,
        table: TokenTable,
        labelling: Labelling,
        atoms: Sequence[Atom],
        *,
        predictions: Mapping[str, Labelling] | None = None,
        pad: bool = True,
    ):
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
        """[atom, token]: the code that each atom reads."""
        return self._windows[[self._rows[atom] for atom in atoms]]

    def codes_at(self, atoms: Sequence[Atom], token: int) -> list[int]:
        return [int(self._windows[self._rows[atom], token]) for atom in atoms]

    def count(self, atoms: Sequence[Atom], *, min_matches: int = 1) -> Conjunctions:
        """Each combination of the atoms' values that `min_matches` labelled tokens or more have."""
        numbers, codes = number_combinations(self.codes(atoms))
        labelled = self.labelling.ids != MISSING
        sizes = np.bincount(numbers[labelled], minlength=len(codes))
        keep = (sizes >= max(min_matches, 1)) & (codes != ABSENT).all(axis=1)
        # [token]: its conjunction's number among those kept, or -1
        groups = ints(np.where(keep, np.cumsum(keep) - 1, -1))[numbers]
        groups[~labelled] = -1
        offsets = offsets_of(sizes[keep])
        tokens = sort_into_groups(groups, offsets)
        commonest = commonest_labels(offsets, tokens, self.labelling.ids, len(self.labelling.names))
        return Conjunctions(tuple(atoms), codes[keep], offsets, tokens, *commonest)

    def conditions(self, atoms: Sequence[Atom], codes: Sequence[int]) -> tuple[Condition, ...]:
        """Decode the atoms' codes into conditions, ordered by offset."""
        pairs = sorted(zip(atoms, codes), key=lambda pair: pair[0].offset)
        return tuple(
            Condition.decode(atom, code, self._codebooks[atom.attribute]) for atom, code in pairs
        )

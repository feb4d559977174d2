"""Associations as features of a CRF: plain (section 4.1 of the paper) or weighted (4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import SeqRulesError
from ..features.index import MinedFeatures
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..features.templates.notation import Atom, Template
from .mining import Miner


@dataclass(frozen=True)
class AssociationFeatures:
    """Mines associations in a training corpus, and returns their conditions as CRF features."""

    miner: Miner
    weighted: bool = False  # Then a feature's value is usupp - support + 2, rather than 1.

    def __post_init__(self) -> None:
        if self.weighted and self.miner.usupp is None:
            raise SeqRulesError("The value of a weighted association depends on usupp. Set it.")

    def __call__(
        self, table: TokenTable, gold: Labelling, *, atoms: Sequence[Atom]
    ) -> MinedFeatures:
        groups = self.miner(table, gold, atoms).groups
        support = np.concatenate(
            [[], *(group.support for group in groups)], dtype=np.float32, casting="unsafe"
        )
        return MinedFeatures(
            [Template(group.atoms) for group in groups],
            [group.codes for group in groups],
            (self.miner.usupp or 0) - support + 2 if self.weighted else np.ones_like(support),
        )

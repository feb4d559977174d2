"""The features that a model knows: for each template, the combinations of values, numbered.

An atom is an attribute at an offset, such as lower[-1], and a template is a conjunction of atoms. A
feature is a template with a value for each atom, and it "fires" at the tokens that have those. At
most one feature of a template fires at a token, so each token has one "slot" for each template.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, Keys, ints, offsets_of
from ..storage import pack_array, require, unpack_floats, unpack_ints, unpack_strings
from ..threads import ThreadPool
from ._index import Lookup
from ._keys import KeyIndex
from ._table import ABSENT, read_windows
from .codebook import NUMBER, Codebook
from .table import FiredFeatures, TokenTable, locate
from .templates.conditions import Condition
from .templates.notation import Template


def number_combinations(codes: Ints) -> tuple[Ints, Ints]:
    """Number the distinct columns of `codes` [atom, token] in order of appearance.

    Returns each token's number, and the combinations themselves as [number, atom].
    """
    # A column's key has its codes as digits. Radices are odd, so past 64 bits it is a good hash.
    keys: Keys = np.zeros(codes.shape[1], dtype=np.uint64)
    for column in codes:
        keys *= np.uint64((int(column.max(initial=0)) + 1) | 1)
        np.add(keys, column, out=keys, dtype=np.uint64, casting="unsafe")
    index = KeyIndex()
    numbers = index.add(keys)
    example = np.empty(len(index), dtype=np.intp)
    example[numbers] = np.arange(len(numbers), dtype=np.int32)
    return numbers, np.ascontiguousarray(codes[:, example].T)


class MinedFeatures(NamedTuple):
    """Features from association mining: chosen combinations of further templates' values."""

    templates: list[Template]
    combinations: list[Ints]  # for each template, [feature, atom]
    values: Floats  # [feature]: its value when it fires


class FeatureIndex:
    """Numbers features consecutively, template by template, and finds those that fire.

    offsets: [template + 1], the number of each template's first feature.
    places: [atom, 2], the column and the offset of each distinct atom.
    is_weighted: whether any mined feature has a value other than 1.
    """

    def __init__(
        self,
        templates: Sequence[Template],
        combinations: Sequence[Ints],
        codebooks: Mapping[str, Codebook],
        mined: MinedFeatures | None = None,
        scales: Mapping[str, float] | None = None,
    ):
        """`scales` multiply the real values of attributes, so that those are about 1."""
        self.scales = dict(scales or {})
        self.own_templates, self.mined = list(templates), mined
        self._n_own = sum(map(len, combinations))  # The mined features come after these.
        if mined is not None:
            templates = [*templates, *mined.templates]
            combinations = [*combinations, *mined.combinations]
        self.templates = list(templates)
        self.combinations = list(combinations)  # for each template, [feature, observed atom]
        self.codebooks = codebooks
        self.offsets = offsets_of([len(known) for known in combinations])
        self._atoms = list(
            dict.fromkeys(atom for template in templates for atom in template.observed)
        )
        self._atoms_of_slots = [
            [self._atoms.index(atom) for atom in template.observed] for template in templates
        ]
        sizes = [len(codebooks[atom.attribute]) for atom in self._atoms]
        self.lookup = Lookup(self._atoms_of_slots, sizes, self.combinations)
        self.is_weighted = mined is not None and bool((mined.values != 1).any())
        self.places = locate(codebooks, self._atoms)
        self._all_slots = ints(range(len(templates)))
        self._firsts: list[int] = self.offsets.tolist()

    def __len__(self) -> int:
        return int(self.offsets[-1])

    @classmethod
    def collect(
        cls,
        table: TokenTable,
        templates: Sequence[Template],
        *,
        min_count: int = 1,
        known: "FeatureIndex | None" = None,
        mined: MinedFeatures | None = None,
        threads: int = 1,
    ) -> "FeatureIndex":
        """The features that fire at least `min_count` times, and all those of `known`."""
        inherited = dict(zip(known.templates, known.combinations)) if known else {}

        def find(template: Template) -> Ints:
            numbers, combinations = number_combinations(table.windows(template.observed))
            keep = (np.bincount(numbers) >= min_count) & (combinations != ABSENT).all(axis=1)
            combinations = combinations[keep]
            if template in inherited:
                # They come first, so that an inherited feature keeps its place in its template.
                both = np.concatenate([inherited[template], combinations])
                combinations = number_combinations(both.T)[1]
            return combinations

        with ThreadPool(threads) as pool:
            combinations = pool.share(find, templates)
        scales = {name: _scale(table, name) for name in table.factors}
        if known:  # Inherited weights fit only the scales that they were trained with.
            scales |= {
                name: known.scales.get(name, 1) for name in scales if name in known.codebooks
            }
        return cls(templates, combinations, table.codebooks, mined, scales)

    def fire(self, table: TokenTable, slots: Ints | None = None) -> FiredFeatures:
        """The features that fire at each token, for all the templates or for those in `slots`.

        The table must have been encoded with this index's codebooks. A feature's factor is the
        product of its mined value and its atoms' scaled real values, where it has those.
        """
        slots = self._all_slots if slots is None else slots
        windows = read_windows(table.codes, table.starts, self.places)
        features = self.lookup(windows, slots)
        if not table.factors and not self.is_weighted:
            return FiredFeatures(features)
        factors = np.ones(features.shape, dtype=np.float32)
        if self.mined is not None:
            is_mined = features >= self._n_own
            factors[is_mined] = self.mined.values[features[is_mined] - self._n_own]
        for column, slot in enumerate(slots):
            for row in self._atoms_of_slots[slot]:
                if (name := self._atoms[row].attribute) in table.factors:
                    is_number = windows[row] == self.codebooks[name].code(NUMBER)
                    scale = np.where(is_number, self.scales.get(name, 1), 1).astype(np.float32)
                    values = table.window_factors(self._atoms[row], windows[row])
                    factors[:, column] *= values * scale
        return FiredFeatures(features, factors)

    def fire_alone(self, codes: Ints, slots: Ints) -> Ints:
        """[token, slot]: the features of templates that read a single token, ignoring its offset.

        `codes` is [column, token].
        """
        return self.lookup(codes[self.places[:, 0]], slots)

    def conditions(self, feature: int) -> list[Condition]:
        """What must hold for the feature to fire."""
        slot = bisect_right(self._firsts, feature) - 1
        codes = self.combinations[slot][feature - self._firsts[slot]].tolist()
        return [
            Condition.decode(atom, code, self.codebooks[atom.attribute])
            for atom, code in zip(map(self._atoms.__getitem__, self._atoms_of_slots[slot]), codes)
        ]

    def describe(self, feature: int) -> str:
        return " AND ".join(map(str, self.conditions(feature))) + (
            "  # association" if feature >= self._n_own else ""
        )

    def subset(self, keep: Bools) -> "FeatureIndex":
        """An index of the features that the mask `keep` selects, renumbered."""
        parts = np.split(keep, self.offsets[1:-1])
        kept = [combinations[part] for combinations, part in zip(self.combinations, parts)]
        values = None if self.mined is None else self.mined.values[keep[self._n_own :]]
        return _with_mined(
            self.templates, kept, self.codebooks, len(self.own_templates), values, self.scales
        )

    def to_data(self) -> dict[str, Any]:
        return {
            "templates": [str(template) for template in self.templates],
            "combinations": [pack_array(known) for known in self.combinations],
            "scales": self.scales,
            "own_templates": len(self.own_templates),
            "mined_values": None if self.mined is None else pack_array(self.mined.values),
        }

    @classmethod
    def from_data(cls, data: dict[str, Any], codebooks: Mapping[str, Codebook]) -> "FeatureIndex":
        templates = [Template.parse(text) for text in unpack_strings(data["templates"])]
        require(len(templates) == len(data["combinations"]), "a template has no features")
        combinations = [
            unpack_ints(
                packed,
                (-1, len(template.observed)),
                below=[len(codebooks[atom.attribute]) for atom in template.observed],
            )
            for template, packed in zip(templates, data["combinations"])
        ]
        require(all(known.shape[1] or len(known) <= 1 for known in combinations), "a second bias")
        n_own, values = data["own_templates"], data["mined_values"]
        require(0 <= n_own <= len(templates) and (values or n_own == len(templates)), "templates")
        if values is not None:
            values = unpack_floats(values, (sum(map(len, combinations[n_own:])),))
        scales = {name: float(scale) for name, scale in data.get("scales", {}).items()}
        require(all(0 < scale < 1e38 for scale in scales.values()), "a scale is out of range")
        return _with_mined(templates, combinations, codebooks, n_own, values, scales)


def _with_mined(
    templates: list[Template],
    combinations: list[Ints],
    codebooks: Mapping[str, Codebook],
    n_own: int,
    values: Floats | None,
    scales: Mapping[str, float],
) -> FeatureIndex:
    """An index in which the templates after the first `n_own` are mined, with these `values`."""
    mined = (
        None if values is None else MinedFeatures(templates[n_own:], combinations[n_own:], values)
    )
    return FeatureIndex(templates[:n_own], combinations[:n_own], codebooks, mined, scales)


def _scale(table: TokenTable, attribute: str) -> float:
    """1 / the root mean square of an attribute's real values, or 1 if that is near 1 already."""
    is_number = table.column(attribute) == table.codebooks[attribute].code(NUMBER)
    values = table.factors[attribute][is_number].astype(np.float64)
    size = float(np.sqrt(np.mean(values**2))) if values.any() else 1.0
    return 1.0 if 0.1 <= size <= 10 else min(1 / size, 1e37)

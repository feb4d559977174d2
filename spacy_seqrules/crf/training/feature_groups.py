"""Features that fire together, summed once an iteration rather than once a token.

A word determines its affixes and its shape, and a trigram of tags determines its bigrams. The slots
of such templates form a group, and each combination of their features that occurs is a "type". In
each iteration, a type's weights are summed into one dense row, which is stored after the weights. A
token then has one feature for the whole group: its type.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints, ints
from ...features.index import number_combinations
from ...features.table import FiredFeatures
from .._emission import Emissions
from ..emission import EmissionLayout
from .problem import Sequences

_SAMPLE = 8192  # tokens on which the groups are chosen
_TOKENS_PER_TYPE = 2.5  # at least, in that sample. With fewer, a group would save nothing.
_GROWTH = 1.15  # A slot may join a group if that multiplies its number of types by no more.
_WIDEST = 96  # labels. With more, a dense row costs more than the sparse features that it sums.


class GroupedFeatures(NamedTuple):
    emissions: Emissions  # for the features, then for the types
    firings: FiredFeatures  # with one slot for each group. Types are numbered after the features.
    members: Ints  # [type, slot]: its features, padded with -1
    first_row: int  # where the types' rows start among the weights
    size: int  # of the weights with those rows


def group_features(sequences: Sequences, layout: EmissionLayout) -> GroupedFeatures:
    """The sentences' features, grouped if that saves work.

    The firings are a new array, which the kernel may overwrite.
    """
    width, n_features = layout.dense_width, len(layout.places)
    if sequences.factors is not None or layout.width > min(width, _WIDEST):
        firings = FiredFeatures(sequences.fired(range(sequences.n_slots)), sequences.factors)
        return GroupedFeatures(
            layout.kernel, firings, ints([]).reshape(0, 1), layout.size, layout.size
        )
    groups = _group_slots(sequences.sample(_SAMPLE))
    longest = max(map(len, groups))
    grouped = np.empty((len(sequences.gold), len(groups)), dtype=np.int32)
    members, n_types = [ints([]).reshape(0, longest)], 0
    for column, slots in enumerate(groups):
        features = sequences.fired(slots)
        if len(slots) == 1:
            grouped[:, column] = features[:, 0]
            continue
        features += 1  # `number_combinations` takes no -1.
        numbers, combinations = number_combinations(features.T)
        grouped[:, column] = numbers + (n_features + n_types)
        members.append(np.pad(combinations, ((0, 0), (0, longest - len(slots)))) - 1)
        n_types += len(combinations)
    first_row = -(-layout.size // 16) * 16  # on a cache line
    size = first_row + width * n_types
    emissions = layout.kernel_with(np.arange(first_row, size, width))
    return GroupedFeatures(
        emissions, FiredFeatures(grouped), ints(np.concatenate(members)), first_row, size
    )


def _group_slots(features: Ints) -> list[list[int]]:
    """Partition the slots into groups, given a sample of `features` [token, slot].

    Slots are taken in order of their number of distinct features, highest first. Each joins the
    latest group whose types it hardly splits, or else starts a new one. If a sample has 2,000 words
    and also 2,000 pairs of word and suffix, the suffix joins the word. It has 6,000 pairs of word
    and next word, so the next word starts a group of its own.
    """
    sample = features[:: max(1, len(features) // _SAMPLE)].T + 1
    numbered, distinct = zip(*(number_combinations(column[None]) for column in sample))
    groups: list[list[int]] = []
    open_groups: dict[int, Ints] = {}  # a group that may grow -> each sampled token's type
    for slot in sorted(range(len(sample)), key=lambda slot: -len(distinct[slot])):
        numbers = numbered[slot]
        for group, types in reversed(open_groups.items()):
            joint, combinations = number_combinations(np.stack([types, numbers]))
            if len(combinations) <= _GROWTH * (types.max() + 1):
                groups[group].append(slot)
                open_groups[group] = joint
                break
        else:
            if len(distinct[slot]) * _TOKENS_PER_TYPE <= len(numbers):
                open_groups[len(groups)] = numbers
            groups.append([slot])
    return groups

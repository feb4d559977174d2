"""Features that fire together, summed once an iteration rather than once a token.

A word settles its affixes and its shape, and three tags in a row settle the pairs among them. Such
slots form a group, and each combination of their features that occurs is a type. A type gets a
dense row after the weights, and in every token it stands in for all the features of its group.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints, ints
from ...features.index import number_combinations
from ...features.table import Firings
from .._emission import Emissions
from ..emission import EmissionLayout
from .problem import Sequences

_SAMPLE = 8192  # tokens on which the groups are chosen
_TOKENS_PER_TYPE = 2.5  # in that sample. With fewer, summing for the types would save nothing.
_GROWTH = 1.15  # of a group's types, that a further slot may cause
_WIDEST = 96  # With more labels, most features are sparse and rows would cost more than they do.


class GroupedFeatures(NamedTuple):
    emissions: Emissions  # for the features, then for the types
    firings: Firings
    members: Ints  # [type, slot]: its features
    first_row: int  # where the types' rows start among the weights
    size: int  # of the weights with those rows


def group_features(sequences: Sequences, layout: EmissionLayout) -> GroupedFeatures:
    """The firings are a new array, which the kernel may write over."""
    width, n_features = layout.dense_width, len(layout.places)
    if sequences.factors is not None or layout.width > min(width, _WIDEST):
        firings = Firings(sequences.fired(range(sequences.n_slots)), sequences.factors)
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
        features += 1
        numbers, combinations = number_combinations(features.T)
        grouped[:, column] = numbers + (n_features + n_types)
        members.append(np.pad(combinations, ((0, 0), (0, longest - len(slots)))) - 1)
        n_types += len(combinations)
    first_row = -(-layout.size // 16) * 16  # on a cache line
    size = first_row + width * n_types
    emissions = layout.kernel_with(np.arange(first_row, size, width))
    return GroupedFeatures(
        emissions, Firings(grouped), ints(np.concatenate(members)), first_row, size
    )


def _group_slots(features: Ints) -> list[list[int]]:
    """From the most varied slot on, each joins the least varied group that all but settles it.

    A group settles a slot if knowing the slot's feature hardly splits the group's types any
    further. If a sample has 2,000 words and also 2,000 pairs of word and suffix, the suffix joins
    the word. It has 6,000 pairs of word and next word, so the next word starts a group of its own.
    """
    sample = features[:: max(1, len(features) // _SAMPLE)].T + 1
    alone = [number_combinations(column[None]) for column in sample]
    groups: list[list[int]] = []
    hosts: dict[int, Ints] = {}  # a group that may grow -> the type of each token of the sample
    for slot in sorted(range(len(sample)), key=lambda slot: -len(alone[slot][1])):
        numbers, values = alone[slot]
        for group, types in reversed(hosts.items()):
            joint, combinations = number_combinations(np.stack([types, numbers]))
            if len(combinations) <= _GROWTH * (types.max() + 1):
                groups[group].append(slot)
                hosts[group] = joint
                break
        else:
            if len(values) * _TOKENS_PER_TYPE <= len(numbers):
                hosts[len(groups)] = numbers
            groups.append([slot])
    return groups

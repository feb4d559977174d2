import pickle
from collections import OrderedDict

import numpy as np
import pycrfsuite
import pytest

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.features.encoding.crfsuite_features import NamedFeatures, without_zeros
from spacy_seqrules.features.table import FiredFeatures

ITEMS = [
    {"word": "café", "title": False, "upper": True, "n": 3, "x": np.float32(0.25), "": ""},
    {"a": {"b": {"c": "d", "e": -2.0}, "f": ["g", "h"]}, "set": {"i"}, b"raw": b"bytes"},
    ["word:café", "long" * 500, "two\nlines"],
    OrderedDict(flag=np.True_, text=np.str_("numpy")),
    [],
]


def spelt(features, firings):
    return [
        {features.names[number]: value for number, value in zip(*row) if number >= 0}
        for row in zip(*firings)
    ]


def test_features_are_spelt_as_python_crfsuite_spells_them():
    features = NamedFeatures()
    firings = features.read(ITEMS, grow=True)
    assert spelt(features, firings) == pycrfsuite.ItemSequence(ITEMS).items()


def test_many_names_keep_their_numbers_and_others_are_left_out():
    names = [f"name {number}" for number in range(5000)]
    features = pickle.loads(pickle.dumps(NamedFeatures(names)))
    firings = features.read(["other", name] for name in names)
    assert firings.features.tolist() == [[number] for number in range(5000)]
    assert features.names == names


def test_zeros_are_dropped_and_ones_need_no_factors():
    numbers = np.array([[0, 1]], dtype=np.int32)
    binary, real = (without_zeros(FiredFeatures(numbers, np.float32([[0, x]]))) for x in (1, 2))
    assert binary.features.tolist() == real.features.tolist() == [[-1, 1]]
    assert (binary.factors, real.factors[0, 1]) == (None, 2)


def holding_itself():
    item = {}
    item["again"] = item
    return item


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        (3, "not iterable"),
        ([3], "3 is not a string"),
        ({"a": {"b": None}}, "'a:b' is None"),
        ({"a": 1e39}, "'a' is not finite"),
        ({"a": 10**400}, "too large"),
        ({"a": np.zeros(2)}, "cannot be read"),
        (["\ud800"], "surrogates"),
        ([b"\xff"], "decode"),
        (holding_itself(), "nested too deeply"),
    ],
)
def test_bad_items(item, cause):
    with pytest.raises(SeqRulesError, match=cause):
        NamedFeatures().read([item], grow=True)

import copy

import numpy as np
import pytest

from spacy_seqrules.crf.explain import explain
from spacy_seqrules.crf.model import CRF
from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.storage import pack, pack_array, unpack
from tests.crf import oracle
from tests.crf.oracle import ON_PAIRS, WORDS, corpus, random_model, recipe

SHAPES = [("plain", 1, WORDS), ("iob2", 1, WORDS), ("bioes", 2, ON_PAIRS)]

NO_FEATURES = {"templates": [], "combinations": [], "own_templates": 0, "mined_values": None}


def reload(data, table):
    def read(stored):
        return CRF.from_data(stored, table.codebooks)

    return unpack(pack("CRF", 1, data), "CRF", 1, read, source="model")


def damaged(value):
    """Copies of some plain data, each with one thing changed."""
    yield from (None, [], {}, "", "plain", "iob2", "free", -1, 2**40, 1.5, b"\0")
    if isinstance(value, dict) and "dtype" in value:
        array = np.frombuffer(value["bytes"], value["dtype"]).reshape(value["shape"])
        for other in (array[:0], array[1:], array[:-1], array[::-1], array.T, array[None]):
            yield pack_array(other)
        wide = array.astype(np.float32 if array.dtype.kind == "f" else np.int32)
        extremes = [np.nan, np.inf, 1e29, -1e29] if array.dtype.kind == "f" else [2**31 - 1]
        for place in {0, array.size // 2, array.size - 1} if array.size else ():
            for number in (-1, 0, 3, 9, 50, *extremes):
                changed = wide.copy()
                changed.flat[place] = number
                yield pack_array(changed)
    if isinstance(value, dict | list) and value:
        for key in value if isinstance(value, dict) else {0, len(value) - 1}:
            changed = copy.copy(value)
            del changed[key]
            yield changed
            for part in damaged(value[key]):
                changed = copy.copy(value)
                changed[key] = part
                yield changed


@pytest.mark.parametrize(("scheme", "order", "templates"), SHAPES)
def test_round_trip(scheme, order, templates):
    table, gold = corpus(scheme)
    model = random_model(recipe(scheme, templates, order=order), table, gold)
    loaded = reload(model.to_data(), table)
    assert loaded.to_data() == model.to_data()
    np.testing.assert_array_equal(
        loaded.posteriors(table).marginals, model.posteriors(table).marginals
    )


@pytest.mark.parametrize(("scheme", "order", "templates"), SHAPES)
def test_damage_under_a_valid_checksum_is_refused_or_harmless(scheme, order, templates):
    data = random_model(recipe(scheme, templates, order=order), *corpus(scheme)).to_data()
    table, refused = oracle.make_table([[0, 1, 1, 2], [99]]), 0
    for changed in damaged(data):
        try:
            model = reload(changed, table)
        except SeqRulesError:
            refused += 1
            continue
        posteriors = model.posteriors(table)
        np.testing.assert_allclose(posteriors.marginals.sum(axis=1), 1)
        labels = [model.scheme.labels[label] for label in posteriors.path]
        assert oracle.is_well_formed(model.scheme.kind, labels[:4])
        assert len(model.nbest(table, 2)) == 2
        assert len(list(explain(model, table))) == 5
    assert refused > 300


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"labels": ["O", "O"]}, "listed twice"),
        ({"labels": ["O", "Bob"]}, "does not fit the scheme"),
        ({"labels": ["B-T1"]}, "labels are missing"),
        ({"features": NO_FEATURES}, "templates are missing"),
        ({"pairs": pack_array(np.zeros((1, 2), np.int32))}, "pairs are missing"),
    ],
)
def test_damage_is_named(change, problem):
    table, gold = corpus("iob2")
    with pytest.raises(SeqRulesError, match=problem):
        reload(random_model(recipe("iob2"), table, gold).to_data() | change, table)

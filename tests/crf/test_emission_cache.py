from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc

from spacy_seqrules.corpus import make_examples, read_corpus
from spacy_seqrules.crf import emission_cache

TEMPLATES = [
    *("bias", "lower[0]", "suffix2[0]", "shape[0] & position[0]", "lower[-1] & lower[0]"),
    *("lower[2]", "suffix1[2]", "prefix1[2]", "shape[-1]", "suffix1[-1] & label[-1]"),
]


@pytest.fixture(scope="module")
def sentences(pytestconfig):
    return list(islice(read_corpus(pytestconfig.rootpath / "assets/starter/train.conll"), 120))


@pytest.fixture(scope="module", params=[4, 9, 10])
def chunker(request, sentences):
    nlp = spacy.blank("en")
    chunker = nlp.add_pipe("crf_chunker", config={"templates": TEMPLATES[: request.param]})
    nlp.initialize(lambda: list(make_examples(nlp.vocab, sentences[:40])))
    return chunker


@pytest.mark.parametrize("room", [2**25, 2**14])
def test_kept_rows_give_the_plain_sums(monkeypatch, sentences, chunker, room):
    monkeypatch.setattr(emission_cache, "MAX_ROW_BYTES", room)
    monkeypatch.setattr(emission_cache, "_MIN_TYPES", 0)
    model = replace(chunker.trained.model)  # a copy, whose cache is new
    assert model._scores._rows is not None

    for start in (30, 60, 30, 90):
        words = [each.words for each in sentences[start : start + 30]] + [["the"], ["a", "cat"]]
        docs = [Doc(chunker.vocab, each) for each in words]
        table = chunker.trained.featurizer.encode(docs).table
        plain = model.emissions.scores(model.features.fire(table))
        np.testing.assert_allclose(model._scores(table), plain, atol=1e-5)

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


@pytest.mark.parametrize("room", [2**25, 2**14])
@pytest.mark.parametrize("n_templates", [4, 9, 10])
def test_kept_rows_give_the_plain_sums(monkeypatch, request, room, n_templates):
    monkeypatch.setattr(emission_cache, "MAX_ROW_BYTES", room)
    monkeypatch.setattr(emission_cache, "_MIN_TYPES", 0)
    sentences = list(read_corpus(request.config.rootpath / "assets/starter/train.conll"))
    nlp = spacy.blank("en")
    chunker = nlp.add_pipe("crf_chunker", config={"templates": TEMPLATES[:n_templates]})
    nlp.initialize(lambda: list(make_examples(nlp.vocab, sentences[:40])))
    model = chunker.trained.model
    assert model._scores._rows is not None

    for start in (30, 60, 30, 90):
        words = [each.words for each in sentences[start : start + 30]] + [["the"], ["a", "cat"]]
        table = chunker.trained.featurizer.encode([Doc(nlp.vocab, each) for each in words]).table
        plain = model.emissions.scores(model.features.fire(table))
        np.testing.assert_allclose(model._scores(table), plain, atol=1e-5)

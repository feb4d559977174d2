import numpy as np
import pytest
import spacy

from spacy_seqrules.corpus import make_doc, read_corpus
from spacy_seqrules.crf.training import feature_groups
from spacy_seqrules.crf.training.fit import CRFSettings, build_problem
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.crf.training.objective import threaded_likelihood
from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.encoding.featurizer import Featurizer
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.templates.notation import Template, attributes_of
from spacy_seqrules.features.templates.presets import PRESETS
from spacy_seqrules.threads import ThreadPool


@pytest.fixture(scope="module")
def encoded(pytestconfig):
    sentences = list(read_corpus(pytestconfig.rootpath / "assets/starter/train.conll"))
    templates = list(map(Template.parse, PRESETS["chunker_with_tags"]))
    vocab = spacy.blank("en").vocab
    featurizer = Featurizer(vocab, list(map(Codebook, attributes_of(templates))))
    table = featurizer.fit([make_doc(vocab, sentences, ["tag"])]).table
    gold = Labelling.from_strings([label for each in sentences for label in each.columns["chunk"]])
    return templates, table, gold


@pytest.mark.parametrize(("order", "min_count"), [(1, 1), (2, 3)])
def test_folding_changes_neither_loss_nor_gradient(encoded, monkeypatch, order, min_count):
    templates, table, gold = encoded
    recipe = CRFSettings(templates, "bioes", LBFGSTrainer(), order=order, min_count=min_count)
    problem = build_problem(recipe, table, gold)[1]
    assert len(feature_groups._group_slots(problem.sequences.firings.features)) < 0.8 * len(
        templates
    )
    values = np.random.default_rng(0).normal(0, 0.2, len(problem.weights.values)).astype("f4")

    def evaluate():
        with ThreadPool(1) as pool, threaded_likelihood(problem, pool) as likelihood:
            likelihood(2 * values)  # Nothing may be left over from an earlier call.
            return likelihood(values)

    loss, gradient = evaluate()
    monkeypatch.setattr(feature_groups, "_WIDEST", 0)
    plain_loss, plain_gradient = evaluate()
    assert loss == pytest.approx(plain_loss, rel=1e-6)
    np.testing.assert_allclose(gradient, plain_gradient, rtol=1e-3, atol=1e-2)

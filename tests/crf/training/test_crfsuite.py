import numpy as np
import pycrfsuite
import pytest

from spacy_seqrules.crf.training.crfsuite import ALGORITHMS, CRFsuiteTrainer
from spacy_seqrules.crf.training.fit import build_problem, fit, score
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.errors import SeqRulesError
from tests.crf.oracle import ON_PAIRS, REAL, corpus, recipe, sentences_of


@pytest.mark.parametrize(("c1", "c2"), [(0, 1), (0, 0.05), (0.5, 0), (0.3, 0.3)])
def test_lbfgs_reaches_the_loss_of_crfsuite(tmp_path, c1, c2):
    table, gold = corpus(n=80, longest=8, n_types=4, scale=1)
    table.factors["size"][:] = np.abs(table.factors["size"])  # CRFsuite drops negative sums.
    _, problem = build_problem(recipe(templates=REAL, c1=c1, c2=c2, threads=2), table, gold)
    theirs = pycrfsuite.Trainer("lbfgs", {"c1": c1, "c2": c2, "delta": 1e-8}, verbose=False)
    features, factors = (each.tolist() for each in problem.sequences.firings)
    items = [dict(zip(map(str, row), amounts)) for row, amounts in zip(features, factors)]
    for tokens in sentences_of(problem.sequences.starts):
        theirs.append(items[tokens], list(map(str, problem.sequences.gold[tokens, 0])))
    theirs.train(str(tmp_path / "model"))
    expected = theirs.logparser.last_iteration
    *_, point = LBFGSTrainer().iterate(problem)
    assert point.loss == pytest.approx(expected["loss"], rel=1e-4)
    assert np.count_nonzero(point.values) == pytest.approx(expected["active_features"], abs=4)


@pytest.mark.parametrize(("c1", "c2"), [(0, 0.5), (0.3, 0.3)])
def test_both_trainers_find_the_same_model(c1, c2):
    table, gold = corpus(n=60, n_types=11)
    ours, theirs = (
        fit(recipe(trainer=trainer, c1=c1, c2=c2), table, gold).posteriors(table).marginals
        for trainer in (LBFGSTrainer(tolerance=0), CRFsuiteTrainer())
    )
    np.testing.assert_allclose(ours, theirs, atol=5e-3)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_learns(algorithm):
    data = corpus("bioes", 150)
    assert score(fit(recipe("bioes", trainer=CRFsuiteTrainer(algorithm)), *data), *data) > 0.5


@pytest.mark.parametrize(
    ("settings", "hidden", "problem"),
    [
        ({"order": 2}, 0, "second order"),
        ({"templates": ON_PAIRS}, 0, "label\\[-1\\]"),
        ({"order": 0}, 0, "order 0"),
        ({}, 0.3, "partly labelled"),
        ({"trainer": CRFsuiteTrainer("ap", {"c9": 1})}, 0, "no parameter 'c9'"),
    ],
)
def test_what_crfsuite_cannot_do_is_refused(settings, hidden, problem):
    with pytest.raises(SeqRulesError, match=problem):
        fit(recipe(**{"trainer": CRFsuiteTrainer(), **settings}), *corpus(hidden=hidden))

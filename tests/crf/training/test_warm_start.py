import numpy as np
import pytest

from spacy_seqrules.crf.model import CRF
from spacy_seqrules.crf.training.fit import build_problem, fit, score
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.features.labelling import Labelling
from tests.crf import oracle
from tests.crf.oracle import ON_PAIRS, WORDS, corpus, make_table, random_model, recipe

NEW = make_table([[50, 51, 0]] * 10), Labelling.from_strings(["B-A", "I-A", "O"] * 10)


def scores_by_labels(model, table):
    paths, scores = oracle.scored_paths(model, table, slice(0, len(table)))
    return dict(zip(map(tuple, np.array(model.scheme.labels)[paths].tolist()), scores))


@pytest.mark.parametrize("scheme", ["plain", "iob2", "bioes"])
@pytest.mark.parametrize(("old_order", "order"), [(1, 1), (1, 2), (2, 2), (2, 1)])
@pytest.mark.parametrize("templates", [WORDS, ON_PAIRS])
def test_training_starts_from_the_old_scores(scheme, old_order, order, templates):
    old = random_model(recipe(scheme, templates, order=old_order), *corpus(scheme))
    wider = recipe(scheme, ["word[1]", *reversed(templates)], order=order)
    features, problem = build_problem(wider, *NEW, start=old)
    start, table = CRF(features, problem.graph, problem.weights), make_table([[1, 1, 2]])
    before, after = scores_by_labels(old, table), scores_by_labels(start, table)
    assert len(after) > len(before)
    assert {labels: after[labels] for labels in before} == pytest.approx(before)
    expected = oracle.loss(oracle.enumerate_problem(problem), problem.weights.values)
    assert next(LBFGSTrainer().iterate(problem)).loss == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("order", [1, 2])
def test_old_knowledge_is_kept(order):
    data = corpus("bioes", 200)
    old = fit(recipe("bioes", order=order), *data)
    new = fit(recipe("bioes", order=order), *NEW, start=old)
    assert score(new, *NEW) == 1
    assert score(new, *data) > 0.8 * score(old, *data) > 0.5
    assert score(fit(recipe("bioes", order=order), *NEW), *data) == 0


def test_l2_pulls_towards_the_old_weights():
    table, gold = corpus()
    old = random_model(recipe(), table, gold)
    new = fit(recipe(c2=1e5), table, gold, start=old)
    np.testing.assert_allclose(new.weights.values, old.weights.values, atol=1e-3)


def test_old_transitions_stay_possible_among_many_labels():
    old = random_model(recipe(), *corpus(n=200, n_types=40))
    _, problem = build_problem(recipe(order=2), *NEW, start=old)
    names = np.array([*problem.graph.scheme.labels, "start"])
    transitions = np.array(old.scheme.labels)[old.weights.transitions]
    assert set(map(tuple, transitions)) <= set(map(tuple, names[problem.graph.pairs]))

import numpy as np
import pytest

from spacy_seqrules.crf.training.fit import build_problem
from spacy_seqrules.crf.training.objective import threaded_likelihood
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.threads import ThreadPool
from tests.crf import oracle
from tests.crf.oracle import ON_PAIRS, REAL, WORDS, corpus, make_table, random_problem, recipe


def check_gradient(problem, threads):
    enumerated, values = list(oracle.enumerate_problem(problem)), problem.weights.values
    with ThreadPool(threads) as pool, threaded_likelihood(problem, pool) as likelihood:
        likelihood(-values)  # Nothing may linger from an earlier call.
        loss, gradient = likelihood(values)
    assert loss == pytest.approx(oracle.loss(enumerated, values.astype(float)), rel=1e-5)
    for direction in np.random.default_rng(0).normal(size=(8, len(values))):
        up, down = (oracle.loss(enumerated, values + step * direction) for step in (1e-5, -1e-5))
        assert gradient @ direction == pytest.approx((up - down) / 2e-5, abs=1e-3)


@pytest.mark.parametrize("scheme", ["plain", "iob2", "bioes"])
@pytest.mark.parametrize(
    ("order", "templates"), [(0, WORDS), (1, REAL), (2, REAL), (1, ON_PAIRS), (2, ON_PAIRS)]
)
@pytest.mark.parametrize(("hidden", "threads"), [(0, 1), (0.3, 3)])
def test_gradient_agrees_with_finite_differences(scheme, order, templates, hidden, threads):
    data = corpus(scheme, 27, scale=1 if templates is REAL else None, hidden=hidden)
    check_gradient(random_problem(recipe(scheme, templates, order=order), *data)[1], threads)


@pytest.mark.parametrize("order", [1, 2])
def test_gradient_with_many_labels(order):
    data = corpus(n=50, longest=2, n_types=50)
    check_gradient(random_problem(recipe(order=order), *data)[1], 2)


def test_a_gap_leaves_open_where_a_span_ends():
    gold = Labelling.from_strings(["B-X", None, "I-X", "O", "B-X"])
    _, problem = build_problem(recipe("bioes"), make_table([range(5)]), gold)
    names = (*problem.graph.scheme.labels, None)
    choices = [{names[label] for label in pair} for pair in problem.sequences.gold]
    assert choices == [{"B-X", "S-X"}, {None}, {"E-X"}, {"O"}, {"S-X"}]

"""The estimator, against sklearn-crfsuite and python-crfsuite."""

import inspect
import pickle
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pycrfsuite
import pytest

from spacy_seqrules import SeqRulesError
from spacy_seqrules.corpus import read_corpus

sklearn_crfsuite = pytest.importorskip("sklearn_crfsuite")
pytest.importorskip("sklearn")

import joblib  # noqa: E402
from sklearn.base import clone  # noqa: E402
from sklearn.exceptions import NotFittedError  # noqa: E402
from sklearn.metrics import make_scorer  # noqa: E402
from sklearn.model_selection import RandomizedSearchCV  # noqa: E402
from sklearn_crfsuite.metrics import flat_f1_score  # noqa: E402

from spacy_seqrules.sklearn import CRF  # noqa: E402

STARTER = Path(__file__).parents[2] / "assets" / "starter"


def dataset(name, step):
    sentences = list(islice(read_corpus(STARTER / name), 0, None, step))
    X = [
        [
            {
                "bias": 1.0,
                "word": word.lower(),
                "title": word.istitle(),
                "length": (len(word) - 4) / 4,
                "near": {"tag": tag, "ends": [word[-1:], f"é{word[-2:]}"]},
            }
            for word, tag in zip(sentence.words, sentence.column("tag"))
        ]
        for sentence in sentences
    ]
    # Spelt in no scheme that the package knows.
    return X, [[label[::-1].lower() for label in row.column("chunk")] for row in sentences]


X, y = dataset("train.conll", 12)
X_TEST, Y_TEST = dataset("test.conll", 6)


@pytest.fixture(scope="module")
def crf():
    return CRF(c1=0.05, c2=0.1, max_iterations=30).fit(X, y)


def probabilities(crf):
    rows = chain.from_iterable(crf.predict_marginals(X_TEST))
    return np.array([[row[label] for label in sorted(row)] for row in rows])


def test_the_constructor_is_the_same():
    def arguments(cls):
        return [(p.name, p.default) for p in inspect.signature(cls).parameters.values()]

    assert arguments(CRF) == arguments(sklearn_crfsuite.CRF)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"all_possible_transitions": True, "c2": 0.3},
        {"all_possible_states": True},
        {"min_freq": 2, "all_possible_transitions": True, "all_possible_states": True},
        {"min_freq": -100},
    ],
)
def test_it_finds_the_same_model(settings):
    ours, theirs = CRF(**settings).fit(X, y), sklearn_crfsuite.CRF(**settings).fit(X, y)
    assert ours.classes_ == theirs.classes_
    assert ours.state_features_ == pytest.approx(theirs.state_features_, abs=0.02)
    assert ours.transition_features_ == pytest.approx(theirs.transition_features_, abs=0.02)
    assert sorted(ours.attributes_) == sorted(theirs.attributes_)
    assert (ours.num_attributes_, ours.size_) == (theirs.num_attributes_, theirs.size_)
    np.testing.assert_allclose(probabilities(ours), probabilities(theirs), atol=0.01)


def test_an_l1_penalty_reaches_the_same_loss():
    ours, theirs = (cls(c1=0.5, c2=0.1).fit(X, y) for cls in (CRF, sklearn_crfsuite.CRF))
    for key, share in (("loss", 1e-4), ("active_features", 0.03)):
        wanted = theirs.training_log_.last_iteration[key]
        assert ours.training_log_.last_iteration[key] == pytest.approx(wanted, rel=share)


@pytest.mark.parametrize(
    ("settings", "n_iterations"),
    [({"max_iterations": 3}, 3), ({"period": 4, "delta": 1e3}, 4), ({"epsilon": 1e9}, 0)],
)
def test_each_limit_stops_training(settings, n_iterations):
    crf = CRF(**settings).fit(X, y)
    assert len(crf.training_log_.iterations) == n_iterations
    assert len(crf.predict_single(X[0])) == len(X[0])


@pytest.mark.parametrize(
    "settings",
    [{"algorithm": name} for name in ("ap", "arow")]
    + [{"algorithm": "pa", "pa_type": 2}, {"algorithm": "l2sgd", "calibration_samples": 9}],
)
def test_crfsuite_trains_with_the_other_algorithms(settings):
    crf = CRF(**settings, max_iterations=8).fit(X, y, X_TEST, Y_TEST)
    logged = crf.training_log_.last_iteration["item_accuracy_float"]
    assert crf.score(X_TEST, Y_TEST) == pytest.approx(logged, abs=0.05)


def test_a_line_search_of_crfsuite_gives_its_very_model():
    settings = {"linesearch": "Backtracking", "max_iterations": 9}
    ours, theirs = CRF(**settings).fit(X, y), sklearn_crfsuite.CRF(**settings).fit(X, y)
    assert ours.state_features_ == pytest.approx(theirs.state_features_, abs=1e-6)
    assert ours.score(X_TEST, Y_TEST) == theirs.score(X_TEST, Y_TEST)
    for sentences in (X_TEST, X_TEST[:1], [X_TEST[0], [], X_TEST[1]], [[]], []):
        found, wanted = ours.predict(sentences), theirs.predict(sentences)
        assert (found.shape, found.tolist()) == (wanted.shape, wanted.tolist())


def test_held_out_data_is_scored_and_changes_nothing(crf, capsys):
    watched = clone(crf).set_params(verbose=True).fit(iter(X), iter(y), X_TEST, Y_TEST)
    assert watched.state_features_ == crf.state_features_
    figures = watched.training_log_.last_iteration
    assert figures["item_accuracy_float"] == pytest.approx(crf.score(X_TEST, Y_TEST))
    found = crf.predict(X_TEST)
    macro = flat_f1_score(Y_TEST, found, average="macro", labels=crf.classes_, zero_division=0)
    assert figures["avg_f1"] == pytest.approx(macro)
    assert capsys.readouterr().out.splitlines()[-1].startswith("Iter 30")


def test_crfsuite_runs_the_exported_model(crf, tmp_path):
    crf.to_crfsuite(tmp_path / "model")
    theirs = sklearn_crfsuite.CRF(model_filename=str(tmp_path / "model"))
    assert theirs.predict(X_TEST).tolist() == crf.predict(X_TEST).tolist()
    np.testing.assert_allclose(probabilities(theirs), probabilities(crf), atol=1e-4)
    assert theirs.state_features_ == pytest.approx(crf.state_features_, abs=1e-6)
    assert crf.tagger_.tag(X_TEST[0]) == crf.predict_single(pycrfsuite.ItemSequence(X_TEST[0]))


def test_a_model_file_is_written_and_read(tmp_path):
    fitted = CRF(max_iterations=5, model_filename=tmp_path / "model").fit(X, y)
    assert CRF(model_filename=tmp_path / "model").state_features_ == fitted.state_features_


@pytest.mark.parametrize("items", [[[], []], [["a"], ["b"]]])
def test_a_model_without_weights_works(items):
    crf = CRF(c1=100).fit([items, []], [["x", "y"], []])
    assert (crf.state_features_, crf.num_attributes_) == ({}, 0)
    assert crf.predict_marginals_single([["a"]]) == [{"x": 0.5, "y": 0.5}]
    assert crf.tagger_.labels() == pickle.loads(pickle.dumps(crf)).classes_ == ["x", "y"]


def test_it_is_saved_cloned_and_searched(crf, tmp_path):
    assert crf.tagger_ is not None
    joblib.dump(crf, tmp_path / "crf")
    np.testing.assert_array_equal(probabilities(joblib.load(tmp_path / "crf")), probabilities(crf))
    assert clone(crf).get_params() == crf.get_params()
    assert clone(crf).classes_ is None
    search = RandomizedSearchCV(
        CRF(max_iterations=10),
        {"c2": np.array([0.1, 1e4])},
        n_iter=2,
        cv=2,
        n_jobs=2,
        scoring=make_scorer(flat_f1_score, average="weighted"),
        error_score="raise",
    )
    with joblib.parallel_config(backend="multiprocessing"):  # Forked workers import nothing anew.
        assert search.fit(X, y).best_params_ == {"c2": 0.1}


def test_it_must_be_fitted_first():
    for kind in (NotFittedError, SeqRulesError):
        with pytest.raises(kind, match="Call fit"):
            CRF().predict(X)


@pytest.mark.parametrize(
    ("settings", "data", "cause"),
    [
        ({}, (X, y[1:]), "and y has"),
        ({}, ([[{}]], [["a", "b"]]), r"y\[0\] does not fit"),
        ({}, ([[{}]], [[1]]), "of type int"),
        ({}, ([{"a": 1}], [["a"]]), "not a sentence"),
        ({}, ([[]], [[]]), "no tokens"),
        ({}, ([[{"a": None}]], [["a"]]), "'a' is None"),
        ({}, ([[{"a": 1e38}, {"a": -1e37}]] * 9, [["a", "b"]] * 9), "overflowed"),
        ({}, (X, y, X), "Pass both"),
        ({"algorithm": "ap"}, ([[{"a": np.nan}]], [["a"]]), "'a' is not finite"),
        ({"algorithm": "sgd"}, (X, y), "no algorithm 'sgd'"),
        ({"algorithm": "ap", "c1": 1}, (X, y), "has no c1"),
        ({"gamma": 1}, (X, y), "has no gamma"),
        ({"c2": -1}, (X, y), "c2 is -1"),
        ({"c1": "much"}, (X, y), "c1 is 'much'"),
    ],
)
def test_bad_input(settings, data, cause):
    with pytest.raises(SeqRulesError, match=cause):
        CRF(**settings).fit(*data)


def test_help_explains_every_argument():
    assert all(name in CRF.__doc__ for name in CRF().get_params())

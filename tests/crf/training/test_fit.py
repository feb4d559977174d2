import os
import signal
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from spacy_seqrules.crf.model import CRF
from spacy_seqrules.crf.training.crfsuite import CRFsuiteTrainer
from spacy_seqrules.crf.training.fit import build_problem, fit, score
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.crf.training.perceptron import PerceptronTrainer
from spacy_seqrules.crf.training.tuning import tune
from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.features.labelling import Labelling
from tests.crf import oracle
from tests.crf.oracle import REAL, corpus, make_table, recipe

OWN_TRAINERS = [LBFGSTrainer(), PerceptronTrainer(8, 0, 2)]
TRAINERS = [*OWN_TRAINERS, CRFsuiteTrainer()]


def labelled(sentences, labels, sizes=None):
    return make_table(sentences, sizes), Labelling.from_strings(labels)


@pytest.mark.parametrize("scheme", ["plain", "bioes"])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("hidden", [0, 0.3])
@pytest.mark.parametrize("n", [8, 40])
def test_without_a_penalty_the_loss_stays_true(scheme, order, hidden, n):
    data = corpus(scheme, n, longest=3, hidden=hidden)
    _, problem = build_problem(recipe(scheme, order=order, c2=0), *data)
    enumerated = list(oracle.enumerate_problem(problem))
    start = oracle.loss(enumerated, problem.weights.values)
    assert oracle.loss(enumerated, LBFGSTrainer()(problem).values.astype(float)) < start / 2


@pytest.mark.parametrize("trainer", OWN_TRAINERS)
@pytest.mark.parametrize("scale", [1e-8, 1e3, 1e8, 1e37])
def test_large_factors_are_learned(trainer, scale):
    sizes = np.tile([scale, -scale, -scale], 10)
    data = labelled([[0, 0]] * 15, ["up" if size > 0 else "down" for size in sizes], sizes)
    assert score(fit(recipe(templates=REAL, trainer=trainer), *data), *data) == 1


@pytest.mark.parametrize("trainer", TRAINERS)
def test_an_all_outside_corpus(trainer):
    table, gold = labelled([[1, 2], [3]], ["O"] * 3)
    model = fit(recipe("bioes", trainer=trainer), table, gold)
    assert model.predict(table).to_strings() == ["O"] * 3


@pytest.mark.parametrize("trainer", TRAINERS)
def test_one_token_sentences(trainer):
    data = labelled([[1], [2]] * 5, ["B-X", "O"] * 5)
    assert score(fit(recipe("bioes", trainer=trainer), *data), *data) == 1


@pytest.mark.parametrize("trainer", TRAINERS)
@pytest.mark.parametrize("longest", [1, 4])
def test_no_feature_is_frequent_enough(trainer, longest):
    table, gold = corpus(longest=longest)
    model = fit(recipe(trainer=trainer, min_count=10**6), table, gold)
    loaded = CRF.from_data(model.to_data(), table.codebooks)
    assert len(loaded.features) == 0
    np.testing.assert_allclose(loaded.posteriors(make_table([[1]])).marginals, 1 / 3)


@pytest.mark.parametrize("order", [1, 2])
def test_no_weight_survives_the_l1_penalty(order):
    table, gold = corpus()
    model = fit(recipe(c1=1e6, order=order), table, gold)
    assert len(model.weights.values) == len(model.features) == 0
    np.testing.assert_allclose(model.posteriors(table).marginals, 1 / 3)


def test_min_count_counts_firings():
    data = labelled([[1, 1, 2]], ["a", "b", "b"])
    features, _ = build_problem(recipe(templates=["word[0]"], min_count=2), *data)
    assert list(map(features.describe, range(len(features)))) == ['word[0] = "1"']


@pytest.mark.parametrize("trainer", OWN_TRAINERS)
def test_a_very_long_sentence(trainer):
    data = labelled([[1, 2, 0] * 1500], ["B-X", "I-X", "O"] * 1500)
    assert score(fit(recipe("bioes", trainer=trainer), *data), *data) == 1


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"c1": -1}, "c1 is -1"),
        ({"c2": float("nan")}, "c2 is nan"),
        ({"order": 3}, "order is 3"),
        ({"threads": 0}, "threads is 0"),
        ({"templates": []}, "no templates"),
    ],
)
def test_bad_settings(settings, problem):
    with pytest.raises(SeqRulesError, match=problem):
        fit(recipe(**settings), *corpus())


@pytest.mark.parametrize("data", [labelled([], []), labelled([[1]], [None])])
def test_nothing_to_learn(data):
    with pytest.raises(SeqRulesError, match="No token has a label"):
        fit(recipe(), *data)


@pytest.mark.parametrize("trainer", [LBFGSTrainer(tolerance=0, patience=2), OWN_TRAINERS[1]])
def test_early_stopping_keeps_the_best_weights(trainer):
    seen = []

    def held_out_score(weights):
        seen.append(weights.values.copy())
        return -abs(len(seen) - 2)

    _, problem = build_problem(recipe(c2=0.001), *corpus(n=200, n_types=8))
    weights = trainer(replace(problem, held_out_score=held_out_score))
    assert len(seen) in (4, 5)
    assert weights.values.tolist() == seen[1].tolist() != seen[-1].tolist()


def test_tuning_leaves_a_bad_start_and_reports_true_scores():
    training, held_out = corpus(n=15, n_types=8), corpus(n=100, n_types=8, seed=1)
    trials = tune(recipe(c1=3, c2=30), training, held_out)
    assert [each.score for each in trials] == sorted((each.score for each in trials), reverse=True)
    best = fit(recipe(c1=trials[0].c1, c2=trials[0].c2), *training)
    assert (score(best, *held_out), len(best.weights.values)) == (
        trials[0].score,
        trials[0].n_weights,
    )
    assert trials[0].score > score(fit(recipe(c1=3, c2=30), *training), *held_out)


def test_tuning_holds_data_out_if_there_is_enough():
    assert tune(recipe(), corpus(n=100), None)[0].score > 0.6
    with pytest.raises(SeqRulesError, match="too few"):
        tune(recipe(), corpus(n=3), None)


@pytest.fixture(scope="module")
def pythons(pytestconfig):
    """Two processes with different hash seeds, which run the code that `send` gives them."""
    loop = "from tests.crf.training.test_fit import *\nfor line in sys.stdin: exec(eval(line))"
    children = [
        subprocess.Popen(
            [sys.executable, "-u", "-c", loop],
            cwd=pytestconfig.rootpath,
            env=os.environ | {"PYTHONHASHSEED": seed},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for seed in "12"
    ]
    yield children
    for child in children:
        with child:
            child.kill()


def send(child, code):
    print(repr(code), file=child.stdin, flush=True)


def read_line(child):
    """The next line that it prints. It is killed if that takes a minute."""
    watchdog = threading.Timer(60, child.kill)
    watchdog.start()
    try:
        return child.stdout.readline()
    finally:
        watchdog.cancel()


def test_every_process_trains_the_same_bytes(pythons):
    code = """
recipes = [recipe("bioes", trainer=trainer, order=2, threads=3) for trainer in OWN_TRAINERS]
print([fit(each, *corpus("bioes", 90)).to_data() for each in recipes])
"""
    for child in pythons:
        send(child, code)
    first, second = map(read_line, pythons)
    assert "weights" in first
    assert first == second


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "work",
    [
        "while True: LBFGSTrainer(tolerance=0)(problem)",
        "PerceptronTrainer(10**9, 0, 1)(problem)",
        "CRFsuiteTrainer('ap', {'max_iterations': 10**9})(problem)",
    ],
)
def test_ctrl_c_stops_training(pythons, work):
    code = f"""
signal.signal(signal.SIGINT, signal.default_int_handler)
_, problem = build_problem(recipe(threads=2, c2=0.001), *corpus(n=500, longest=30, n_types=30))
try:
    threading.Timer(0.2, lambda: print("training", flush=True)).start()
    {work}
except KeyboardInterrupt:
    print("interrupted")
for thread in threading.enumerate():  # as Python does at exit
    if not (thread.daemon or thread is threading.main_thread()):
        thread.join()
print("all threads ended")
"""
    child = pythons[0]
    send(child, code)
    assert read_line(child) == "training\n"
    child.send_signal(signal.SIGINT)
    assert read_line(child) == "interrupted\n"
    assert read_line(child) == "all threads ended\n"

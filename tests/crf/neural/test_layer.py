"""The layer and its loss, against a sum over every path and against finite differences."""

from itertools import pairwise, product

import numpy as np
import pytest
from spacy.util import registry
from thinc.api import Adam, NumpyOps

import spacy_seqrules.pipeline.factories  # noqa: F401
from spacy_seqrules.crf.neural.loss import scheme_of
from spacy_seqrules.errors import SeqRulesError

WIDTH = 3
SPANS = [["B-x", "I-x", "O", "B-y"], [], ["B-y", None, "I-y", None], [None, None], ["B-x"]]
CASES = {
    "plain": (["b", "a", "c"], [["a", "c", "c", "b"], [], [None, "a", None], [None]]),
    "iob2": (["y", "x"], SPANS),
    "bioes": (["y", "x"], SPANS),
}


def build(kind):
    labels, truths = CASES[kind]
    loss = registry.losses.get("spacy_seqrules.CRFLoss.v1")(labels, kind)
    layer = registry.architectures.get("spacy_seqrules.CRFLayer.v1")(loss.n_outputs)
    random = np.random.default_rng(0)
    Xs = [random.normal(size=(len(row), WIDTH)).astype("f") for row in truths]
    layer.initialize(X=Xs)
    for name, scale in (("W", 1), ("b", 1), ("transitions", 0.1)):
        layer.set_param(name, random.normal(0, scale, layer.get_param(name).shape).astype("f"))
    return layer, loss, Xs, truths


def is_well_formed(kind, labels):
    for before, label in zip(["O", *labels], [*labels, "O"]) if kind != "plain" else ():
        is_open, continues = before[0] in "BI", label[0] in "IE"
        if continues and not (is_open and before[1:] == label[1:]):
            return False
        if kind == "bioes" and is_open and not continues:
            return False
    return True


def paths(kind, potentials, sequence):
    """Every well-formed path, with its IOB2 labels and its score."""
    names = scheme_of(kind, CASES[kind][0]).labels
    scores = potentials.scores[slice(*potentials.starts[sequence : sequence + 2])].astype(float)
    for path in product(range(len(names)), repeat=len(scores)):
        if is_well_formed(kind, labels := [names[y] for y in path]):
            total = sum(scores[t, y] for t, y in enumerate(path))
            total += sum(float(potentials.transitions[step]) for step in pairwise(path))
            yield path, [label.replace("S-", "B-").replace("E-", "I-") for label in labels], total


@pytest.mark.parametrize("kind", CASES)
def test_the_loss_its_gradient_and_the_best_path_by_brute_force(kind):
    layer, loss, Xs, truths = build(kind)
    potentials = layer.predict(Xs)
    d_scores, d_transitions = (np.zeros(part.shape) for part in potentials[:2])
    wanted, best = 0, []
    for sequence, truth in enumerate(truths):
        every = list(paths(kind, potentials, sequence))
        fitting = [row for row in every if all(y in (None, x) for x, y in zip(row[1], truth))]
        best.append(max(every, key=lambda row: row[2])[1])
        for sign, rows in ((1, every), (-1, fitting)):
            log_z = np.logaddexp.reduce([total for _, _, total in rows])
            wanted += sign * log_z
            for path, _, total in rows:
                for t, y in enumerate(path):
                    d_scores[potentials.starts[sequence] + t, y] += sign * np.exp(total - log_z)
                for step in pairwise(path):
                    d_transitions[step] += sign * np.exp(total - log_z)
    gradient, value = loss(potentials, truths)
    assert value == pytest.approx(wanted, rel=1e-5)
    np.testing.assert_allclose(gradient.scores, d_scores, atol=1e-5)
    np.testing.assert_allclose(gradient.transitions, d_transitions, atol=1e-5)
    assert loss.decode(potentials) == best


@pytest.mark.parametrize("kind", CASES)
def test_backprop_by_finite_differences(kind):
    layer, loss, Xs, truths = build(kind)
    potentials, backprop = layer.begin_update(Xs)
    dXs = backprop(loss.get_grad(potentials, truths))
    of_params = [(layer.get_param(name), layer.get_grad(name)) for name in layer.param_names]
    for array, gradient in [*zip(Xs, dXs), *of_params]:
        for place in np.ndindex(array.shape):
            value, losses = array[place], []
            for step in (4e-3, -4e-3):
                array[place] = value + step
                losses.append(loss.get_loss(layer.predict(Xs), truths))
            array[place] = value
            assert gradient[place] == pytest.approx(np.subtract(*losses) / 8e-3, abs=5e-3)


def test_it_learns_transitions_where_the_vectors_say_nothing():
    layer, loss, _, _ = build("plain")
    Xs, truths = [np.eye(6, WIDTH, dtype="f") * np.float32([1, 0, 0])], [list("abcabc")]
    optimizer = Adam(0.05)
    for _ in range(40):
        potentials, backprop = layer.begin_update(Xs)
        backprop(loss.get_grad(potentials, truths))
        layer.finish_update(optimizer)
    assert loss.decode(layer.predict(Xs)) == truths


def test_only_scores_and_transitions_leave_a_device():
    fetched = []

    class WatchedOps(NumpyOps):
        def to_numpy(self, data):
            fetched.append(data.shape)
            return data

    layer, loss, Xs, truths = build("plain")
    layer.ops = WatchedOps()
    potentials, backprop = layer.begin_update(Xs)
    backprop(loss.get_grad(potentials, truths))
    assert fetched == [potentials.scores.shape, potentials.transitions.shape]


def test_bad_input():
    layer, loss, Xs, truths = build("plain")
    assert loss(layer.predict([]), [])[1] == 0
    with pytest.raises(SeqRulesError, match="do not fit"):
        loss(layer.predict(Xs), truths[1:])
    with pytest.raises(SeqRulesError, match="no label 'z'"):
        loss(layer.predict(Xs[-1:]), [["z"]])
    with pytest.raises(SeqRulesError, match="has 3 outputs"):
        build("iob2")[1].decode(layer.predict(Xs))
    with pytest.raises(SeqRulesError, match="overflowed"):
        layer.predict([Xs[0] * np.nan])

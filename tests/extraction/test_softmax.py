import numpy as np
import pytest

from spacy_seqrules.arrays import ints
from spacy_seqrules.extraction._softmax import SoftmaxVote


def test_gains_and_best_weights_agree_with_the_loss():
    rng, n_tokens, n_labels, penalty = np.random.default_rng(0), 600, 3, 0.4
    holds = rng.random((8, n_tokens)) < np.linspace(0.02, 1, 8)[:, None]
    labels, targets = ints(np.arange(8) % n_labels), ints(rng.integers(0, n_labels, n_tokens))
    targets[holds[1]] = labels[1]
    offsets = np.cumsum([0, *holds.sum(axis=1)], dtype=np.int64)
    vote = SoftmaxVote(offsets, ints(holds.nonzero()[1]), labels, targets, n_labels, penalty)

    def loss(rule, weight):
        weights = np.where(np.arange(8) == rule, weight, vote.weights)
        scores = (holds.T * weights) @ np.eye(n_labels)[labels]
        surprise = np.log(np.exp(scores).sum(axis=1)) - scores[np.arange(n_tokens), targets]
        return surprise.sum() + penalty * (weights**2).sum()

    everything = ints(np.argsort(labels, kind="stable"))
    by_differences = [(loss(rule, 0) - loss(rule, 1e-4)) / 1e-4 for rule in everything]
    assert vote.derivatives(everything)[0] == pytest.approx(by_differences, abs=0.05)
    for rule in range(8):
        least = min(loss(rule, weight) for weight in np.linspace(0, 6, 121))
        assert loss(rule, vote.best_weight(ints([rule]), 20)) < least + 0.01
    for rule, weight in zip(rng.integers(0, 8, 40), rng.choice([0, 0.5, 2, 5], 40)):
        expected = loss(rule, vote.weights[rule]) - loss(rule, weight)
        assert vote.gain(ints([rule]), weight) == pytest.approx(expected, abs=1e-4)
        vote.set_weight(ints([rule]), weight)

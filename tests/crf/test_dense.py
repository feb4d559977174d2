from typing import NamedTuple

import numpy as np
import pytest

from spacy_seqrules.arrays import ints
from spacy_seqrules.crf.training.objective import threaded_likelihood
from spacy_seqrules.threads import ThreadPool
from tests.crf import oracle


class RandomVectors(NamedTuple):
    offsets: tuple
    gains: tuple
    width: int = 3

    def vectors(self, table):
        rows = np.random.default_rng(self.width).normal(size=(110, self.width))
        return rows.astype("f"), ints(table.column("word"))

    def penalty(self, n_tokens):
        return 1.0


SOURCES = [RandomVectors((-2, 0, 1), (0.5, 1.0, 0.25)), RandomVectors((0,), (1.0,), 5)]


def dense_usage(problem, tokens):
    """[path, dense weight], one token and one offset at a time."""
    paths = oracle.all_paths(problem.graph, tokens.stop - tokens.start)
    blocks = []
    for part in problem.sequences.dense:
        vectors = part.vectors[part.rows[tokens]]
        block = np.zeros((len(paths), vectors.shape[1], len(part.offsets), problem.graph.n_labels))
        for row, path in zip(block, paths):
            for token, label in enumerate(path):
                for slot, (offset, gain) in enumerate(zip(part.offsets, part.gains)):
                    if 0 <= token + offset < len(path):
                        row[:, slot, label] += gain * vectors[token + offset]
        blocks.append(block.reshape(len(paths), -1))
    return blocks


@pytest.mark.parametrize("scheme", ["plain", "bioes"])
@pytest.mark.parametrize(("order", "hidden", "threads"), [(1, 0, 1), (1, 0.3, 3), (2, 0.3, 2)])
def test_the_gradient_agrees_with_finite_differences(scheme, order, hidden, threads):
    settings = oracle.recipe(scheme, order=order, sources=SOURCES)
    _, problem = oracle.random_problem(settings, *oracle.corpus(scheme, 27, hidden=hidden), 0.5)
    places = oracle.sentences_of(problem.sequences.starts)
    enumerated = [
        (np.hstack([sparse, *dense_usage(problem, tokens)]), fits)
        for (sparse, fits), tokens in zip(oracle.enumerate_problem(problem), places)
    ]
    values = problem.weights.values
    with ThreadPool(threads) as pool, threaded_likelihood(problem, pool) as likelihood:
        loss, gradient = likelihood(values)
    assert loss == pytest.approx(oracle.loss(enumerated, values.astype(float)), rel=1e-5)
    for direction in np.random.default_rng(0).normal(size=(8, len(values))):
        up, down = (oracle.loss(enumerated, values + step * direction) for step in (1e-5, -1e-5))
        assert gradient @ direction == pytest.approx((up - down) / 2e-5, abs=2e-3)

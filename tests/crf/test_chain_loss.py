"""The chain's loss, against finite differences, a sum over all paths, and the fused kernel."""

import itertools

import numpy as np
import pytest

from spacy_seqrules.arrays import ints
from spacy_seqrules.crf.chain import Chain
from spacy_seqrules.crf.graph import StateGraph
from spacy_seqrules.crf.model import CRF
from spacy_seqrules.crf.scheme import LabelScheme
from spacy_seqrules.crf.training.objective import threaded_likelihood
from spacy_seqrules.crf.weights import Transitions
from spacy_seqrules.threads import ThreadPool
from tests.crf.oracle import ON_PAIRS, WORDS, corpus, is_well_formed, random_problem, recipe

LABELS = ("B-X", "O", "S-X", "E-X", "I-X")
STARTS = ints([0, 3, 4])
GOLD = ints([[0, 0], [4, 3], [-1, -1], [2, 2]])


def chain_of(matrix):
    return Chain(StateGraph(LabelScheme("bioes", LABELS)), Transitions.of_matrix(matrix))


def scored_paths(scores, matrix):
    for path in itertools.product(range(len(LABELS)), repeat=len(scores)):
        if is_well_formed("bioes", [LABELS[label] for label in path]):
            yield path, scores[range(len(path)), path].sum() + matrix[path[:-1], path[1:]].sum()


def summed_loss(scores, matrix):
    total = 0
    for tokens in map(slice, STARTS[:-1], STARTS[1:]):
        paths, totals = zip(*scored_paths(scores[tokens], matrix))
        fits = [
            all(y in pair or pair[0] < 0 for y, pair in zip(path, GOLD[tokens])) for path in paths
        ]
        total += np.logaddexp.reduce(totals) - np.logaddexp.reduce(np.array(totals)[fits])
    return total


@pytest.mark.parametrize("seed", range(3))
def test_any_scores_and_transitions(seed):
    random = np.random.default_rng(seed)
    arrays = [random.normal(size=shape).astype("f").astype("d") for shape in ((4, 5), (5, 5))]
    scores, matrix = arrays
    loss, *gradients = chain_of(matrix).loss(scores.astype("f"), STARTS, GOLD)
    assert loss == pytest.approx(summed_loss(scores, matrix), abs=1e-5)
    for array, gradient in zip(arrays, gradients):
        for number, place in enumerate(np.ndindex(array.shape)):
            array[place] += 1e-6
            slope = (summed_loss(scores, matrix) - loss) / 1e-6
            array[place] -= 1e-6
            slope -= (summed_loss(scores, matrix) - loss) / 1e-6
            assert gradient.flat[number] == pytest.approx(slope, abs=1e-4)
    best, _ = max(scored_paths(scores[:3], matrix), key=lambda pair: pair[1])
    assert tuple(chain_of(matrix).viterbi(scores.astype("f"), STARTS)[:3]) == best


@pytest.mark.parametrize("hidden", [0, 0.3])
@pytest.mark.parametrize(("templates", "order"), [(WORDS, 1), (WORDS, 2), (ON_PAIRS, 1)])
@pytest.mark.parametrize("scheme", ["plain", "iob2", "bioes"])
def test_the_fused_kernel_agrees(scheme, templates, order, hidden):
    data = corpus(scheme, longest=7, hidden=hidden)
    features, problem = random_problem(recipe(scheme, templates, order=order), *data)
    weights, sequences = problem.weights, problem.sequences
    with ThreadPool(1) as pool, threaded_likelihood(problem, pool) as likelihood:
        fused_loss, fused_gradient = likelihood(weights.values)

    model = CRF(features, problem.graph, weights)
    scores = model.emissions.scores(sequences.firings)
    loss, d_scores, d_transitions = model.chain.loss(scores, sequences.starts, sequences.gold)
    d_features = [
        d_scores[(sequences.firings.features == feature).any(axis=1), column].sum()
        for feature, column in zip(
            np.repeat(range(len(features)), np.diff(weights.rows)), model.emissions.layout.columns
        )
    ]
    assert fused_loss == pytest.approx(loss, rel=1e-4)
    assert fused_gradient == pytest.approx(np.append(d_features, d_transitions), abs=2e-3)

"""The averaged perceptron: a quick first model, whose scores are not probabilities."""

from dataclasses import dataclass

import numpy as np

from ...arrays import ints
from ...errors import SeqRulesError
from ...progress import progress_bar
from ..emission import EmissionLayout
from ..graph import NO_WEIGHT
from ..tiles import Tiling
from ..weights import Weights
from ._perceptron import Perceptron
from .problem import EarlyStopping, Problem, require_positive

_SENTENCES_PER_CALL = 1000  # Python sees Ctrl-C between calls.


@dataclass(frozen=True)
class PerceptronTrainer:
    epochs: int
    seed: int
    patience: int  # Stop after this many epochs without a better held-out score.

    def __post_init__(self) -> None:
        require_positive(epochs=self.epochs, patience=self.patience)

    def __call__(self, problem: Problem) -> Weights:
        if problem.sequences.dense:
            raise SeqRulesError(
                "The perceptron cannot train with embeddings or a transformer. "
                "Use the default trainer, spacy_seqrules.LBFGS.v1."
            )
        perceptron, stopping = _make_kernel(problem), EarlyStopping(problem, self.patience)
        random, n_sentences = np.random.default_rng(abs(self.seed)), len(problem.sequences.lengths)
        cuts = range(_SENTENCES_PER_CALL, n_sentences, _SENTENCES_PER_CALL)
        with progress_bar(problem.name, range(self.epochs), unit="epochs") as epochs:
            for _ in epochs:
                order = ints(random.permutation(n_sentences))
                errors = sum(map(perceptron.learn, np.split(order, cuts)))
                epochs.set_postfix(errors=errors, refresh=False)
                weights = problem.weights.with_values(perceptron.average())
                if stopping.should_stop(weights):
                    break
        return stopping.best or weights


def _make_kernel(problem: Problem) -> Perceptron:
    graph, weights = problem.graph, problem.weights
    layout, tiling = EmissionLayout(weights, graph), Tiling(graph, weights.of_labels)
    sources, targets, numbers = graph.weighted_steps(weights.of_labels)
    cell_weights = np.full(len(tiling.weights), NO_WEIGHT, dtype=np.int32)
    cell_weights[tiling.cells(sources, targets)] = numbers
    lattice = tiling.lattice(layout.pair_column, prune=False)
    state_weights = graph.weights_of_states(weights.of_labels)
    return Perceptron(layout, lattice, weights, problem.sequences, cell_weights, state_weights)

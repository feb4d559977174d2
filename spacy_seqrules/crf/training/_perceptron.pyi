from ...arrays import Floats, Ints
from .._lattice import Lattice
from ..emission import EmissionLayout
from ..weights import Weights
from .problem import Sequences

class Perceptron:
    def __init__(
        self,
        layout: EmissionLayout,
        lattice: Lattice,
        weights: Weights,
        sequences: Sequences,
        cell_weights: Ints,
        state_weights: Ints,
    ) -> None:
        """The last two give the index in the transitions of each tile cell and state, or -1."""
    def learn(self, sentences: Ints) -> int:
        """Decode these sentences in turn, updating the weights. Returns the wrong labels' count."""
    def average(self) -> Floats:
        """The weights, averaged over all sentences so far."""

from ..arrays import Doubles, Floats, Ints
from ._lattice import Lattice

class Posterior:
    def __init__(self, lattice: Lattice) -> None: ...
    def __call__(
        self, scores: Floats, starts: Ints, path: Ints, spans: Ints
    ) -> tuple[Doubles, Doubles, Doubles]:
        """Marginals [token, label], log Z [sentence], and the probability of each span.

        A span is (first token, last token, barred label), in ascending order. It holds if its
        tokens have the labels of `path` and the next token lacks the barred one (-1: none).
        """
    def expect(self, scores: Floats, starts: Ints) -> tuple[Doubles, Doubles, Doubles]:
        """log Z [sentence], marginals [token, state], and steps' expected counts [tile, lane]."""

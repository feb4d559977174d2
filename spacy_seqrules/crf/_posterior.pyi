from ..arrays import Doubles, Floats, Ints
from ._lattice import Lattice

class Posterior:
    def __init__(self, lattice: Lattice) -> None: ...
    def __call__(
        self, scores: Floats, starts: Ints, path: Ints, spans: Ints
    ) -> tuple[Doubles, Doubles, Doubles]:
        """Marginals [token, label], log Z [sentence], and the probability of each span.

        A row of `spans` is (first token, last token, the label that would continue it or -1), in
        ascending order. A span's probability is that its tokens have the labels of `path`, and that
        the next token does not continue it.
        """
    def expect(self, scores: Floats, starts: Ints) -> tuple[Doubles, Doubles, Doubles]:
        """log Z [sentence], marginals [token, state], and steps' expected counts [tile, lane]."""

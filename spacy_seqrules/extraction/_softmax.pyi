import numpy as np
from numpy.typing import NDArray

from ..arrays import Doubles, Ints

class SoftmaxVote:
    """The weights of candidate rules, and the loss of their vote. All weights start at 0.

    A `rule` is an array of candidates that have the same label and weight, and no token in common.
    """

    weights: Doubles  # [candidate]; 0 for one that is in no rule
    penalty: float

    def __init__(
        self,
        offsets: NDArray[np.int64],
        tokens: Ints,
        labels: Ints,
        targets: Ints,
        n_labels: int,
        penalty: float,
    ) -> None:
        """Candidate c holds at tokens[offsets[c] : offsets[c + 1]], and votes for labels[c].

        targets [token]: the label that should win.
        penalty: the L2 coefficient.
        """
    def derivatives(self, candidates: Ints) -> tuple[Doubles, Doubles]:
        """For each one's weight, the negative gradient and the curvature, without the penalty.

        This is fast only if the candidates are sorted by label.
        """
    def best_weight(self, rule: Ints, steps: int) -> float:
        """The rule's best weight with the others fixed, after some of Newton's steps."""
    def gain(self, rule: Ints, weight: float) -> float:
        """How much the loss would fall if the rule had this weight."""
    def gains(self, candidates: Ints, weight: float) -> Doubles:
        """The same for each candidate by itself."""
    def set_weight(self, candidates: Ints, weight: float) -> None: ...
    def recompute_totals(self) -> None:
        """Clear the rounding errors that updates leave in the totals."""

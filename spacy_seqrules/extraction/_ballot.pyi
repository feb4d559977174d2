import numpy as np
from numpy.typing import NDArray

from ..arrays import Doubles, Ints

class Ballot:
    """A rule is some candidates that share a label and a weight, and no token."""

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
        """Each candidate has a run of `tokens` and a label. `penalty` is on squared weights."""
    def slopes(self, candidates: Ints) -> tuple[Doubles, Doubles]:
        """How fast the loss falls with each one's weight, and its curvature. Sort by label."""
    def best_weight(self, rule: Ints, steps: int) -> float:
        """The rule's best weight with the others fixed, after some of Newton's steps."""
    def gain(self, rule: Ints, weight: float) -> float:
        """How much the loss would fall if the rule had this weight."""
    def gains(self, candidates: Ints, weight: float) -> Doubles:
        """The same for each candidate by itself."""
    def set_weight(self, candidates: Ints, weight: float) -> None: ...
    def recount(self) -> None:
        """Clear the rounding errors that updates leave in the totals."""

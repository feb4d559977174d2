from ..arrays import Floats, Ints

N_LANES: int

class Lattice:
    def __init__(
        self,
        n_labels: int,
        n_states: int,
        starts: Ints,
        sources: Ints,
        weights: Floats,
        initial: Floats,
        final: Floats,
        labels: Ints | None,
        pair_column: int,
        step_range: Floats | None,
    ) -> None:
        """See `Tiles` in _lattice.pxd. `step_range` is [2, state]: worst step, best step."""
    def viterbi(self, scores: Floats, starts: Ints) -> Ints:
        """The label of each token on its sentence's best path. No sentence may be empty."""

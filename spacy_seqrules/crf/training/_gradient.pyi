from ...arrays import Doubles, Floats, Ints
from ..emission import EmissionLayout
from .feature_groups import GroupedFeatures
from .objective import KernelGraph
from .problem import Sequences

class Likelihood:
    cancelled: bool  # Set from another thread, it ends a call early.

    def __init__(
        self,
        layout: EmissionLayout,
        grouped: GroupedFeatures,
        kernel_graph: KernelGraph,
        sequences: Sequences,
        batches: Ints,
        gold_states: Ints,
    ) -> None:
        """`batches` [batch, lane] holds the sentences to sum over, and -1 in idle lanes.

        `gold_states` [token] is -1 throughout a partly labelled sentence. A batch holds either
        such sentences or the others.
        """
    def __call__(
        self,
        values: Floats,
        biases: Floats,
        corrections: Floats,
        gradient: Floats,
        dense: Floats | None,
    ) -> tuple[float, Doubles, Doubles]:
        """Write the feature weights' gradient. Return the loss and the states' and steps' counts.

        `dense` [token, label] brings more scores, and is overwritten with their gradient.
        For fully labelled sentences, the caller must still subtract the gold path's transitions
        from the loss and from the counts.
        """

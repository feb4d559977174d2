import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints
from ..features._keys import KeyIndex

class Trie:
    def __init__(
        self,
        nodes: Ints,
        branches: Ints,
        passages: Ints,
        direct: Ints,
        hashed: KeyIndex,
        hashed_children: Ints,
        node_rules: Ints,
        roots: Ints,
    ) -> None:
        """See `build_trie`. `roots` [rule] is the node above its exceptions, or -1."""
    def matches(
        self, windows: Ints, gates: Ints, truths: NDArray[np.uint8]
    ) -> tuple[NDArray[np.int64], Ints]:
        """The rules that fire at each token, as offsets [token + 1] into one array.

        gates [gate, 5]: its first row of `windows`, how many rows it reads, whether it is negated,
            and a base and a step. A code passes it if truths[base + code * step].
        """
    def decide(
        self,
        windows: Ints,
        gates: Ints,
        truths: NDArray[np.uint8],
        starts: Ints,
        label_atoms: Ints,
        labels: Ints,
        ballots: NDArray[np.int64] | None,
        openers: Ints,
        defaults: Ints,
    ) -> tuple[Ints, Ints]:
        """Label the tokens from left to right. Returns each one's rule, or -1, and its label.

        label_atoms [n, 2]: the rows of `windows` to fill in with earlier labels, and the offsets.
        labels [rule]: what it concludes.
        ballots [rule, 2]: its votes and its rank in a tie. Without them, the first rule decides.
        openers [label]: what it becomes if it cannot continue the label before it.
        defaults [token]: its label if no rule holds, or -1.
        """

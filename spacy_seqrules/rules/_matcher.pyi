import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints
from ..features._keys import KeyIndex

class Trie:
    def __init__(
        self,
        nodes: Ints,
        branches: Ints,
        predicate_edges: Ints,
        direct: Ints,
        hashed: KeyIndex,
        hashed_children: Ints,
        node_rules: Ints,
        roots: Ints,
    ) -> None:
        """`build_trie` makes these arrays. The first three have a row for each struct in the .pyx.

        node_rules: the rules that end at each node, node by node.
        roots [rule]: the node above its exceptions, or -1.
        """
    def matches(
        self, windows: Ints, predicates: Ints, truths: NDArray[np.uint8]
    ) -> tuple[NDArray[np.int64], Ints]:
        """The rules that fire at each token: offsets [token + 1], and the array that they index.

        windows [atom, token]: the code that each atom reads.
        predicates [predicate, 5]: its first row of `windows`, how many rows it reads, whether it is
            negated, and a base and a step. A code passes its test if truths[base + code * step].
        """
    def decide(
        self,
        windows: Ints,
        predicates: Ints,
        truths: NDArray[np.uint8],
        starts: Ints,
        label_atoms: Ints,
        labels: Ints,
        votes: NDArray[np.int64] | None,
        openers: Ints,
        defaults: Ints,
    ) -> tuple[Ints, Ints]:
        """Label the tokens from left to right. Returns each one's rule, or -1, and its label.

        label_atoms [n, 2]: the rows of `windows` to fill in with earlier labels, and the offsets.
        labels [rule]: what it concludes.
        votes [rule, 2]: its votes and its rank in a tie. Without them, the first rule decides.
        openers [label]: what it becomes if it cannot continue the label before it.
        defaults [token]: its label if no rule holds, or -1.
        """

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints
from .._keys import KeyIndex

def match_longest(edges: KeyIndex, is_end: NDArray[np.uint8], numbers: Ints, starts: Ints) -> Ints:
    """Each token's place in the entry that covers it. See `WordList` for the trie."""

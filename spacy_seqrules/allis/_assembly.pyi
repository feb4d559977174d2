import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints

def assemble(flags: NDArray[np.uint8], sizes: NDArray[np.uint8], starts: Ints) -> Ints:
    """Each token's label: 0 for O, then B and I for each type in turn.

    flags [type, token]: the `FLAGS` of all the labels that rules gave the token.
    sizes [type, token]: the most conditions behind a rule that makes the token a nucleus.
    """

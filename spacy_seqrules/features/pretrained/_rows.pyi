import numpy as np

from ...arrays import Floats, Ints

def sum_rows(table: np.ndarray, rows: Ints, owners: Ints, n: int) -> Floats:
    """[owner, dimension]: the sum of the table's `rows` that each of `n` owners has."""

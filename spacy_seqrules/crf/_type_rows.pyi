from ..arrays import Floats, Ints, Keys

def type_keys(codes: Ints, columns: Ints) -> Keys:
    """[token]: a 64-bit hash of the given `columns` of `codes` [column, token]."""

def add_rows(scores: Floats, rows: Floats, types: Ints) -> None:
    """scores[token] += rows[types[offset, token], offset] for every offset. Rows can be shorter."""

def spread_rows(scores: Floats, rows: Floats, types: Ints) -> None:
    """rows[types[offset, token], offset] += scores[token]: `add_rows`, transposed."""

"""Keeping users' text from acting as formulas in a spreadsheet."""

import csv
import io
from collections.abc import Iterable

from .terminal import printable

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_row(cells: Iterable[str | float | None]) -> str:
    """One line of CSV, with its newline. No cell of it can be taken for a formula."""
    row = io.StringIO()
    writer = csv.writer(row, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(_as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return row.getvalue()


def _as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from taking a cell for a formula."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell

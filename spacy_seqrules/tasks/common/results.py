"""Results that print as a command's tables, and display as the same tables in a notebook."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from unicodedata import combining, east_asian_width

from ...files.terminal import printable


@dataclass(frozen=True)
class Table:
    """Rows of cells. The columns numbered in `left` are aligned left, and the others right."""

    rows: Sequence[Sequence[str]]
    left: Collection[int] = (0,)
    has_heading: bool = True

    def __str__(self) -> str:
        rows = [list(map(printable, row)) for row in self.rows]
        widths = [max(map(_width, column)) for column in zip(*rows)]

        def padded(column: int, cell: str) -> str:
            padding = " " * (widths[column] - _width(cell))
            return cell + padding if column in self.left else padding + cell

        return "\n".join("  ".join(map(padded, range(len(row)), row)).rstrip() for row in rows)

    def html(self) -> str:
        def cells(row: Sequence[str], tag: str) -> Iterable[str]:
            for column, cell in enumerate(row):
                side = "left" if column in self.left else "right"
                yield f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'

        rows = (
            f"<tr>{''.join(cells(row, 'th' if self.has_heading and not number else 'td'))}</tr>"
            for number, row in enumerate(self.rows)
        )
        return f"<table>{''.join(rows)}</table>"


Block = Table | str


class Result:
    """A subclass gives the tables and paragraphs. List it before `dict` or `list` as a base."""

    def _blocks(self) -> Iterable[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(printable(str(block)) for block in self._blocks())

    def _repr_html_(self) -> str:
        return "\n".join(
            block.html()
            if isinstance(block, Table)
            else f'<p style="white-space: pre-wrap">{escape(block)}</p>'
            for block in self._blocks()
        )


def percent(fraction: float) -> str:
    return f"{100 * fraction:.2f}"


def listed(names: Sequence[str], most: int = 10) -> str:
    """The first few `names` between commas, and how many more there are."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def _width(text: str) -> int:
    """The columns that a text takes in a terminal."""
    return sum(
        2 if east_asian_width(character) in "WF" else not combining(character) for character in text
    )

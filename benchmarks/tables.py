"""Tables of figures, for the terminal and for the docs."""

import operator
import re
from dataclasses import dataclass, field
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
_COMPARISONS = {"≥": operator.ge, "≤": operator.le, "<": operator.lt, "=": operator.eq}


@dataclass
class Table:
    name: str
    header: tuple[str, ...] = ("What", "Measured", "Target", "Detail")
    rows: list[tuple[str, ...]] = field(default_factory=list)

    def add(self, *cells: object) -> None:
        self.rows.append(tuple(map(_format, cells)))

    def judge(self, what: str, value: float, target: str = "", detail: str = "") -> None:
        """A row whose target, such as "≥ 94.0", is marked if the value misses it."""
        if target:
            sign, bound = target.split()
            target += "" if _COMPARISONS[sign](value, float(bound)) else " **missed**"
        self.add(what, value, target, detail)

    def __str__(self) -> str:
        header, *rows = (f"| {' | '.join(row)} |" for row in (self.header, *self.rows))
        return "\n".join([header, "|---" * len(self.header) + "|", *rows])


def write_into_docs(table: Table) -> None:
    """Replace what stands between the table's markers, if a page shows it. Targets stay here."""
    kept = [number for number, name in enumerate(table.header) if name != "Target"]
    header, *rows = (tuple(row[number] for number in kept) for row in (table.header, *table.rows))
    text = f"{Table(table.name, header, rows)}\n"
    pattern = re.compile(rf"(?<=<!-- {table.name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    for page in (*DOCS.glob("*.md"), DOCS.parent / "README.md"):
        if pattern.search(old := page.read_text("utf-8")):
            page.write_text(pattern.sub(lambda _: text, old, count=1), "utf-8")


def _format(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.2f}"
    return f"{cell:,}" if isinstance(cell, int) else str(cell)

"""Column files: a token on each line, and a blank line after each sentence."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, repeat

from ...errors import error_at, warn
from ..roles import holds_span_labels
from ..sentence import SPAN_COLUMNS, Sentence, is_spare
from .segmented import JOINED_SYLLABLES
from .source import (
    CorpusFile,
    Format,
    blocks,
    cells,
    data_rows,
    declared,
    is_mostly_tabbed,
    split_blanks,
)
from .table import Table, detect_table, is_heading_row, usual_width

_DOCUMENT_START = "-DOCSTART-"
_LONGEST_LIKELY_SENTENCE = 1_500  # tokens


def read(file: CorpusFile) -> Iterator[Sentence]:
    table = detect_table(file.head, file.columns, file.span_column, file.likely_columns)
    _report_guessed_tags(file, table)
    if len(file.head) > _LONGEST_LIKELY_SENTENCE and "" not in file.head:
        warn(
            f"{file.source} has no blank line in its first {len(file.head):,} rows, so they were "
            "taken to be one sentence. Put a blank line after each sentence."
        )
    starts_document = False
    for first_line, rows in blocks(_lines_below_title(file, table)):
        regular = _split_regular(rows, table)
        parts: Iterable[tuple[list[list[str]], Sequence[int]] | None]
        if regular:
            parts = [(regular, range(first_line, first_line + len(rows)))]
        else:
            parts = _split_irregular(rows, first_line, table, file.source)
        for part in parts:
            if part:
                columns = dict(zip(table.layout, part[0]))
                yield Sentence(columns, None, file.source, part[1], starts_document, table.layout)
            starts_document = part is None


def write(sentences: Iterable[Sentence], columns: Sequence[str]) -> Iterator[str]:
    document_start = ["O" if name in SPAN_COLUMNS else "-X-" for name in columns[1:]]
    for sentence in sentences:
        if sentence.starts_document:
            yield from ("\t".join([_DOCUMENT_START, *document_start]), "")
        yield from map("\t".join, zip(*(cells(sentence.column(name)) for name in columns)))
        yield ""


def _report_guessed_tags(file: CorpusFile, table: Table) -> None:
    """With no span labels to go by, the choice of a tag column among several is a guess."""
    layout = table.layout
    later = layout[layout.index("word") + 1 :]
    is_guess = "tag" in later and any(map(is_spare, later)) and set(later).isdisjoint(SPAN_COLUMNS)
    is_expected = layout == tuple(file.likely_columns or ())[: len(layout)]
    if is_guess and not (is_expected or file.columns or declared(file.head, "columns")):
        warn(
            f"{file.source}: the columns were taken to be {','.join(layout)}. "
            "If that is wrong, name them with --columns."
        )


def _lines_below_title(file: CorpusFile, table: Table) -> Iterator[str]:
    """The lines with any title blanked out, so that the others keep their numbers."""
    count = 1 if declared(file.head, "columns") else table.count_title_lines(file.head)
    titles = [row for row in file.head[:count] if row and row[0] != "#" and not is_heading_row(row)]
    if titles:
        warn(f"{file.source}: {titles[0][:60]!r} was taken to be a title, and passed over.")
    return chain(repeat("", count), islice(file.lines, count, None))


def _split_regular(rows: list[str], table: Table) -> list[list[str]] | None:
    """The columns of a block in one split, or None if any row needs a closer look."""
    separator, stride = table.separator, len(table.layout) + 1
    # Each row's end becomes a cell of its own, which shows whether all rows are equally wide.
    text = f"{separator}\n{separator}".join(rows)
    oddities = ("\t", "  ", " \n #") if separator == " " else ("\t\t", " \t", "\t ", "\t\n\t#")
    if text[0] == "#" or _DOCUMENT_START in text or any(map(text.__contains__, oddities)):
        return None
    flat = text.split(separator)
    row_ends = flat[stride - 1 :: stride]
    if len(flat) != stride * len(rows) - 1 or row_ends.count("\n") != len(row_ends):
        return None
    return [flat[index::stride] for index in range(stride - 1)]


def _split_irregular(
    rows: list[str], first_line: int, table: Table, source: str
) -> Iterator[tuple[list[list[str]], list[int]] | None]:
    """The columns and lines of each sentence in a block, with None where a document starts."""
    tokens: dict[int, list[str]] = {}
    for line, row in enumerate(rows, first_line):
        row_cells = table.split(row)
        if row.startswith(_DOCUMENT_START) or _DOCUMENT_START in row_cells:
            yield from _transposed(tokens)
            yield None
            tokens = {}
        elif not table.is_comment(row, opens_sentence=not tokens):
            if len(row_cells) != len(table.layout):
                raise error_at(source, line, _describe_misfit(row, len(row_cells), table))
            tokens[line] = row_cells
    yield from _transposed(tokens)


def _transposed(tokens: dict[int, list[str]]) -> Iterator[tuple[list[list[str]], list[int]]]:
    if tokens:
        yield list(map(list, zip(*tokens.values()))), list(tokens)


def _describe_misfit(row: str, width: int, table: Table) -> str:
    if width < len(table.layout):
        fix = "Fill in the missing column, with _ for a label that is not known."
    else:
        fix = "Remove the extra column, or separate columns with tabs if tokens hold spaces."
    return (
        f"the row {row[:60]!r} has {width} column{'s' * (width > 1)}, "
        f"not {len(table.layout)} ({', '.join(table.layout)}). {fix}"
    )


def detect(head: Sequence[str]) -> bool:
    rows = data_rows(head)
    return is_mostly_tabbed(rows) or _has_columns(rows, has_blank_lines="" in head)


def _has_columns(rows: Sequence[str], *, has_blank_lines: bool) -> bool:
    """Whether space-separated rows are tokens with labels, rather than sentences."""
    table = list(map(split_blanks, rows))
    width = usual_width(table)
    usual = [cells for cells in table if len(cells) == width]
    if len(usual) > len(table) / 3 and any(map(holds_span_labels, zip(*usual))):
        return True
    if 2 * len(usual) < len(table):
        return False
    labels = {cell for cells in usual for cell in cells[1:]}
    if not has_blank_lines and any(
        JOINED_SYLLABLES.search(label) and not label.isupper() for label in labels
    ):
        return False
    # A few sentences may be equally long by chance.
    return width <= 2 or (len(usual) > 2 and len(usual) > 0.6 * len(table))


FORMAT = Format("conll", (".conll", ".iob", ".iob2", ".bio", ".tsv"), detect, read, write)

"""What the formats share: their record, and a file whose head can be studied before it is read."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, repeat
from typing import Any

from spacy.tokens import Doc

from ..sentence import BLANK, Sentence

HEAD_LINES = 2_000
HEAD_CHARACTERS = 200_000
BLANKS = " \t"  # no other whitespace separates: a no-break space is part of its token
LIKELY_COMMENT = re.compile(r"# ?[\w.]+( id)? ?[=:] |# [a-z]{4,}( |$)")

_BLANK_RUN = re.compile(f"[{BLANKS}]+")
_BREAKS = re.compile(r" *[\t\r\n][ \t\r\n]*")


@dataclass
class CorpusFile:
    """The lines of a corpus file, without blanks at their ends, and the caller's options."""

    source: str
    head: list[str]
    lines: Iterator[str]
    columns: Sequence[str] | None = None
    span_column: str | None = None
    likely_columns: Sequence[str] | None = None
    tokenizer: Callable[[str], Doc] | None = None
    content: bytes = b""  # all of a binary file


@dataclass(frozen=True)
class Format:
    """A corpus format. `read` gives labels as the file spells them, and `write` gives lines."""

    name: str
    endings: tuple[str, ...]
    detect: Callable[[Sequence[str]], bool]  # from a file's first lines
    read: Callable[[CorpusFile], Iterator[Sentence]]
    write: Callable[[Iterable[Sentence], Sequence[str]], Iterator[Any]]
    holds: Callable[[list[str]], list[str]] = list  # which of some columns it can write
    is_rectangular: bool = True  # Every sentence has the same columns.
    signature: bytes | None = None  # How a binary format starts. Its `write` gives bytes.


def peek_head(lines: Iterable[str]) -> tuple[list[str], Iterator[str]]:
    """The lines that detection goes by, and all the lines with nothing consumed."""
    lines = map(str.strip, lines, repeat(BLANKS))
    head: list[str] = []
    filled = characters = 0
    for line in lines:
        head.append(line)
        filled += bool(line)
        characters += len(line) + 1
        if filled == HEAD_LINES or characters >= HEAD_CHARACTERS:
            break
    return head, chain(head, lines)


def blocks(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """Each run of lines that are not blank, with the number of its first."""
    number = 1
    for is_filled, run in groupby(lines, bool):
        block = list(run)
        if is_filled:
            yield number, block
        number += len(block)


def data_rows(head: Iterable[str]) -> list[str]:
    """The lines that are surely data. Those that may be comments count only if all may."""
    rows = [line for line in head if line and not line.startswith("-DOCSTART-")]
    sure = [row for row in rows if not row.startswith("#")]
    return sure or [row for row in rows if not LIKELY_COMMENT.match(row)]


def is_mostly_tabbed(rows: Sequence[str]) -> bool:
    return 2 * sum("\t" in row for row in rows) > len(rows)


def split_blanks(line: str) -> list[str]:
    return _BLANK_RUN.split(line)


def declaration(key: str, value: str) -> str:
    """A first line that says what detection would get wrong."""
    return f"# seqrules.{key} = {value}"


def declared(head: Sequence[str], key: str) -> str | None:
    prefix = declaration(key, "")
    return head[0].removeprefix(prefix) if head and head[0].startswith(prefix) else None


def cells(values: Iterable[object]) -> list[str]:
    """Values as text that cannot break a row or a line."""
    texts = [BLANK if value is None else str(value).strip(" ") or BLANK for value in values]
    if _BREAKS.search("".join(texts)):
        return [_BREAKS.sub(" ", text).strip(" ") or BLANK for text in texts]
    return texts

"""Telling a file's format from its ending and its first lines."""

import os
import re
from collections.abc import Sequence

from ..errors import SeqRulesError
from ..files.binary import StrPath
from .formats import FORMATS
from .formats.source import data_rows, declared

_CSV_ROW = re.compile(r'(?![{\[]\{?")\S*[,;]"?(O|[BI]-[^\s/|]+)"?')


def format_of(path: StrPath | None) -> str | None:
    """The format that the path's ending names, in any case and before any `.gz`."""
    ending = os.path.splitext(os.fspath(path or "").lower().removesuffix(".gz"))[1]
    return next((name for name, format in FORMATS.items() if ending in format.endings), None)


def check_format(name: str | None) -> None:
    if name is not None and name not in FORMATS:
        raise SeqRulesError(
            f"There is no format {name!r}. Choose from {', '.join(sorted(FORMATS))}."
        )


def binary_format(start: bytes) -> str | None:
    signatures = {name: format.signature for name, format in FORMATS.items()}
    return next(
        (name for name, mark in signatures.items() if mark and start.startswith(mark)), None
    )


def detect_format(head: Sequence[str], by_ending: str | None = None) -> str | None:
    """The text format of a file that starts with these lines, or None if it cannot be told."""
    if declared(head, "columns"):
        return "conll"
    if declared(head, "format") == "segmented":
        return "segmented"
    # The endings of column files are used loosely: spaCy's `.iob` holds word|TAG lines.
    if by_ending not in (None, "conll", "spacy"):
        return by_ending
    if not (rows := data_rows(head)):
        return "conll"
    if 2 * sum(bool(_CSV_ROW.fullmatch(row)) for row in rows) > len(rows):
        return None
    return next(
        (name for name in FORMATS if name == by_ending == "conll" or FORMATS[name].detect(head)),
        None,
    )

"""Reading a corpus in any format."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from spacy.tokens import Doc

from ..errors import SeqRulesError, error_at
from ..files.binary import STANDARD_STREAM, StrPath, peek_start, read_chunks, source_name
from ..files.text import decode_lines
from .detection import binary_format, check_format, detect_format, format_of
from .formats import FORMATS, sheet
from .formats.source import CorpusFile, peek_head
from .labels import LabelReader
from .sentence import SPAN_COLUMNS, Sentence

_NOT_DATA = re.compile(r"(readme|licen[cs]e|copying|changelog)(\..*)?|.*\.md|.*~", re.IGNORECASE)


class EmptyCorpusError(SeqRulesError):
    """The input holds no sentence."""


def read_corpus(
    path: StrPath,
    *,
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    format: str | None = None,
    span_column: str | None = None,
    likely_columns: Sequence[str] | None = None,
    tokenizer: Callable[[str], Doc] | None = None,
    content: Iterator[bytes] | None = None,
) -> Iterator[Sentence]:
    """Stream the sentences at `path`: a file, a folder of files, or standard input ("-").

    columns, encoding, format: what to use instead of what is detected.
    span_column: "chunk" or "ent", the role of a single span column that the file does not name.
    likely_columns: used instead of a guess for a column file that fits them, or all but the last.
    tokenizer: splits JSON Lines texts that come without tokens. By default, spaCy's for "xx".
    content: the file's bytes, from a caller that has had to look at them first.
    """
    check_format(format)
    if span_column not in (None, *SPAN_COLUMNS):
        raise SeqRulesError(f"span_column is {span_column!r}. Choose chunk or ent.")
    is_empty = True
    for file_path in files_in(path):
        source = source_name(file_path)
        start, chunks = peek_start(content or read_chunks(file_path))
        named = binary_format(start) or format or format_of(file_path)
        if named and FORMATS[named].signature:
            sentences = FORMATS[named].read(
                CorpusFile(source, [], iter(()), content=b"".join(chunks))
            )
        else:
            head, lines = peek_head(decode_lines(chunks, source, encoding=encoding))
            if named in (None, "conll", "conllu"):
                head, lines = sheet.with_tabs(head, lines)
            file = CorpusFile(source, head, lines, columns, span_column, likely_columns, tokenizer)
            sentences = _read_text(file, format or _tell_format(file))
        for sentence in sentences:
            is_empty = False
            yield sentence
    if is_empty:
        raise EmptyCorpusError(
            f"{source_name(path)}: the corpus is empty. Give one with sentences."
        )


def files_in(path: StrPath) -> Sequence[StrPath]:
    """The file itself, or those of a folder that may hold data, in order."""
    if os.fspath(path) == STANDARD_STREAM or not os.path.isdir(path):
        return [path]
    return sorted(
        file
        for file in Path(path).rglob("*")
        if not file.is_dir()
        and not _NOT_DATA.fullmatch(file.name)
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
    )


def _tell_format(file: CorpusFile) -> str:
    detected = detect_format(file.head, format_of(file.source))
    if file.columns and detected in (None, "segmented"):
        return "conll"
    if detected is None:
        raise error_at(
            file.source,
            next(number for number, line in enumerate(file.head, 1) if line),
            "the columns cannot be told. Give a token and its labels on each line, with spaces, "
            "tabs or commas between them, or word/TAG pairs. Or name the columns with --columns.",
        )
    return detected


def _read_text(file: CorpusFile, format: str) -> Iterator[Sentence]:
    labels = LabelReader(file.source)
    sentences = map(labels.interpret, FORMATS[format].read(file))
    if format == "jsonl":  # the one text format that can spell an empty token
        yield from filter(None, map(Sentence.without_whitespace, sentences))
    else:
        yield from sentences
    labels.report()

"""The one place where text files are read."""

import io
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ..errors import error_at
from .binary import StrPath, peek_start, read_chunks, source_name
from .decoding import TextDecoder, UndecodableError

MAX_LINE_LENGTH = 200_000_000  # characters


class _Pause(str):
    __slots__ = ()


# In a stream of lines or sentences: the sender waits, so all before it must be answered now.
PAUSE: Any = _Pause()


def read_lines(path: StrPath, *, encoding: str | None = None) -> Iterator[str]:
    """Stream the lines of a file, a gzipped file or standard input ("-"), without their ends.

    Only LF, CRLF and CR end a line. Without `encoding`, the text is read as its byte-order mark
    says, else as UTF-8, else with a warning as Windows-1252 or CP949 if it looks Western
    European or Korean.
    """
    return decode_lines(read_chunks(path), source_name(path), encoding=encoding)


def read_text(path: StrPath, *, encoding: str | None = None) -> str:
    """The whole text with its own line ends, for offsets that count them."""
    source = source_name(path)
    start, chunks = peek_start(read_chunks(path))
    decoder = TextDecoder(source, start, encoding)
    try:
        text = "".join(map(decoder.decode, chunks)) + decoder.decode(b"", final=True)
    except UndecodableError as error:
        raise error_at(source, None, str(error)) from None
    return text.removeprefix("\ufeff")


def decode_lines(
    chunks: Iterator[bytes], source: str, *, encoding: str | None = None
) -> Iterator[str]:
    """As `read_lines`, for a caller that has had to look at the bytes first."""
    return chain.from_iterable(_line_batches(chunks, source, encoding))


def _line_batches(
    chunks: Iterator[bytes], source: str, encoding: str | None
) -> Iterator[list[str]]:
    line = 1
    unfinished: list[str] = []
    unfinished_length = 0
    try:
        for text in _decode(chunks, source, encoding):
            if text is PAUSE:
                yield [PAUSE]
            finished, newline, rest = text.rpartition("\n")
            if newline:
                batch = _split("".join([*unfinished, finished]))
                line += len(batch)
                unfinished, unfinished_length = [], 0
                yield batch
            unfinished.append(rest)
            unfinished_length += len(rest)
            if unfinished_length > MAX_LINE_LENGTH:
                message = f"the line is longer than {MAX_LINE_LENGTH:,} characters. Split it."
                raise error_at(source, line, message)
    except UndecodableError as error:
        line += error.before.replace("\r\n", "\n").replace("\r", "\n").count("\n")
        raise error_at(source, line, str(error)) from None
    if last := "".join(unfinished).removeprefix("\ufeff"):
        yield [last]


def _decode(chunks: Iterator[bytes], source: str, encoding: str | None) -> Iterator[str]:
    start, chunks = peek_start(chunks)
    decoder = TextDecoder(source, start, encoding)
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    for chunk in chunks if start else ():
        yield newlines.decode(decoder.decode(chunk)) if chunk else PAUSE
    yield newlines.decode(decoder.decode(b"", final=True), final=True)


def _split(text: str) -> list[str]:
    # Files that were joined with `cat` have byte-order marks on later lines too.
    return text.removeprefix("\ufeff").replace("\n\ufeff", "\n").split("\n")

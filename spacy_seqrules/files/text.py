"""The one place where text files are read."""

import io
from collections.abc import Iterator
from itertools import chain

from ..errors import error_at
from .binary import StrPath, peek_start, read_chunks, source_name
from .decoding import TextDecoder, UndecodableError

MAX_LINE_LENGTH = 200_000_000  # characters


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
    return chain.from_iterable(_lines_by_chunk(chunks, source, encoding))


class LineDecoder:
    """Turns the chunks of one file, in order, into lines. `start` is the first of the chunks."""

    def __init__(self, source: str, start: bytes, encoding: str | None):
        self._source = source
        self._decoder = TextDecoder(source, start, encoding)
        self._newlines = io.IncrementalNewlineDecoder(None, translate=True)
        self._line_number = 1  # of the unfinished line
        self._unfinished = io.StringIO()

    def decode(self, chunk: bytes, *, final: bool = False) -> list[str]:
        """The lines that end in this chunk, without their ends."""
        try:
            text = self._newlines.decode(self._decoder.decode(chunk, final=final), final)
        except UndecodableError as error:
            n_lines = error.before.replace("\r\n", "\n").replace("\r", "\n").count("\n")
            raise error_at(self._source, self._line_number + n_lines, str(error)) from None
        finished, newline, rest = text.rpartition("\n")
        lines = []
        if newline:
            lines = _split(self._unfinished.getvalue() + finished)
            self._line_number += len(lines)
            self._unfinished = io.StringIO()
        self._unfinished.write(rest)
        if self._unfinished.tell() > MAX_LINE_LENGTH:
            message = f"the line is longer than {MAX_LINE_LENGTH:,} characters. Split it."
            raise error_at(self._source, self._line_number, message)
        return lines

    def finish(self) -> list[str]:
        """The lines that are left at the end of the file, where the last needs no line end."""
        lines = self.decode(b"", final=True)
        last = self._unfinished.getvalue().removeprefix("\ufeff")
        return [*lines, last] if last else lines


def _lines_by_chunk(
    chunks: Iterator[bytes], source: str, encoding: str | None
) -> Iterator[list[str]]:
    start, chunks = peek_start(chunks)
    decoder = LineDecoder(source, start, encoding)
    yield from map(decoder.decode, chunks)
    yield decoder.finish()


def _split(text: str) -> list[str]:
    # Files that were joined with `cat` have byte-order marks on later lines too.
    return text.removeprefix("\ufeff").replace("\n\ufeff", "\n").split("\n")

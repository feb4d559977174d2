"""The bytes of a file or of standard input, unpacked if they are gzipped."""

import os
import select
import sys
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain
from typing import Any

from ..errors import error_at

StrPath = str | os.PathLike[str]

STANDARD_STREAM = "-"

_CHUNK_SIZE = 1 << 16
_FIRST_PAUSE = 0.2  # seconds. A sender that is merely slow should not cut detection short.
_SIGNATURE_SIZE = 4
_GZIP_SIGNATURE = b"\x1f\x8b"
_GZIP_WINDOW = zlib.MAX_WBITS | 16


def source_name(path: StrPath) -> str:
    """What messages call this input."""
    name = os.fspath(path)
    return "standard input" if name == STANDARD_STREAM else name


def read_chunks(path: StrPath, *, marks_pauses: bool = False) -> Iterator[bytes]:
    """Stream the content in pieces of bounded size, as soon as they arrive.

    marks_pauses: whether an empty piece says that the sender has ended a line, and waits.
    """
    source = source_name(path)
    try:
        start, chunks = peek_start(_read_raw(path, marks_pauses))
        yield from _gunzip(chunks) if start.startswith(_GZIP_SIGNATURE) else chunks
    except FileNotFoundError:
        raise error_at(source, None, "there is no such file. Check the path.") from None
    except OSError as error:
        message = f"cannot be read ({error.strerror or error}). Name a file that you may read."
        raise error_at(source, None, message) from None
    except (zlib.error, EOFError):
        message = "the gzip data is damaged or cut short. Fetch or compress the file again."
        raise error_at(source, None, message) from None


def peek_start(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the start to show a file signature, and the chunks with nothing consumed."""
    start = b""
    for chunk in chunks:
        start += chunk
        # A whole line must not wait for more input, however short it is.
        if len(start) >= _SIGNATURE_SIZE or b"\n" in start:
            break
    return start, chain([start], chunks)


def _read_raw(path: StrPath, marks_pauses: bool) -> Iterator[bytes]:
    stream: Any
    is_stdin, patience = os.fspath(path) == STANDARD_STREAM, _FIRST_PAUSE
    with nullcontext(sys.stdin.buffer) if is_stdin else open(path, "rb") as stream:
        while chunk := stream.read1(_CHUNK_SIZE):
            yield chunk
            if marks_pauses and chunk.endswith(b"\n") and _is_silent(stream, patience):
                patience = 0
                yield b""


def _is_silent(stream: Any, seconds: float) -> bool:
    try:
        return not select.select([stream], [], [], seconds)[0]
    except OSError:  # It is in memory, or this is Windows, which can ask only sockets.
        return not stream.seekable()


def _gunzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(_GZIP_WINDOW)
    for packed in chunks:
        while packed:
            if inflater.eof:  # `cat a.gz b.gz` is a valid gzip file
                inflater = zlib.decompressobj(_GZIP_WINDOW)
            yield from filter(None, [inflater.decompress(packed, _CHUNK_SIZE)])
            packed = inflater.unused_data or inflater.unconsumed_tail
    if not inflater.eof:
        raise EOFError

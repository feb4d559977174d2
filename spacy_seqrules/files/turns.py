"""Answering a sender that waits: a person who types, or a program at the other end of a pipe.

The input is cut into turns. A turn is all that the sender sends before it waits for an answer, so
a file is a single turn. Other code treats each turn as an ordinary finite stream: it reads the turn
to its end, which never blocks on the sender, and writes the results. The output is then flushed.

Among bytes, a pause is an empty chunk. Code that only joins or decodes chunks need not know that.
"""

import io
import select
from collections.abc import Iterable, Iterator, Sized
from itertools import chain, groupby
from typing import TextIO, TypeVar

from .binary import StrPath, chunks_of, peek_start, read_chunks
from .text import LineDecoder

T = TypeVar("T")
S = TypeVar("S", bound=Sized)
Turns = Iterator[Iterator[T]]  # As with `groupby`, finish each turn before asking for the next.

_PAUSE = b""
_FIRST_WAIT = 0.2  # seconds. A sender that is merely slow should not cut format detection short.


def read_with_pauses(path: StrPath) -> Iterator[bytes]:
    """As `read_chunks`, with a pause wherever the sender has ended a line and sends no more."""
    return read_chunks(path, _chunks_and_pauses)


def without_pauses(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The chunks as one turn, for a reader that needs the whole input."""
    return filter(None, chunks)


def chunks_by_turn(chunks: Iterator[bytes]) -> Turns[bytes]:
    """Cut the chunks at their pauses."""
    return (turn for has_data, turn in groupby(chunks, bool) if has_data)


def lines_by_turn(chunks: Iterator[bytes], source: str, encoding: str | None) -> Turns[str]:
    """As `decode_lines`, cut at the pauses. The encoding and the line numbers carry over."""
    start, chunks = peek_start(chunks)
    decoder = LineDecoder(source, start, encoding)

    def lines_or_pauses() -> Iterator[list[str] | None]:
        yield from (decoder.decode(chunk) if chunk else None for chunk in chunks)
        yield decoder.finish()

    for is_pause, turn in groupby(lines_or_pauses(), lambda lines: lines is None):
        if not is_pause:
            yield chain.from_iterable(filter(None, turn))


def peek_sample(turns: Turns[S], min_items: int, min_length: int) -> tuple[list[S], Turns[S]]:
    """The first items, and the turns with nothing consumed.

    The sample ends once it has `min_items` with a total `len` of `min_length`, or with its turn.
    """
    for turn in turns:
        sample, length = [], 0
        for item in turn:
            sample.append(item)
            length += len(item)
            if len(sample) >= min_items and length >= min_length:
                break
        if sample:
            return sample, chain([chain(sample, turn)], turns)
    return [], turns


def flushing(turns: Iterable[Iterable[T]], output: TextIO) -> Iterator[T]:
    """The items of all turns, for a writer to `output`, which is flushed after each turn."""
    for turn in turns:
        yield from turn
        output.flush()


def _chunks_and_pauses(stream: io.BufferedIOBase) -> Iterator[bytes]:
    seconds = _FIRST_WAIT
    for chunk in chunks_of(stream):
        yield chunk
        if chunk.endswith(b"\n") and _is_silent(stream, seconds):
            seconds = 0
            yield _PAUSE


def _is_silent(stream: io.BufferedIOBase, seconds: float) -> bool:
    try:
        return not select.select([stream], [], [], seconds)[0]
    except OSError:  # It is in memory, or this is Windows, which can ask only sockets.
        return not stream.seekable()

"""Writing so that a failure or an interruption leaves what was there before."""

import gzip
import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from ..errors import error_at
from .binary import STANDARD_STREAM, StrPath
from .terminal import printable

# These may lead to a regular file, but the shell has opened it and we must not swap it.
_DESCRIPTOR_PATHS = ("/dev/stdout", "/dev/stderr", "/dev/fd/")


@contextmanager
def replace_file(path: StrPath) -> Iterator[BinaryIO]:
    """Write a file that takes the place of `path` on success. Devices and pipes are written to."""
    with _explaining_os_errors(path):
        if os.path.isdir(path):
            raise error_at(path, None, "this is a folder. Name a file to write.")
        if is_stream(path):
            with open(path, "ab") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        with _draft_beside(target) as draft:
            with open(draft, "xb") as stream:
                _inherit_permissions(draft, target)
                yield stream
            os.replace(draft, target)


@contextmanager
def replace_folder(path: StrPath) -> Iterator[Path]:
    """Fill an empty folder that takes the place of `path`, and all it holds, on success."""
    check_folder(path)
    target = Path(os.path.realpath(path))
    with _explaining_os_errors(path), _draft_beside(target) as draft:
        draft.mkdir()
        _inherit_permissions(draft, target)
        yield draft
        _swap_in(draft, target)


def check_folder(path: StrPath) -> None:
    """Raise now any error that `replace_folder` is sure to raise, before long work is wasted."""
    with _explaining_os_errors(path):
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_dir():
            raise error_at(path, None, "this is a file. Name a folder to write.")
        if Path.cwd().is_relative_to(target):
            raise error_at(path, None, "this would replace the current folder. Name a new one.")
        parent = next(filter(Path.exists, target.parents))
        if not parent.is_dir():
            raise NotADirectoryError(f"{parent} is a file")
        if not all(os.access(place, os.W_OK) for place in (parent, target) if place.exists()):
            raise PermissionError("it is read-only")


@contextmanager
def open_binary_output(path: StrPath | None) -> Iterator[BinaryIO]:
    """As `replace_file`, but None or "-" is standard output, and a `.gz` file is compressed."""
    if path is None or is_stdout(path):
        with _explaining_os_errors("standard output"):
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        return
    with ExitStack() as stack:
        stream = stack.enter_context(replace_file(path))
        if os.fspath(path).lower().endswith(".gz"):
            # With no name and no time inside, the same content gives the same bytes.
            packer = gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0)
            stream = cast(BinaryIO, stack.enter_context(packer))
        yield stream


@contextmanager
def open_output(path: StrPath | None) -> Iterator[TextIO]:
    """As `open_binary_output`, for UTF-8 text. A terminal gets control characters escaped."""
    if is_stdout(path) and not hasattr(sys.stdout, "buffer"):  # as in a notebook
        yield sys.stdout
        return
    with open_binary_output(path) as stream:
        on_terminal = sys.stdout.isatty() if is_stdout(path) else stream.isatty()
        wrapper = _TerminalText if on_terminal else io.TextIOWrapper
        text = wrapper(stream, encoding="utf-8", newline="\n", line_buffering=on_terminal)
        try:
            yield text
        finally:
            text.detach()  # flushes, and leaves the stream for its owner to close


def is_stdout(path: StrPath | None) -> bool:
    return path is None or os.fspath(path) == STANDARD_STREAM


class _TerminalText(io.TextIOWrapper):
    def write(self, text: str) -> int:
        super().write(printable(text))
        return len(text)


def is_stream(path: StrPath) -> bool:
    """Whether the path is a device, a pipe or an open descriptor, which cannot be replaced."""
    is_special = os.path.exists(path) and not os.path.isfile(path)
    return is_special or os.fspath(path).startswith(_DESCRIPTOR_PATHS)


@contextmanager
def _explaining_os_errors(path: StrPath) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # The reader stopped early, as `head` does. That is no fault.
        raise
    except OSError as error:
        cause = f"cannot be written ({error.strerror or error})"
        fix = "Check the path, its permissions and the free space."
        raise error_at(path, None, f"{cause}. {fix}") from error


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    """An unused path on the target's file system. A failure removes it and any new parents."""
    new_parents = [parent for parent in target.parents if not parent.exists()]
    draft = _unused_sibling(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            draft.unlink(missing_ok=True)
            for parent in new_parents:
                parent.rmdir()
        raise


def _unused_sibling(target: Path) -> Path:
    return target.with_name(f".seqrules-{secrets.token_hex(8)}.tmp")


def _inherit_permissions(draft: Path, target: Path) -> None:
    if target.exists():
        if not os.access(target, os.W_OK):
            raise PermissionError("it is read-only")
        shutil.copymode(target, draft)


def _swap_in(draft: Path, target: Path) -> None:
    """Replace a folder. A rename cannot, so the old one is moved aside, and back on failure."""
    earlier = _unused_sibling(target)
    try:
        if target.exists():
            target.rename(earlier)
        draft.rename(target)
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        shutil.rmtree(earlier, ignore_errors=True)

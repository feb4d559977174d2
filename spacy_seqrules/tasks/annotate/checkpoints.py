"""Finished parts of a long job, kept beside its output until that is whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ...errors import SeqRulesError
from ...files.atomic import is_stdout, is_stream, replace_file
from ...files.binary import StrPath
from ...storage import pack, unpack

_FORMAT, _VERSION = "checkpoint", 3
_ENDING = ".checkpoint"


class Checkpoints:
    """A folder of finished parts, each stored under a key.

    A key must be a hash of all that determines the part, so that no other job's part is loaded.
    """

    def __init__(self, folder: Path):
        self.folder = folder

    def load(self, key: str) -> Any | None:
        """The part that was saved, or None if it is missing or damaged and must be done again."""
        try:
            content = self._path(key).read_bytes()
            return unpack(content, _FORMAT, _VERSION, lambda data: data["part"], source=key)
        except (OSError, SeqRulesError):
            return None

    def save(self, key: str, part: Any) -> None:
        with replace_file(self._path(key)) as stream:
            stream.write(pack(_FORMAT, _VERSION, {"part": part}))

    def remove(self) -> None:
        with suppress(OSError):
            for path in [*self.folder.glob(f"*{_ENDING}"), *self.folder.glob(".seqrules-*.tmp")]:
                path.unlink()
            self.folder.rmdir()

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}{_ENDING}"


@contextmanager
def checkpoints_beside(output: StrPath | None) -> Iterator[Checkpoints | None]:
    """Checkpoints in the folder OUTPUT.parts, or None if the output is a stream.

    The folder is removed if the `with` block succeeds, and else stays for the next run.
    """
    if output is None or is_stdout(output) or is_stream(output):
        yield None
        return
    checkpoints = Checkpoints(Path(f"{os.fspath(output)}.parts"))
    yield checkpoints
    checkpoints.remove()

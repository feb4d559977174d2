"""The files that `--code` names. They register functions, so every process has to run them."""

import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import srsly
from spacy.util import import_file

from .errors import error_at

_current: list[tuple[str, bytes]] = []  # the command's files: each path, and its content
_already_run: set[tuple[str, bytes]] = set()


def import_code(paths: Iterable[str | os.PathLike[str]]) -> None:
    """Run the user's files. They may import their neighbours."""
    _current.clear()
    for path in paths:
        if not os.path.isfile(path):
            raise error_at(path, None, "there is no such file. Check the path after --code.")
        file = os.path.abspath(path), Path(path).read_bytes()
        _run(file, Path(path))
        _current.append(file)


def portable(function: Callable[..., Any]) -> bytes:
    """A function for another process, with the user's code that it may count on."""
    return pickle.dumps((_current, srsly.pickle_dumps(function)))


def unpack_portable(packed: bytes) -> Callable[..., Any]:
    files, function = pickle.loads(packed)
    for file in files:
        if file not in _already_run:
            with tempfile.TemporaryDirectory() as folder:  # The path may be of another machine.
                (copy := Path(folder, Path(file[0]).name)).write_bytes(file[1])
                _run(file, copy)
    return srsly.pickle_loads(function)


def _run(file: tuple[str, bytes], path: Path) -> None:
    sys.path.append(os.path.dirname(file[0]))
    try:
        import_file(path.stem, path)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise error_at(path, None, f"the code fails with {cause}. Correct it.") from error
    _already_run.add(file)

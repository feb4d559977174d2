"""The files that `--code` names. They register functions, so every process has to run them."""

import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import srsly
from spacy.util import import_file

from .errors import error_at
from .hints import is_in_shell, spell_for


class _CodeFile(NamedTuple):
    path: str  # absolute, on the machine that ran the command
    content: bytes


_current: list[_CodeFile] = []  # those of the running command
_already_run: set[_CodeFile] = set()  # in this process


def import_code(paths: Iterable[str | os.PathLike[str]]) -> None:
    """Run the user's files. They may import their neighbours."""
    _current.clear()
    for path in paths:
        if not os.path.isfile(path):
            raise error_at(path, None, "there is no such file. Check the path after --code.")
        file = _CodeFile(os.path.abspath(path), Path(path).read_bytes())
        _run(file, Path(path))
        _current.append(file)


def pickle_with_user_code(function: Callable[..., Any]) -> bytes:
    """Pickle a function for another process, with the user's files, which it may depend on.

    Its messages are for the same caller, so they will spell options as they do here.
    """
    return pickle.dumps((list(map(tuple, _current)), is_in_shell(), srsly.pickle_dumps(function)))


def unpickle_with_user_code(packed: bytes) -> Callable[..., Any]:
    """Unpickle such a function, after running any of the files that this process has not run."""
    files, in_shell, function = pickle.loads(packed)
    spell_for(shell=in_shell)
    for file in map(_CodeFile._make, files):
        if file not in _already_run:
            with tempfile.TemporaryDirectory() as folder:  # The path may be of another machine.
                (copy := Path(folder, Path(file.path).name)).write_bytes(file.content)
                _run(file, copy)
    return srsly.pickle_loads(function)


def _run(file: _CodeFile, path: Path) -> None:
    """Import the file's content from `path`, which is the file itself or a copy."""
    sys.path.append(os.path.dirname(file.path))
    try:
        import_file(path.stem, path)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise error_at(path, None, f"the code fails with {cause}. Correct it.") from error
    _already_run.add(file)

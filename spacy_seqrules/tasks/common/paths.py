"""What the paths that a command is given imply, and which of them cannot go together."""

import os
from collections.abc import Collection

from ...errors import SeqRulesError, error_at
from ...files.binary import STANDARD_STREAM, StrPath


def choose_format(name: str | None, output: StrPath | None, formats: Collection[str]) -> str:
    """The named format, else the one that the output's ending names, else text."""
    if name is None:
        ending = os.path.splitext(os.fspath(output or "").lower().removesuffix(".gz"))[1][1:]
        return ending if ending in formats else "text"
    if name not in formats:
        raise SeqRulesError(f"There is no format {name!r}. Choose from {', '.join(formats)}.")
    return name


def check_apart(corpus: StrPath, output: StrPath | None) -> None:
    if output and os.path.isfile(output) and os.path.realpath(corpus) == os.path.realpath(output):
        raise error_at(output, None, "the output would replace the corpus. Name a new file.")


def check_one_stream(first: StrPath, second: StrPath | None, second_name: str) -> None:
    if first == second == STANDARD_STREAM:
        raise SeqRulesError(f"Standard input can be read only once. Name a file for {second_name}.")

"""What the package raises and warns. A message gives the cause, then the fix."""

import os
import warnings


class SeqRulesError(ValueError):
    """Something that the user can put right: bad input, a wrong setting, a missing step."""


class SeqRulesWarning(UserWarning):
    """The work went on under an assumption that the user should know about."""


def error_at(
    source: str | os.PathLike[str], line: int | None, message: str, *, column: int | None = None
) -> SeqRulesError:
    """An error that points into a file. Lines and columns count from 1."""
    place = os.fspath(source)
    if line is not None:
        place += f", line {line}"
    if column is not None:
        place += f", column {column}"
    return SeqRulesError(f"{place}: {message}")


def warn(message: str) -> None:
    warnings.warn(message, SeqRulesWarning, stacklevel=3)

"""What commands say beside their results, and how they end."""

import json
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any

import typer

from ..errors import SeqRulesError
from ..files.atomic import open_output
from ..files.terminal import printable
from ..hints import spell_for

# Exit codes, as a shell reports SIGINT and SIGPIPE.
INTERRUPTED, PIPE_CLOSED = 130, 141
TRACEBACK_VARIABLE = "SEQRULES_TRACEBACK"


def say(text: str) -> None:
    """Write to standard error, clear of any progress bar."""
    from tqdm import tqdm

    with suppress(OSError):
        tqdm.write(printable(text), file=sys.stderr, nolock=True)


def show(text: str) -> None:
    """Write a result to standard output."""
    with open_output(None) as stdout:
        stdout.write(text)


def show_result(result: Any, *, as_json: bool = False) -> None:
    """Write what a function of the Python API returned: its tables, or its data as JSON."""
    show(f"{json.dumps(result, indent=2, ensure_ascii=False) if as_json else result}\n")


def with_plain_messages(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command, so that each warning prints as one line, and any failure as one message."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        try:
            with warnings.catch_warnings(), _in_shell():
                warnings.showwarning = _warning_printer()
                command(**arguments)
        except KeyboardInterrupt:
            say("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None
        except BrokenPipeError:
            _abandon_output()
            raise typer.Exit(PIPE_CLOSED) from None
        except Exception as error:
            if os.environ.get(TRACEBACK_VARIABLE):
                raise
            say(f"Error: {_describe(error)}")
            _abandon_output()
            raise typer.Exit(1) from None

    return run


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def _in_shell() -> Iterator[None]:
    """Spell options as flags, and print what the package logs, such as a training plan."""
    from ..progress import logger

    handler, level = _StderrHandler(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    spell_for(shell=True)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        spell_for(shell=False)


def _warning_printer() -> Callable[..., None]:
    shown = set()

    def say_once(message: Warning | str, *origin: Any) -> None:
        if (line := " ".join(str(message).split())) not in shown:
            shown.add(line)
            say(f"Warning: {line}")

    return say_once


def _describe(error: Exception) -> str:
    if isinstance(error, SeqRulesError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use a smaller input, or fewer templates."
    cause = " ".join(f"{type(error).__name__}: {error}".split())
    return f"{cause} (Set {TRACEBACK_VARIABLE}=1 to see where this arose.)"


def _abandon_output() -> None:
    """Drop output that cannot be written, or Python complains of it again at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

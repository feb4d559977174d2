"""Timing functions and whole processes."""

import gc
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple


class Process(NamedTuple):
    seconds: float
    peak_mb: float
    output: str


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    gc.collect()
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def side_by_side(*trials: Callable[[], float], rounds: int = 5) -> list[float]:
    """The median of each trial's seconds. They take turns, so that all meet the same noise."""
    seconds = [[trial() for trial in trials] for _ in range(rounds)]
    return [statistics.median(own) for own in zip(*seconds)]


def run_python(*arguments: object, root: Path = Path(__file__).parents[1]) -> Process:
    """Run a fresh interpreter, from a small one: a child inherits the peak of its parent."""
    command = [sys.executable, __file__, sys.executable, *map(str, arguments)]
    output = subprocess.run(command, cwd=root, stdout=subprocess.PIPE, text=True, check=True).stdout
    *lines, usage = output.splitlines()
    seconds, peak_mb = map(float, usage.split())
    return Process(seconds, peak_mb, "\n".join(lines))


if __name__ == "__main__":
    started = time.perf_counter()
    _, status, resources = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
    peak_bytes = resources.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(time.perf_counter() - started, peak_bytes / 1e6)
    sys.exit(os.waitstatus_to_exitcode(status))

"""A real Dask cluster on this machine, for the tests and the benchmarks."""

import json
import subprocess
import sys
import time
from pathlib import Path

_LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def _start_python(arguments: list[str], log: Path) -> subprocess.Popen:
    with open(log, "ab") as output:
        return subprocess.Popen([sys.executable, *arguments], stdout=output, stderr=output)


class LoopbackCluster:
    def __init__(self, folder: Path, start_python=_start_python):
        self._folder, self._start_python, self._workers = folder, start_python, []
        file = folder / "scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", "0", "--scheduler-file", str(file))
        self.address = _await(lambda: json.loads(file.read_text())["address"])

    def __enter__(self) -> "LoopbackCluster":
        return self

    def __exit__(self, *exception: object) -> None:
        for process in [*self._workers, self.scheduler]:
            process.kill()
            process.wait()

    def fill(self, n_workers: int) -> None:
        """Start workers until there are so many, and wait for them."""
        from distributed import Client

        options = ("--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder))
        while len(self._workers) < n_workers:
            self._workers.append(self._dask("worker", self.address, *options))
        with Client(self.address, set_as_default=False) as client:
            _await(lambda: len(client.nthreads()) == n_workers)

    def kill_worker(self) -> None:
        worker = self._workers.pop(0)
        worker.kill()
        worker.wait()

    def _dask(self, *arguments: str) -> subprocess.Popen:
        return self._start_python(["-m", "dask", *arguments, *_LOCAL], self._folder / "dask.log")


def _await(ask, seconds: float = 120):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if answer := ask():
                return answer
        except (OSError, ValueError):  # The file is not there, or not whole, yet.
            pass
        time.sleep(0.1)
    raise TimeoutError("The cluster did not start.")

"""Sharing work among the workers of a Dask cluster.

A service is a function that is costly to make, such as the likelihood of a shard. It is made on a
worker and stays there, and only arguments and results travel. The scheduler keeps the recipe of
each, so when a worker dies another makes its service again.
"""

import asyncio
import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.metadata import PackageNotFoundError, version
from typing import Any, Generic, TypeVar

from .errors import SeqRulesError, warn
from .processes import Pool

CONNECT_SECONDS = 5
WORKER_SECONDS = 60  # how long a cluster may be without workers
_DISTRIBUTION = "spacy-seqrules"
_TIMEOUTS = (TimeoutError, asyncio.TimeoutError)  # one class from Python 3.11 on
_DASK_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1 PB"}

T = TypeVar("T")
Result = TypeVar("Result")

_current: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Within this block, L-BFGS and mining run on the workers of a Dask cluster.

    scheduler: its address, such as "tcp://127.0.0.1:8786". With None, they run here as usual.
    """
    if scheduler is None:
        yield
        return
    with _connect(scheduler) as client:
        cluster = Cluster(client, scheduler)
        token = _current.set(cluster)
        try:
            yield
        finally:
            _current.reset(token)
    if not cluster.was_used:
        warn("The cluster stayed idle: it takes L-BFGS training, mining and annotation only.")


def current_cluster() -> "Cluster | None":
    return _current.get()


class Cluster:
    def __init__(self, client: Any, address: str):
        self._client, self._address = client, address
        self.was_used = False
        self._await_workers()
        self._check_versions()

    def threads(self) -> dict[str, int]:
        """Each worker's address and number of threads."""
        self._await_workers()
        return dict(sorted(self._ask(self._client.nthreads).items()))

    def start(self, make: Callable[[], Callable[[T], Result]], worker: str) -> "Service[T, Result]":
        """`make` is pickled, and called on the worker."""
        import cloudpickle

        self.was_used = True
        return Service(self, self._submit(worker, _Resident, cloudpickle.dumps(make)), worker)

    def share(self, make: Callable[[], Callable[[T], Result]]) -> Pool[T, Result]:
        """The same service on every worker."""
        return Pool([self.start(make, worker).submit for worker in self.threads()])

    def _submit(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(
            function, *arguments, workers=[worker], allow_other_workers=True, pure=False
        )

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        while True:
            try:
                return future.result(timeout=1)
            except _TIMEOUTS:
                self._await_workers()
            except KilledWorker:
                raise SeqRulesError(
                    "Several workers died on the same part of the work, probably for lack of "
                    "memory. Start more workers, or give each a higher --memory-limit."
                ) from None
            except (CancelledError, OSError) as error:
                raise self._lost() from error

    def _await_workers(self) -> None:
        deadline = time.monotonic() + WORKER_SECONDS
        if not self._ask(self._client.nthreads):
            warn(f"The scheduler has no workers. Waiting up to {WORKER_SECONDS} s for one.")
        while not self._ask(self._client.nthreads):
            if time.monotonic() > deadline:
                raise SeqRulesError(
                    f"The scheduler has no workers. Start one with `dask worker {self._address}`."
                )
            time.sleep(0.2)

    def _check_versions(self) -> None:
        ours = version(_DISTRIBUTION)
        theirs = self._client.run(version, _DISTRIBUTION, on_error="return")
        try:
            theirs[self._address] = self._client.run_on_scheduler(version, _DISTRIBUTION)
        except PackageNotFoundError as error:
            theirs[self._address] = error
        for address, found in theirs.items():
            if found != ours and not isinstance(found, OSError):  # else it has just died
                has = f"has version {found} of" if isinstance(found, str) else "lacks"
                raise SeqRulesError(f"{address} {has} {_DISTRIBUTION}. Install {ours} there.")

    def _ask(self, question: Callable[[], T]) -> T:
        if self._client.status != "running":
            raise self._lost()
        try:
            return question()
        except OSError as error:
            raise self._lost() from error

    def _lost(self) -> SeqRulesError:
        return SeqRulesError(
            f"The scheduler at {self._address} has gone away. Start it, and run this again."
        )


class Service(Generic[T, Result]):
    def __init__(self, cluster: Cluster, resident: Any, worker: str):
        self._cluster, self._resident, self._worker = cluster, resident, worker

    def submit(self, argument: T) -> "Call[Result]":
        # As bytes, the argument is not searched by Dask nor unpickled by the scheduler.
        pickled = pickle.dumps(argument, pickle.HIGHEST_PROTOCOL)
        future = self._cluster._submit(self._worker, _call, self._resident, pickled)
        return Call(self._cluster, future)


class Call(Generic[Result]):
    def __init__(self, cluster: Cluster, future: Any):
        self._cluster, self._future = cluster, future

    def done(self) -> bool:
        return self._future.done()

    def result(self) -> Result:
        return pickle.loads(self._cluster._result(self._future))


class _Resident:
    """A service in a worker's memory. Where Dask moves or spills it, only the recipe goes."""

    def __init__(self, recipe: bytes):
        self.recipe = recipe
        self.function: Callable[[Any], Any] | None = None
        self.lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return _Resident, (self.recipe,)

    def __sizeof__(self) -> int:
        return 2 * len(self.recipe)


def _call(resident: _Resident, argument: bytes) -> bytes:
    with resident.lock:  # Services have buffers and caches.
        if resident.function is None:
            resident.function = pickle.loads(resident.recipe)()
        return pickle.dumps(resident.function(pickle.loads(argument)), pickle.HIGHEST_PROTOCOL)


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise SeqRulesError(
            "A scheduler needs Dask. Install this package with its extra `dask`."
        ) from None
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)  # Its tracebacks would come before our one plain message.
    try:
        with dask.config.set(_DASK_SETTINGS):
            try:
                with ThreadPoolExecutor(1) as thread:  # In a notebook, this one has a loop already.
                    thread.submit(asyncio.run, _greet(address)).result()
                client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            except Exception as error:  # Another kind of server may answer anything at all.
                raise SeqRulesError(
                    f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
                    "and give the address that it prints, such as tcp://127.0.0.1:8786."
                ) from error
            try:
                yield client
            finally:
                client.close()
    finally:
        log.setLevel(level)


async def _greet(address: str) -> None:
    """Dask's client waits for ever on a port that is open but silent, such as the dashboard's."""
    from distributed.comm import connect
    from distributed.security import Security

    settings = Security().get_connection_args("client")
    connection = await asyncio.wait_for(connect(address, **settings), CONNECT_SECONDS)
    await connection.close()

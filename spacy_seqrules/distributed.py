"""Sharing work among the workers of a Dask cluster.

A service is an object that is costly to make, such as the function that computes the likelihood of
a shard. It is made on a worker and stays there, and only arguments and results travel. The
scheduler keeps the pickled function that makes it, its recipe. So when a worker dies, another makes
the service again.
"""

import asyncio
import logging
import os
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib.metadata import PackageNotFoundError, version
from typing import Any, Generic, NamedTuple, TypeVar

from .errors import SeqRulesError, warn
from .processes import Pool
from .user_code import pickle_with_user_code, unpickle_with_user_code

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
    """The cluster of the enclosing `on_cluster` block, or None."""
    return _current.get()


class Cluster:
    """A connection to a scheduler that has workers, all with this version of the package."""

    def __init__(self, client: Any, address: str):
        self._client, self._address = client, address
        self.was_used, self._placeholder_task = False, None
        self._await_workers()
        self._check_versions()

    def threads(self) -> dict[str, int]:
        """Each worker's address and number of threads."""
        self._await_workers()
        return dict(sorted(self._request(self._client.nthreads).items()))

    def start(self, make: Callable[[], Any], worker: str) -> "Service[Any, Any]":
        """A service on one worker. `make` is pickled, and called there at the first use."""
        self.was_used = True
        return Service(self, self._submit(worker, _LazyService, _Recipe.of(make)), worker)

    def can_read(self, paths: Sequence[str]) -> bool:
        """Whether every worker finds these files, as large as they are here."""
        sizes = self._request(lambda: self._client.run(_sizes, paths, on_error="return"))
        return all(found == _sizes(paths) for found in sizes.values())

    def share(self, make: Callable[[], Callable[[T], Result]]) -> Pool[T, Result]:
        """A pool of all the workers, each with its own copy of the function that `make` returns."""
        return Pool([self.start(make, worker).submit for worker in self.threads()])

    def _submit(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(
            function, *arguments, workers=[worker], allow_other_workers=True, pure=False
        )

    def _result(self, future: Any) -> Any:
        """Wait for a task, checking every second that the cluster still has workers."""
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
        if self._request(self._client.nthreads):
            return
        warn(f"The scheduler has no workers. Waiting up to {WORKER_SECONDS} s for one.")
        # An adaptive cluster starts workers only while a task waits, or a result is wanted.
        self._placeholder_task = self._client.submit(int, pure=False)
        while not self._request(self._client.nthreads):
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
            if found != ours and not isinstance(found, OSError):  # OSError: the worker has died
                has = f"has version {found} of" if isinstance(found, str) else "lacks"
                raise SeqRulesError(f"{address} {has} {_DISTRIBUTION}. Install {ours} there.")

    def _request(self, request: Callable[[], T]) -> T:
        """Make a request of the scheduler, with a plain error if it has gone away."""
        if self._client.status != "running":
            raise self._lost()
        try:
            return request()
        except OSError as error:
            raise self._lost() from error

    def _lost(self) -> SeqRulesError:
        return SeqRulesError(
            f"The scheduler at {self._address} has gone away. Start it, and run this again."
        )


class Service(Generic[T, Result]):
    """A handle on an object that lives on a worker."""

    def __init__(self, cluster: Cluster, service: Any, worker: str):
        self._cluster, self._service, self._worker = cluster, service, worker

    def submit(self, argument: T) -> "Call[Result]":
        """Start a call of the service with one argument."""
        # As bytes, the argument is not searched by Dask nor unpickled by the scheduler.
        pickled = pickle.dumps(argument, pickle.HIGHEST_PROTOCOL)
        future = self._cluster._submit(self._worker, _call, self._service, pickled)
        return Call(self._cluster, future, self._worker)

    def ask(self, question: Callable[[Any], Any]) -> "Call[Any]":
        """Start `question(service)` on the worker. It must not change the service."""
        future = self._cluster._submit(self._worker, _ask, self._service, pickle.dumps(question))
        return Call(self._cluster, future, self._worker)

    def derive(self, make: Callable[[Any], Any]) -> "Service[Any, Any]":
        """A new service, `make(service)`, on the same worker. It too can be made again if lost."""
        service = self._cluster._submit(self._worker, _LazyService, _Recipe.of(make), self._service)
        return Service(self._cluster, service, self._worker)


class Call(Generic[Result]):
    """A future: the result of a task on a worker."""

    def __init__(self, cluster: Cluster, future: Any, worker: str):
        self._cluster, self._future, self._worker = cluster, future, worker

    def done(self) -> bool:
        return self._future.done()

    def result(self) -> Result:
        return _unpickle_outcome(self._cluster._result(self._future))

    def combine(self, function: Callable[[Result, Result], T], other: "Call[Result]") -> "Call[T]":
        """Start `function(this result, the other result)` on the worker that has this one."""
        arguments = pickle.dumps(function), self._future, other._future
        return Call(
            self._cluster, self._cluster._submit(self._worker, _combine, *arguments), self._worker
        )


class _Recipe(NamedTuple):
    """How to make a service, with the version of the package that asks for it."""

    version: str
    make: bytes

    @classmethod
    def of(cls, make: Callable[..., Any]) -> bytes:
        return pickle.dumps(cls(version(_DISTRIBUTION), pickle_with_user_code(make)))


class _LazyService:
    """A service on a worker, made at first use. Dask moves or spills only its recipe.

    parent: the service that the recipe takes as its argument, if it was made by `Service.derive`.
    """

    def __init__(self, recipe: bytes, parent: "_LazyService | None" = None):
        self._recipe, self._parent = recipe, parent
        self._value: Any = None
        self.lock = threading.RLock()

    @property
    def value(self) -> Any:
        with self.lock:
            if self._value is None:
                wanted, make = pickle.loads(self._recipe)
                if (found := version(_DISTRIBUTION)) != wanted:  # a worker that joined late
                    raise SeqRulesError(
                        f"A worker has version {found} of {_DISTRIBUTION}. Install {wanted} there."
                    )
                function = unpickle_with_user_code(make)
                self._value = function(self._parent.value) if self._parent else function()
            return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return _LazyService, (self._recipe, self._parent)

    def __sizeof__(self) -> int:
        return 2 * len(self._recipe)


def _call(service: _LazyService, argument: bytes) -> bytes:
    with service.lock:  # Services have buffers and caches.
        return _pickle_outcome(lambda: service.value(pickle.loads(argument)))


def _ask(service: _LazyService, question: bytes) -> bytes:
    with service.lock:
        return _pickle_outcome(lambda: pickle.loads(question)(service.value))


def _combine(function: bytes, *results: bytes) -> bytes:
    return _pickle_outcome(lambda: pickle.loads(function)(*map(_unpickle_outcome, results)))


def _pickle_outcome(work: Callable[[], Any]) -> bytes:
    """Do the work, and pickle (result, None) or (None, error).

    If Dask raised a task's error, it could be mistaken for a failure of the cluster. An error that
    does not survive pickling is replaced by a RuntimeError with its text.
    """
    try:
        return pickle.dumps((work(), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        with suppress(Exception):
            pickle.loads(failure := pickle.dumps((None, error)))
            return failure
        return pickle.dumps((None, RuntimeError(f"{type(error).__name__}: {error}")))


def _unpickle_outcome(outcome: bytes) -> Any:
    result, error = pickle.loads(outcome)
    if error is not None:
        raise error
    return result


def _sizes(paths: Sequence[str]) -> list[int]:
    return list(map(os.path.getsize, paths))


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
            settings = _connection_settings(address)
            try:
                with ThreadPoolExecutor(1) as thread:  # In a notebook, this one has a loop already.
                    thread.submit(asyncio.run, _probe(address, settings)).result()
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


def _connection_settings(address: str) -> dict[str, Any]:
    from distributed.security import Security

    try:
        settings = Security().get_connection_args("client")
        if address.startswith("tls://") and not settings.get("ssl_context"):
            raise ValueError("none are named")
        return settings
    except (OSError, ValueError) as error:
        raise SeqRulesError(
            f"Dask's TLS files cannot be used ({error}). Check the paths of ca-file, client.cert "
            "and client.key under distributed.comm.tls in its configuration."
        ) from error


async def _probe(address: str, settings: dict[str, Any]) -> None:
    """Connect once with a time limit, and raise an error if no scheduler answers.

    Dask's own client waits for ever on a port that is open but silent, such as the dashboard's.
    """
    from distributed.comm import connect

    connection = await asyncio.wait_for(connect(address, **settings), CONNECT_SECONDS)
    await connection.close()

"""Calling one costly function, such as a pipeline, on many items: here, or in other processes."""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from .errors import SeqRulesError
from .hints import option
from .user_code import pickle_with_user_code, unpickle_with_user_code

T = TypeVar("T")
Result = TypeVar("Result")

_function: Any = None  # of this process, if it is a worker


class Call(Protocol):
    """A future, of this machine's processes or of a cluster."""

    def done(self) -> bool: ...

    def result(self) -> Any: ...


class Pool(Generic[T, Result]):
    """Maps items over workers that all have the same function.

    workers: for each, a function that submits an item to it.
    calls_ahead: how many items for each worker may be under way at once.
    """

    def __init__(self, workers: Sequence[Callable[[T], Call]], calls_ahead: int = 3):
        self._workers, self._max_pending = workers, calls_ahead * len(workers)

    def map(
        self, items: Iterable[T], known: Callable[[T], Result | None] = lambda item: None
    ) -> Iterator[Result]:
        """The results, in order. Only a few items are taken ahead, so they may be endless.

        known: gives an item's result if that is known already, so that no worker gets it.
        """
        pending: deque[tuple[int, Call]] = deque()  # each call with its worker's number

        def oldest_result() -> Result:
            _, call = pending.popleft()
            return call.result()

        for item in items:
            if (result := known(item)) is not None:
                while pending:
                    yield oldest_result()
                yield result
                continue
            busy = [number for number, call in pending if not call.done()]
            idlest = min(range(len(self._workers)), key=busy.count)
            pending.append((idlest, self._workers[idlest](item)))
            if len(pending) >= self._max_pending:
                yield oldest_result()
        while pending:
            yield oldest_result()


@contextmanager
def on_processes(make: Callable[[], Callable[[T], Result]], n: int) -> Iterator[Pool[T, Result]]:
    """A pool of `n` processes, each with the function that `make` returns there.

    With n = 1 the work is done in this process.
    """
    if n == 1:
        yield Pool([partial(_call_here, make())], calls_ahead=1)
        return
    forks = sys.platform == "linux"  # Then a worker starts with the model loaded.
    executor = ProcessPoolExecutor(
        max_workers=n,
        mp_context=multiprocessing.get_context("fork" if forks else "spawn"),
        initializer=_start_worker,
        initargs=(make if forks else pickle_with_user_code(make),),
    )
    try:
        yield Pool([lambda item: executor.submit(_call, item)] * n)
    except BrokenProcessPool:
        raise SeqRulesError(
            f"A process died, probably for lack of memory. Lower {option('n_process')}."
        ) from None
    finally:
        executor.shutdown(cancel_futures=True)


def _call_here(function: Callable[[T], Result], item: T) -> "Future[Result]":
    future: Future[Result] = Future()
    future.set_result(function(item))
    return future


def _start_worker(make: Any) -> None:
    global _function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer.
    _function = (unpickle_with_user_code(make) if isinstance(make, bytes) else make)()


def _call(item: Any) -> Any:
    return _function(item)

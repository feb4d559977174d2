"""Sharing work among threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import TypeVar

_MOST_BY_DEFAULT = 8  # Each thread costs memory, and more would mostly wait for it.

T = TypeVar("T")
Result = TypeVar("Result")


def default_threads() -> int:
    """One for each core that this process may use, up to a limit."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_BY_DEFAULT)


class ThreadPool:
    """`size` threads, of which the calling thread is one.

    Use one pool for all the steps of a job. Threads that often sleep get moved onto the same core
    by the scheduler.
    """

    def __init__(self, size: int):
        self.size = size
        self._pool = ThreadPoolExecutor(max(1, size - 1))

    def __enter__(self) -> "ThreadPool":
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def share(self, function: Callable[[T], Result], items: Sequence[T]) -> list[Result]:
        """`function` of each of many items, in order. Each thread takes the next when it is free.

        After an exception or Ctrl-C, no thread starts another item.
        """
        results: dict[int, Result] = {}
        waiting = list(reversed(range(len(items))))

        def work(_: int) -> None:
            try:
                while (number := _pop(waiting)) is not None:
                    results[number] = function(items[number])
            finally:
                waiting.clear()

        self.map(work, range(self.size))
        return [results[number] for number in range(len(items))]

    def map(self, function: Callable[[T], Result], items: Sequence[T]) -> list[Result]:
        """`function` of each item, in order. It is meant for one item to each thread."""
        if self.size == 1 or not items:
            return list(map(function, items))
        others = [self._pool.submit(function, item) for item in items[1:]]
        return [function(items[0]), *(other.result() for other in others)]


def _pop(waiting: list[int]) -> int | None:
    try:
        return waiting.pop()
    except IndexError:
        return None


def single_threaded_blas() -> AbstractContextManager[object]:
    """Limit BLAS to one thread, while our own threads each run a matrix product."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")

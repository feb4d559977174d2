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
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_BY_DEFAULT)


class ThreadPool:
    """The calling thread and its helpers.

    One pool should do all the steps of a job: schedulers move threads that often sleep onto
    the same core.
    """

    def __init__(self, size: int):
        self.size = size
        self._pool = ThreadPoolExecutor(max(1, size - 1))

    def __enter__(self) -> "ThreadPool":
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def share(self, function: Callable[[T], Result], items: Sequence[T]) -> list[Result]:
        """The results for many items, in order. A failure, or Ctrl-C, stops all threads soon."""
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
        """The results, in order. It is best to give one item for each thread."""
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
    """Our threads share the products already, and BLAS's own would compete for the cores."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")

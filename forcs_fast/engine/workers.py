"""Threads that run kernels side by side.

Plain threads, rather than numba's `parallel=True`, compile in a fraction of the time, need no
OpenMP, and leave cores free for the writers while they wait.
"""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from forcs_fast.engine import clock
from forcs_fast.scenario import limits
from forcs_kernels.support.arrays import Integers

Item = TypeVar("Item")
Result = TypeVar("Result")

_QUEUE_SPACING = 16  # numbers, so that no two queues share a cache line


def available_cores() -> int:
    """The cores that this process may use: on a cluster, those of its job."""
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), limits.MAX_THREADS)
    return min(os.cpu_count() or 1, limits.MAX_THREADS)


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process, since threads do not survive a fork. It starts threads on demand."""
    return ThreadPoolExecutor(limits.MAX_THREADS, "forcs-fast")


def _queues(first: int, end: int, count: int) -> list[Integers]:
    """A ring of `count` queues, with a like share of the items in each.

    A thread thus gets the same cells year after year, and finds them in its own core's cache.
    """
    ring = np.empty((count, _QUEUE_SPACING), np.int64)
    bounds = [first + (end - first) * worker // count for worker in range(count + 1)]
    ring[:, 0], ring[:, 1], ring[:, 2] = bounds[:-1], bounds[1:], _QUEUE_SPACING
    ring[-1, 2] -= ring.size
    return list(ring)


class Workers:
    def __init__(self, threads: int | None) -> None:
        chosen = available_cores() if threads is None else threads
        self.threads: int = limits.THREADS.check_one("threads", chosen)
        self.parallel_seconds = 0.0  # spent in work that more threads would share

    def run(
        self, end: int, task: Callable[[Integers, int], Result], first: int = 0
    ) -> list[Result]:
        """Call `task(queue, worker)` on each thread, for a kernel that claims items up to `end`.

        `worker` counts from 0, and picks the thread's own working arrays.
        """
        started = clock.now()
        if self.threads == 1 or end - first <= 1:
            results = [task(np.array((first, end), np.int64), 0)]
        else:
            pool, count = _pool(os.getpid()), min(self.threads, end - first)
            queues = _queues(first, end, count)
            futures = [pool.submit(task, queues[worker], worker) for worker in range(1, count)]
            try:
                results = [task(queues[0], 0)]
            finally:
                # A thread that has not woken by now has nothing left to do.
                futures = [future for future in futures if not future.cancel()]
                wait(futures)
            results += [future.result() for future in futures]
        self.parallel_seconds += clock.now() - started
        return results

    def map(self, task: Callable[[Item, int], Result], items: Sequence[Item]) -> list[Result]:
        """`task(item, worker)` for each item, in order. It should spend its time in kernels."""
        results: dict[int, Result] = {}
        indices = iter(range(len(items)))

        def work(_: Integers, worker: int) -> None:
            for index in indices:
                results[index] = task(items[index], worker)

        self.run(len(items), work)
        return [results[index] for index in range(len(items))]

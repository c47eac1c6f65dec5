"""Writing while the simulation goes on."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

_WAITING_PER_THREAD = 4  # bounds the memory that unwritten results hold


class Background:
    """With one thread, tasks run in order. With none, they run at once."""

    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads, "forcs-fast-writer") if threads else None
        self._most_waiting = _WAITING_PER_THREAD * threads
        self._waiting: deque[Future[None]] = deque()

    def submit(self, task: Callable[..., None], *arguments: Any) -> None:
        """Raises the error of an earlier task, if one has failed."""
        if self._pool is None:
            task(*arguments)
            return
        waiting = self._waiting
        while waiting and (waiting[0].done() or len(waiting) >= self._most_waiting):
            waiting.popleft().result()
        waiting.append(self._pool.submit(task, *arguments))

    def finish(self) -> None:
        while self._waiting:
            self._waiting.popleft().result()

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

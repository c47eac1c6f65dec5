"""Ctrl-C and SIGTERM, held back until the year's end so that a checkpoint can be written."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from forcs_fast.errors import RunError


class StopRequest:
    def __init__(self) -> None:
        self._signal: int | None = None

    @property
    def requested(self) -> bool:
        return self._signal is not None

    def receive(self, number: int, _: Any) -> None:
        if number == self._signal == signal.SIGINT:  # a second Ctrl-C does not wait
            raise KeyboardInterrupt
        self._signal = number

    def end(self, message: str) -> NoReturn:
        raise KeyboardInterrupt(message) if self._signal == signal.SIGINT else RunError(message)


@contextmanager
def stop_requests() -> Iterator[StopRequest]:
    request, previous = StopRequest(), {}
    if threading.current_thread() is threading.main_thread():  # no other may handle signals
        previous = {
            each: signal.signal(each, request.receive) for each in (signal.SIGINT, signal.SIGTERM)
        }
    try:
        yield request
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

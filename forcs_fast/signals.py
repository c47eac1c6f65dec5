"""Ctrl-C and SIGTERM, held back until the year's end so that a checkpoint can be written."""

import signal
import threading
from collections.abc import Callable, Iterator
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
    request = StopRequest()
    with _handled_by(request.receive):
        yield request


@contextmanager
def stop_at_once(message: str) -> Iterator[None]:
    """For work that has nothing to save: either signal unwinds it, and gives `message`."""

    def receive(number: int, _: Any) -> None:
        raise KeyboardInterrupt(message)

    with _handled_by(receive):
        yield


@contextmanager
def _handled_by(handler: Callable[[int, Any], None]) -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():  # no other may handle signals
        previous = {each: signal.signal(each, handler) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, signal.SIG_DFL if earlier is None else earlier)

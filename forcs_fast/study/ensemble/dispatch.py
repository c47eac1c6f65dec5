"""Handing members to Dask workers, here or on a cluster."""

import logging
import time
import uuid
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dask
from distributed import Client, LocalCluster, as_completed

from forcs_fast.engine.workers import available_cores
from forcs_fast.errors import InputError
from forcs_fast.results.ensemble_members import Member
from forcs_fast.runs import signals
from forcs_fast.runs.memory_limit import memory_limit
from forcs_fast.scenario.options import Options
from forcs_fast.study.ensemble import worker

_USABLE_MEMORY = 0.8
_SECONDS_TO_CONNECT = 20
_SECONDS_BETWEEN_LOOKS = 0.05
_HOW_TO_GO_ON = "stopped; the same command finishes what is missing"

logger = logging.getLogger("forcs_fast")


def share_machine(
    members: int, member_bytes: float, threads: int | None, cores: int, memory: float
) -> tuple[int, int]:
    """How many members to run at once, and each one's threads, within the cores and the memory."""
    at_once = min(members, cores // (threads or 1), int(_USABLE_MEMORY * memory / member_bytes))
    at_once = max(1, at_once)
    return at_once, threads or cores // at_once


def dispatch(
    members: Sequence[Member],
    folder: Path,
    options: Options,
    scheduler: str | None,
    member_bytes: float,
) -> Generator[tuple[Member, str | None], None, None]:
    """Run the members. Yields each as it ends, with its failure if it had one.

    On a request to stop, those at work save, and `KeyboardInterrupt` says how to go on.
    """
    workers = 0
    if scheduler is None:
        workers, threads = share_machine(
            len(members), member_bytes, options.threads, available_cores(), memory_limit()[0]
        )
        options = replace(options, threads=threads)
        sharing = f"{workers} at a time, each on {threads} threads"
        logger.info(f"Running {len(members)} members, {sharing}")
    command, place = uuid.uuid4().hex, str(folder.absolute())
    try:
        with signals.stop_requests() as stop, _client(scheduler, workers, folder) as client:
            if not client.scheduler_info()["workers"]:
                logger.info(f"Waiting for workers to join {scheduler}")
            task = worker.run_until_stopped
            futures = {
                client.submit(task, command, member, place, options, pure=False): member
                for member in members
                if not stop.requested
            }
            yield from _ends(client, futures, stop)
            if futures or stop.requested:
                _stop_members(client, command, list(futures))
                raise KeyboardInterrupt
    except KeyboardInterrupt:
        raise KeyboardInterrupt(_HOW_TO_GO_ON) from None


def _ends(
    client: Any, futures: dict[Any, Member], stop: signals.StopRequest
) -> Iterator[tuple[Member, str | None]]:
    """Take members out of `futures` as they end, until a stop is asked for here or on a worker."""
    ended = as_completed(futures, loop=client.loop)
    while futures and not stop.requested:
        if not ended.has_ready():
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            continue
        future = next(ended)
        try:
            failure = future.result()
        except signals.Stopped:
            return
        except Exception as error:  # a member that kills its worker must not stop the rest
            failure = f"{type(error).__name__}: {error}"
        yield futures.pop(future), failure


def _stop_members(client: Any, command: str, futures: list[Any]) -> None:
    """Return once no member is at work. Cancelling only keeps those that wait from starting."""
    with suppress(OSError):  # the terminal may be gone
        logger.info("Members finish their year and save; a second Ctrl-C does not wait")
    with suppress(OSError):  # and so may the scheduler
        client.cancel(futures)
        while any(client.run(worker.stop_members, command, on_error="ignore").values()):
            time.sleep(_SECONDS_BETWEEN_LOOKS)


@contextmanager
def _client(scheduler: str | None, workers: int, folder: Path) -> Iterator[Any]:
    with ExitStack() as stack:
        if scheduler is not None:
            try:
                with signals.stop_at_once(_HOW_TO_GO_ON):
                    client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"--scheduler {scheduler}: cannot connect: {error}") from None
        else:
            scratch = TemporaryDirectory(prefix=".dask-", dir=folder, ignore_cleanup_errors=True)
            stack.enter_context(scratch)
            stack.enter_context(dask.config.set({"temporary-directory": scratch.name}))
            with signals.shielding_children():
                cluster = LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    memory_limit=0,  # Dask would pause or kill a member for using its share
                    preload=[worker.__name__],
                    silence_logs=logging.CRITICAL,
                )
            client = Client(stack.enter_context(cluster), set_as_default=False)
        yield stack.enter_context(client)

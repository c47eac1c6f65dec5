"""Handing members to Dask workers, here or on a cluster."""

import logging
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dask
from distributed import Client, LocalCluster, as_completed
from distributed.system import MEMORY_LIMIT

from forcs_fast.engine.workers import available_cores
from forcs_fast.ensemble.members import Member, run_member
from forcs_fast.errors import InputError
from forcs_fast.options import Options

_USABLE_MEMORY = 0.8
_SECONDS_TO_CONNECT = 20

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
    """Run the members. Yields each as it ends, with its failure if it had one."""
    workers = 0
    if scheduler is None:
        workers, threads = share_machine(
            len(members), member_bytes, options.threads, available_cores(), MEMORY_LIMIT
        )
        options = replace(options, threads=threads)
        logger.info(
            f"Running {len(members)} members, {workers} at a time, each on {threads} threads"
        )
    with _client(scheduler, workers, folder) as client:
        if not client.scheduler_info()["workers"]:
            logger.info(f"Waiting for workers to join {scheduler}")
        futures = {
            client.submit(run_member, member, str(folder.absolute()), options, pure=False): member
            for member in members
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                failure = future.result()
            except Exception as error:  # a member that kills its worker must not stop the rest
                failure = f"{type(error).__name__}: {error}"
            yield futures.pop(future), failure


@contextmanager
def _client(scheduler: str | None, workers: int, folder: Path) -> Iterator[Any]:
    with ExitStack() as stack:
        if scheduler is not None:
            try:
                client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"--scheduler {scheduler}: cannot connect: {error}") from None
        else:
            scratch = stack.enter_context(
                TemporaryDirectory(prefix=".dask-", dir=folder, ignore_cleanup_errors=True)
            )
            stack.enter_context(dask.config.set({"temporary-directory": scratch}))
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=0,  # Dask would pause or kill a member for using its share
                silence_logs=logging.CRITICAL,
            )
            client = Client(stack.enter_context(cluster), set_as_default=False)
        yield stack.enter_context(client)

"""On a worker: stopping one command's members, and no others that share the cluster."""

from typing import Any

from forcs_fast.results.ensemble_members import Member, run_member
from forcs_fast.runs.signals import outlast_signals, stop_requests, stop_when
from forcs_fast.scenario.options import Options

_stopped_commands: set[str] = set()
_running: list[str] = []  # the command of each member at work in this process


def dask_setup(worker: Any) -> None:
    """Dask calls this as a local worker starts. It shares the terminal, and so its signals."""
    outlast_signals()


def run_until_stopped(command: str, member: Member, ensemble: str, options: Options) -> str | None:
    """`run_member`, which saves and raises `Stopped` once its `command` is stopped."""
    _running.append(command)
    try:
        with stop_when(lambda: command in _stopped_commands), stop_requests() as stop:
            return run_member(member, ensemble, options, stop)
    finally:
        _running.remove(command)


def stop_members(command: str) -> int:
    """Ask a command's members to stop. Returns how many are still at work."""
    _stopped_commands.add(command)
    return _running.count(command)

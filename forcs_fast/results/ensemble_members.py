"""An ensemble's members: their folders, their seeds, and the work of one."""

import hashlib
import logging
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from forcs_fast.errors import InputError, RunError
from forcs_fast.results.folder.output_folder import FolderBusy, OutputFolder
from forcs_fast.runs.signals import Stopped, StopRequest
from forcs_fast.scenario import paths
from forcs_fast.scenario.options import Options

_SECONDS_FOR_A_LOCK = 120  # a lost worker's process can outlive the scheduler's word of its loss


@dataclass(frozen=True)
class Member:
    name: str  # of its scenario
    scenario: str  # the file's path
    replicate: int  # from 1
    seed: int

    @property
    def folder(self) -> str:
        return f"{self.name}/replicate-{self.replicate:03}"

    def is_complete(self, ensemble: Path) -> bool:
        try:
            return OutputFolder(ensemble / self.folder).read_manifest().get("status") == "complete"
        except InputError:
            return False


def member_seed(ensemble_seed: int, replicate: int) -> int:
    """The same in every scenario, so that scenarios are compared under the same random draws."""
    digest = hashlib.sha256(f"{ensemble_seed}/{replicate}".encode()).digest()
    return int.from_bytes(digest[:6], "big")  # few enough digits for R and spreadsheets


def name_scenarios(files: Sequence[Path], earlier: Sequence[Member]) -> dict[str, Path]:
    """A folder's name for each scenario, in order.

    One that `earlier` members have run keeps its name, also if its files have moved. The others get
    the shortest of their files' or folders' names that tell them all apart.
    """
    known = {Path(member.scenario): member.name for member in earlier}
    taken = {name.casefold() for file, name in known.items() if file.exists()}
    for depth in range(max(len(file.parts) for file in files)):
        names = [known.get(file) or _name_of(file, depth) for file in files]
        new = {
            name.casefold() for name, file in zip(names, files, strict=True) if file not in known
        }
        if len({name.casefold() for name in names}) == len(names) and not new & taken:
            return dict(zip(names, files, strict=True))
    raise InputError("two of the scenarios are the same file, or cannot be told apart by name")


def _name_of(file: Path, depth: int) -> str:
    parts = [*file.parent.parts[1:], *([file.stem] if file.stem.lower() != "scenario" else [])]
    return paths.safe_name("-".join(parts[-1 - depth :]))[-200:]


def describe_members(members: Sequence[Member]) -> list[dict[str, object]]:
    return [{**asdict(member), "folder": member.folder} for member in members]


def read_members(folder: OutputFolder) -> list[Member]:
    try:
        return [
            Member(
                paths.safe_name(each["name"]),
                each["scenario"],
                int(each["replicate"]),
                int(each["seed"]),
            )
            for each in folder.read_manifest(paths.ENSEMBLE_MANIFEST)["members"]
        ]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder.path / paths.ENSEMBLE_MANIFEST}: the file is damaged: {error}"
        ) from None


def run_member(member: Member, ensemble: str, options: Options, stop: StopRequest) -> str | None:
    """On a worker: run a member, or finish it. Returns what went wrong, if anything did."""
    from distributed import get_worker

    from forcs_fast.engine.workers import available_cores
    from forcs_fast.runs.run_and_resume import prepare, resume

    logging.getLogger("forcs_fast").setLevel(logging.ERROR)  # the client has given the warnings
    # A worker runs as many members at once as it has threads, so by default each takes one.
    threads = options.threads or 1
    threads = max(1, min(threads, available_cores() // get_worker().state.nthreads))
    folder, deadline = Path(ensemble) / member.folder, time.monotonic() + _SECONDS_FOR_A_LOCK
    while not stop.requested:
        try:
            if (folder / paths.MANIFEST).exists():
                resume(folder, scenario=member.scenario, threads=threads)
            else:
                own = replace(options, seed=member.seed, threads=threads)
                prepare(member.scenario, folder, own, progress=False).start(overwrite=False)
            return None
        except FolderBusy as error:
            if time.monotonic() > deadline:
                return str(error)
            time.sleep(1)
        except Stopped:
            raise
        except (InputError, RunError) as error:
            return str(error)
    raise Stopped("stopped before it began")

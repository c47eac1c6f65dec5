"""Running an ensemble, or finishing one."""

import csv
import importlib.util
import logging
import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from forcs_fast import limits, paths, report, variables
from forcs_fast.engine.starting import choose_seed
from forcs_fast.ensemble.members import (
    ENSEMBLE_MANIFEST,
    Member,
    describe_members,
    member_seed,
    read_members,
    scenario_names,
)
from forcs_fast.errors import InputError, RunError, missing_extra
from forcs_fast.job import Job, check_disk
from forcs_fast.options import Options
from forcs_fast.readers.scenario_file import find_scenario_file
from forcs_fast.running import prepare
from forcs_fast.version import VERSION
from forcs_fast.writers import estimate, names
from forcs_fast.writers.csv_text import csv_field
from forcs_fast.writers.files import replacing
from forcs_fast.writers.folder import OutputFolder

_REPLICATES = limits.whole(1, 100_000)
_OWN_FILES = (ENSEMBLE_MANIFEST, names.TOTALS, names.REPORT)
_FREE_OPTIONS = ("threads", "checkpoint_every")  # they change no result

logger = logging.getLogger("forcs_fast")


def run_ensemble(
    scenarios: Sequence[Path],
    output: Path,
    replicates: int,
    options: Options,
    scheduler: str | None,
    overwrite: bool,
) -> None:
    """Run what is missing of an ensemble. Raises `RunError` at the end if any member failed."""
    if importlib.util.find_spec("distributed") is None:
        raise missing_extra("ensemble", "An ensemble")
    from forcs_fast.ensemble.dispatch import dispatch

    _REPLICATES.check_one("replicates", replicates)
    folder = OutputFolder(output)
    files = [Path(os.path.abspath(find_scenario_file(each))) for each in scenarios]  # noqa: PTH100
    jobs, refusals = _check_scenarios(
        dict(zip(scenario_names(files), files, strict=True)), folder, options
    )
    with folder.locked():
        earlier = _earlier_manifest(folder, overwrite)
        first = next(iter(jobs.values())).scenario
        options = replace(options, seed=choose_seed(options.seed, earlier.get("seed"), first.seed))
        members = [
            Member(name, str(file), replicate, member_seed(options.seed or 0, replicate))
            for replicate in range(1, replicates + 1)
            for name, file in zip(scenario_names(files), files, strict=True)
        ]
        if overwrite:
            _clear(folder, members)
        else:
            _require_same_ensemble(folder, earlier, options, members, jobs)
        waiting = [
            each for each in members if each.name in jobs and not each.is_complete(folder.path)
        ]
        check_disk(folder.path, sum(jobs[member.name].output_bytes for member in waiting), 0)
        failures = {each.folder: refusals[each.name] for each in members if each.name in refusals}
        _record(folder, options, members, failures)
        if waiting:
            largest = max(estimate.memory_bytes(job.scenario) for job in jobs.values())
            ends = dispatch(waiting, folder.path, options, scheduler, largest)
            for done, (member, failure) in enumerate(ends, 1):
                outcome = "failed" if failure else "done"
                logger.info(f"{member.folder}: {outcome} ({done} of {len(waiting)})")
                failures |= {member.folder: failure} if failure else {}
        _record(folder, options, members, failures)
        _sum_up(folder, [member for member in members if member.is_complete(folder.path)])
    if failures:
        causes = {cause: name for name, cause in reversed(failures.items())}
        lines = [f"{name}: {cause}" for cause, name in causes.items()]
        lines.append(
            f"{len(failures)} of {len(members)} members failed; the same command retries them"
        )
        raise (InputError if refusals else RunError)("\n".join(lines))


def _check_scenarios(
    files: dict[str, Path], folder: OutputFolder, options: Options
) -> tuple[dict[str, Job], dict[str, str]]:
    """By name, the scenarios that can run, and why the others cannot."""
    jobs, refusals = {}, {}
    for name, file in files.items():
        try:
            if name.casefold() in (*_OWN_FILES, paths.LOCK):
                raise InputError(f"{file}: its folder would collide with the ensemble's {name}")
            job = prepare(file, folder.file(name), options, progress=False)
            job.review()
            jobs[name] = job
        except InputError as error:
            refusals[name] = str(error)
    if not jobs:
        raise InputError("\n".join(refusals.values()))
    for name, refusal in refusals.items():
        logger.warning(f"{name} cannot run, and the others go on without it:\n{refusal}")
    return jobs, refusals


def _earlier_manifest(folder: OutputFolder, overwrite: bool) -> dict[str, Any]:
    if overwrite:
        return {}
    if (folder.path / ENSEMBLE_MANIFEST).exists():
        return folder.read_manifest(ENSEMBLE_MANIFEST)
    if found := folder.existing(_OWN_FILES):
        raise InputError(f"{found[0]}: it would be replaced; choose another -o, or use --overwrite")
    return {}


def _clear(folder: OutputFolder, members: list[Member]) -> None:
    earlier = read_members(folder) if (folder.path / ENSEMBLE_MANIFEST).exists() else []
    for name in {member.folder for member in (*earlier, *members)}:
        if (folder.path / name).is_dir():
            own = OutputFolder(folder.file(name))
            with own.locked():
                folder.remove(own.earlier_results([paths.MANIFEST]))
            folder.remove([own.path / paths.LOCK])
    folder.remove(folder.existing(_OWN_FILES))


def _require_same_ensemble(
    folder: OutputFolder,
    earlier: dict[str, Any],
    options: Options,
    members: list[Member],
    jobs: dict[str, Job],
) -> None:
    """Members made under other options or inputs must not be averaged with new ones."""
    advice = "choose another -o, or start afresh with --overwrite"
    for name, value in asdict(options).items() if earlier else ():
        before = earlier.get("options", {}).get(name)
        if name not in _FREE_OPTIONS and before != value:
            raise InputError(
                f"{folder.path}: it was run with {name} {before}, not {value}; {advice}"
            )
    for member in members:
        own = OutputFolder(folder.file(member.folder))
        if member.name in jobs and (own.path / paths.MANIFEST).exists():
            job, manifest = jobs[member.name], own.read_manifest()
            assert job.scenario.source is not None
            if manifest.get("inputs") != job.scenario.source.checksums:
                raise InputError(f"{own.path}: its inputs have changed since it was run; {advice}")
            wanted, used = (
                asdict(replace(job.options, seed=member.seed)),
                manifest.get("options", {}),
            )
            if any(used.get(name) != wanted[name] for name in set(wanted) - set(_FREE_OPTIONS)):
                raise InputError(f"{own.path}: it was run with other options; {advice}")


def _record(
    folder: OutputFolder, options: Options, members: list[Member], failures: dict[str, str]
) -> None:
    manifest = {
        "version": VERSION,
        "seed": options.seed,
        "options": asdict(options),
        "members": describe_members(members),
        "failures": failures,
    }
    folder.write_manifest(manifest, ENSEMBLE_MANIFEST)


def _sum_up(folder: OutputFolder, finished: list[Member]) -> None:
    """Write the combined totals, and the report."""
    if not finished:
        return
    tables = [folder.path / member.folder / names.TOTALS for member in finished]
    present = set()
    for path in tables:
        with path.open(encoding="utf-8") as file:
            present |= set(file.readline().strip().split(","))
    columns = [variable.name for variable in variables.TOTALS if variable.name in present]
    with (
        replacing(folder.file(names.TOTALS)) as path,
        path.open("w", encoding="utf-8", newline="") as out,
    ):
        out.write(",".join(["scenario", "replicate", "seed", *columns]) + "\n")
        for member, table in zip(finished, tables, strict=True):
            keys = [csv_field(member.name), str(member.replicate), str(member.seed)]
            with table.open(encoding="utf-8") as file:
                for row in csv.DictReader(file):
                    out.write(",".join([*keys, *(row.get(name, "0") for name in columns)]) + "\n")
    if report.can_draw():
        logger.info(f"Report: {report.write_report(folder.path)}")
    else:
        logger.warning(str(missing_extra("report", "The ensemble's report")))

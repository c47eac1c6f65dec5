"""What an ensemble's folder already holds: to add to, or to clear."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from forcs_fast import paths
from forcs_fast.ensemble.members import Member, read_members
from forcs_fast.errors import InputError
from forcs_fast.job import Job
from forcs_fast.options import Options
from forcs_fast.readers.inputs import checksum_of
from forcs_fast.writers import names
from forcs_fast.writers.folder import OutputFolder

OWN_FILES = (paths.ENSEMBLE_MANIFEST, names.TOTALS, names.REPORT)
_FREE_OPTIONS = ("threads", "checkpoint_every")  # they change no result
_ADVICE = "choose another -o, or start afresh with --overwrite"


def read_earlier(folder: OutputFolder, overwrite: bool) -> tuple[dict[str, Any], list[Member]]:
    """The manifest and members of the ensemble that is here, if one is."""
    if (folder.path / paths.MANIFEST).exists():
        raise InputError(f"{folder.path}: it holds a single run; choose another -o")
    if (folder.path / paths.ENSEMBLE_MANIFEST).exists():
        return folder.read_manifest(paths.ENSEMBLE_MANIFEST), read_members(folder)
    if not overwrite and (found := folder.existing(OWN_FILES)):
        raise InputError(f"{found[0]}: it would be replaced; {_ADVICE}")
    return {}, []


def clear(folder: OutputFolder, members: Iterable[Member], start_from: str | None) -> None:
    """Delete these members' results, and the ensemble's own."""
    folders = [OutputFolder(folder.file(name)) for name in {member.folder for member in members}]
    if start_from and Path(start_from).resolve().parent in [own.path.resolve() for own in folders]:
        raise InputError(
            f"{start_from}: this is an input, and would be replaced; choose another -o"
        )
    for own in folders:
        if own.path.is_dir():
            with own.locked():
                folder.remove(own.earlier_results([paths.MANIFEST]))
            folder.remove([own.path / paths.LOCK])
    folder.remove(folder.existing(OWN_FILES))


def require_same_ensemble(
    folder: OutputFolder,
    earlier: dict[str, Any],
    options: Options,
    members: list[Member],
    jobs: dict[str, Job],
) -> None:
    """Members made under other options or inputs must not be averaged with new ones."""
    for name, value in asdict(options).items() if earlier else ():
        before = earlier.get("options", {}).get(name)
        if name not in _FREE_OPTIONS and before != value:
            raise InputError(
                f"{folder.path}: it was run with {name} {before}, not {value}; {_ADVICE}"
            )
    branch = next(iter(jobs.values())).branch
    start = checksum_of(branch.path) if branch else None
    for member in members:
        own = OutputFolder(folder.file(member.folder))
        if not (own.path / paths.MANIFEST).exists():
            continue
        manifest, job = own.read_manifest(), jobs.get(member.name)
        if manifest.get("start_from_checksum") != start:
            raise InputError(f"{own.path}: it started from another checkpoint; {_ADVICE}")
        if job is None or job.scenario.source is None:
            continue
        if manifest.get("inputs") != job.scenario.source.checksums:
            raise InputError(f"{own.path}: its inputs have changed since it was run; {_ADVICE}")
        wanted, used = asdict(replace(job.options, seed=member.seed)), manifest.get("options", {})
        if any(used.get(name) != wanted[name] for name in set(wanted) - set(_FREE_OPTIONS)):
            raise InputError(f"{own.path}: it was run with other options; {_ADVICE}")

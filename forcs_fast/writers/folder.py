"""The output folder: its lock, its `run.json`, and the results already in it."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from forcs_fast import paths
from forcs_fast.errors import InputError
from forcs_fast.writers.files import replacing, writing_to
from forcs_fast.writers.names import TEMPORARY

RESULTS_FORMAT = 1


class FolderBusy(InputError):
    """Another process holds the folder's lock."""


class OutputFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._real = Path(os.path.realpath(path))

    def file(self, name: str) -> Path:
        """The path of an output. Refuses one that a link leads out of the folder."""
        path = self.path / name
        if not Path(os.path.realpath(path)).is_relative_to(self._real):
            raise InputError(f"{path}: a link leads outside the output folder")
        return path

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Create the folder, and keep other runs out of it. The lock dies with the process."""
        lock = filelock.FileLock(self.file(paths.LOCK), timeout=0)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            raise FolderBusy(f"{self.path}: another run is writing to this folder") from None
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"{self.path}: cannot be the output folder: {cause}") from None
        try:
            yield
        finally:
            lock.release()

    def existing(self, templates: Iterable[str]) -> list[Path]:
        """The files here that these templates name, and their unfinished copies."""
        found = []
        for template in templates:
            level = [self.path]
            for part in paths.confined(template)[0].split("/"):
                pattern = paths.pattern_of(part)
                level = [
                    entry
                    for folder in level
                    if folder.is_dir()
                    for entry in sorted(folder.iterdir())
                    if pattern.fullmatch(entry.name.removesuffix(TEMPORARY))
                ]
            found += [self.file(entry.relative_to(self.path).as_posix()) for entry in level]
        return list(dict.fromkeys(found))

    def earlier_results(self, planned: Iterable[str]) -> list[Path]:
        """The files of the run that was here, and any that a new run would replace."""
        recorded: list[str] = []
        with suppress(InputError, KeyError, TypeError):
            recorded = [name for name in self.read_manifest()["files"] if isinstance(name, str)]
        return self.existing([*planned, *recorded])

    def remove(self, files: Iterable[Path]) -> None:
        """Delete files, and the folders that this leaves empty."""
        # With the manifest last, a removal that is cut short can be finished by the next run.
        for path in sorted(
            files, key=lambda path: (path.name == paths.MANIFEST, path.name != paths.CHECKPOINT)
        ):
            with writing_to(path):
                path.unlink(missing_ok=True)
            with suppress(OSError):
                for parent in path.relative_to(self.path).parents[:-1]:
                    (self.path / parent).rmdir()

    def write_manifest(self, manifest: dict[str, Any], name: str = paths.MANIFEST) -> None:
        text = json.dumps({"format": RESULTS_FORMAT, **manifest}, indent=2)
        with replacing(self.file(name), durable=True) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")

    def read_manifest(self, name: str = paths.MANIFEST) -> dict[str, Any]:
        path = self.path / name
        try:
            manifest = json.loads(path.read_bytes())
            is_newer = manifest["format"] > RESULTS_FORMAT
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{self.path}: found no {name}, so no run is here") from None
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path}: the file is damaged: {error}") from None
        if is_newer:
            raise InputError(f"{path}: a newer release wrote it; upgrade forcs-fast to read it")
        return manifest

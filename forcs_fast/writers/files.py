"""Writing files so that a crash or a full disk loses nothing."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from forcs_fast.errors import InputError, RunError
from forcs_fast.writers.names import TEMPORARY


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a failure to write into a `RunError` that names the file and the cause."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cause = "the disk is full (no space left)" if is_full else error.strerror or str(error)
        raise RunError(f"{path}: cannot be written: {cause}") from error


def force_to_disk(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: Path, *, durable: bool = False) -> Iterator[Path]:
    """Gives a temporary path, which replaces `path` once the block has succeeded."""
    temporary = path.with_name(path.name + TEMPORARY)
    try:
        with writing_to(path):
            temporary.unlink(missing_ok=True)
            yield temporary
            if durable:
                force_to_disk(temporary)
            temporary.replace(path)
        if durable:
            with suppress(OSError):  # not every system can do it for a folder
                force_to_disk(path.parent)
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)


def require_length(path: Path, length: int) -> None:
    """Refuse to resume if a file has less than the checkpoint says was written."""
    found = path.stat().st_size if path.is_file() else 0
    if found < length:
        raise InputError(
            f"{path}: found {found:,} bytes, expected at least the {length:,} written before the "
            "checkpoint. The file is missing or was changed, so this run cannot be resumed"
        )


class AppendedFile:
    """A file that only grows, so its length is all that a checkpoint needs."""

    def __init__(self, path: Path, header: str, length: int | None) -> None:
        """Start with `header`, or else cut the file back to a checkpoint's `length`."""
        self.path = path
        with writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            if length is not None:
                os.truncate(path, length)
            self._file = path.open("wb" if length is None else "ab")
        if length is None:
            self.write(f"{header}\n".encode())

    def write(self, data: bytes) -> None:
        with writing_to(self.path):
            self._file.write(data)

    def commit(self, durable: bool) -> int:
        """Write out what is buffered, and give the length."""
        with writing_to(self.path):
            self._file.flush()
            if durable:
                os.fsync(self._file.fileno())
            return self._file.tell()

    def close(self) -> None:
        with suppress(OSError):  # what matters has been committed, or its failure reported
            self._file.close()

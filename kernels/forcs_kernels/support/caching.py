"""Compiled kernels on disk, in a folder that many processes and machines may share.

numba's own cache numbers its files in an index, so two writers can leave an entry that points at
the other's code. It also misses changes to the files that a kernel imports. Here a file is named
after all that its code depends on, appears whole or not at all, and carries a checksum.
"""

import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from numba.core import caching, compiler, serialize

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from forcs_kernels\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size

logger = logging.getLogger("forcs_fast.kernels")


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """One kernel's files. Whatever is wrong with them costs a compilation, and never the run."""

    _has_warned = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read at import, so that it describes the code in memory even if the file is then edited.
        self._sources = _source_digest(Path(str(sys.modules[function.__module__].__file__)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's compiled result for these argument types, or None."""
        context.refresh()
        try:
            path = self._path(signature, context.codegen())
            content = path.read_bytes()
        except OSError:
            return None
        checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, pickled):
            return None
        try:
            saved_signature, parts = pickle.loads(pickled)
        except (ImportError, AttributeError):  # it names a class that has moved
            return None
        if saved_signature != signature:
            return None
        result = compiler.CompileResult._rebuild(context, *parts)
        _keep_unparsed(result.library, parts[0][2][1])
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        place = "any folder"
        try:
            path = self._path(signature, result.codegen)
            place = str(path.parents[1])
            pickled = serialize.dumps((signature, result._reduce()))
            _write_whole(path, _checksum(path, pickled) + pickled)
        except OSError as error:
            if not KernelCache._has_warned:
                KernelCache._has_warned = True
                logger.warning(
                    f"compiled kernels cannot be kept in {place}: {error.strerror or error}. "
                    "The run goes on, and the next one compiles them again. Make room there, "
                    "or set NUMBA_CACHE_DIR to another folder"
                )

    def _path(self, signature: Any, codegen: Any) -> Path:
        # The processor that numba compiles for, which NUMBA_CPU_NAME and its like can change.
        system, processor, features = codegen.magic_tuple()
        versions = (sys.implementation.cache_tag, *(x.__version__ for x in (numba, llvmlite, np)))
        target = f"{processor or 'generic'}-{_short_digest(system, features, versions)}"
        name, checks_bounds = self._function.__name__, bool(numba.config.BOUNDSCHECK)
        digest = _short_digest(self._function.__module__, self._sources, signature, checks_bounds)
        return _cache_folder() / target / f"{name}-{digest}.nbc"


def _keep_unparsed(library: Any, bitcode: bytes) -> None:
    """Parsed, bitcode takes eight times the memory, and only compiling a caller needs it."""
    library._shared_module = None
    library._get_module_for_linking = lambda: llvmlite.binding.parse_bitcode(bitcode)


@functools.cache
def _cache_folder() -> Path:
    """Where compiled kernels are kept: never in the installation, which may be read-only."""
    bases = [os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")]
    user = os.getuid() if hasattr(os, "getuid") else 0
    failures = []
    for base in (*filter(None, bases), "~/.cache", None):
        try:
            # A cluster's or a container's home may be read-only too, or absent.
            last_resort = (
                Path(tempfile.gettempdir(), f"forcs-fast-{user}") if base is None else None
            )
            folder = last_resort or Path(str(base), "forcs-fast").expanduser()
            folder.mkdir(0o700, parents=True, exist_ok=True)
            # Kernels are code, so they are not taken from a temporary folder that others made.
            if os.access(folder, os.W_OK) and (base or folder.lstat().st_uid == user):
                return folder
            failures.append(f"{folder} is not yours to write to")
        except (OSError, RuntimeError) as error:
            failures.append(str(error))
    raise OSError(failures[0])


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    temporary = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        temporary.write_bytes(content)
        try:
            temporary.replace(path)
        except PermissionError:
            # On Windows, another process has written the same kernel, and a third is reading it.
            if not path.is_file():
                raise
    finally:
        with suppress(OSError):
            temporary.unlink()


def _checksum(path: Path, pickled: bytes) -> bytes:
    """It covers the name, so that a file copied from another processor's folder is not run."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + pickled).digest()


def _short_digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@functools.cache
def _source_digest(path: Path) -> bytes:
    source = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for module, names in _IMPORT.findall(source):
        place = _PACKAGE.joinpath(*module.split("."))
        modules = (
            [place / name for name in re.findall(r"\w+", names)] if place.is_dir() else [place]
        )
        for each in modules:
            digest.update(_source_digest(each.with_suffix(".py")))
    return digest.digest()

"""How kernels are compiled and cached.

Kernels release the GIL, and the driver calls them from several threads. They run without numba's
reference counting, which costs atomic operations on arrays that all threads share. So a kernel
allocates nothing and returns no array.
"""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from forcs_kernels\.([\w.]+) import", re.MULTILINE)
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def inline(function: Function) -> Function:
    """Compile a helper that is merged into the kernels that call it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def subroutine(function: Function) -> Function:
    """Compile a helper that is too large, or too rarely called, to merge into its callers."""
    return numba.njit(**_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that the driver calls, and cache it on disk."""
    folder = cache_folder()
    if folder is None:
        return numba.njit(**_OPTIONS)(function)
    # numba notices changes to a kernel's own file only. A folder named after the sources that the
    # kernel imports keeps it from running stale code. numba reads the setting when decorating.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / _fingerprint(function.__module__))
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


@functools.cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept: never in the installation, which may be read-only."""
    bases = [os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")]
    user = os.getuid() if hasattr(os, "getuid") else 0
    for base in (*filter(None, bases), "~/.cache", None):
        with suppress(OSError, RuntimeError):
            # A cluster's or a container's home may be read-only too, or absent.
            last_resort = (
                Path(tempfile.gettempdir(), f"forcs-fast-{user}") if base is None else None
            )
            folder = last_resort or Path(str(base), "forcs-fast").expanduser()
            folder.mkdir(0o700, parents=True, exist_ok=True)
            # Kernels are code, so they are not taken from a temporary folder that others made.
            if os.access(folder, os.W_OK) and (base or folder.lstat().st_uid == user):
                return folder
    return None


@functools.cache
def _fingerprint(module: str) -> str:
    digest = hashlib.sha256(repr(bool(numba.config.BOUNDSCHECK)).encode())
    digest.update(_source_digest(Path(str(sys.modules[module].__file__))))
    return digest.hexdigest()[:16]


@functools.cache
def _source_digest(path: Path) -> bytes:
    source = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for name in _IMPORT.findall(source):
        digest.update(_source_digest(_PACKAGE.joinpath(*name.split(".")).with_suffix(".py")))
    return digest.digest()

"""How kernels are compiled.

Kernels release the GIL, and the driver calls them from several threads. They run without numba's
reference counting, which costs atomic operations on arrays that all threads share. So a kernel
allocates nothing and returns no array.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from forcs_kernels.support.caching import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def inline(function: Function) -> Function:
    """Compile a helper that is merged into the kernels that call it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def subroutine(function: Function) -> Function:
    """Compile a helper that is too large, or too rarely called, to merge into its callers."""
    return numba.njit(**_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that the driver calls, and cache it on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher

"""The types of kernels' arrays. Importing this needs no numba."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any


def record(**fields: Any) -> np.dtype[Any]:
    """An aligned record type, from its fields' names and types."""
    return np.dtype(list(fields.items()), align=True)

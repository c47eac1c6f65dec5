"""Hectares and cells, rounded as LANDIS-II rounds them: that decides when a target is met."""

import math

import numpy as np

from forcs_kernels.state.layout import Floats, Integers


def hectares_of(cells: Integers, cell_area: float) -> Floats:
    return (cells.astype(np.float32) * np.float32(cell_area)).astype(np.float64)


def cells_for(hectares: float, cell_area: float) -> int:
    """The fewest cells that cover `hectares`, or more than any map has."""
    return min(math.ceil(hectares / cell_area), 2**40)

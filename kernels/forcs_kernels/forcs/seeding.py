"""Ward seed dispersal, without scanning the neighbourhood.

Each offset fires with its own small probability. With `hazard` the running sum of `-log(1 - p)`, an
exponential draw skips straight to the next offset that fires, so the cost is near the sum of `p`.
"""

from typing import NamedTuple

from forcs_kernels.state.masks import contains
from forcs_kernels.support.arrays import Floats, Integers
from forcs_kernels.support.compilation import inline, subroutine
from forcs_kernels.support.intrinsics import unsigned
from forcs_kernels.support.random_numbers import exponential


class Dispersal(NamedTuple):
    """Where seed comes from. Without offsets, it comes only from the cell itself."""

    cell_at: Integers  # row, column: the active cell there, or -1
    offsets: Integers  # offset, (row, column), nearest first
    hazard: Floats  # species, offset
    everywhere: Integers  # one row of a mask: species that need no source


@inline
def _is_source(cell_at: Integers, mature: Integers, row: int, column: int, species: int) -> bool:
    if not (0 <= row < cell_at.shape[0] and 0 <= column < cell_at.shape[1]):
        return False
    cell = cell_at[unsigned(row), unsigned(column)]
    return cell >= 0 and contains(mature, cell, species)


@inline
def _first_beyond(hazard: Floats, species: int, low: int, reached: float) -> int:
    """The first offset from `low` on whose hazard exceeds `reached`; there must be one."""
    step, last = 1, hazard.shape[1] - 1
    high = low
    while hazard[unsigned(species), unsigned(high)] <= reached:  # most seed falls near
        low, high, step = high + 1, min(last, high + step), 2 * step
    while low < high:
        middle = (low + high) >> 1
        if hazard[unsigned(species), unsigned(middle)] > reached:
            high = middle
        else:
            low = middle + 1
    return low


@subroutine
def seed_arrives(
    dispersal: Dispersal, mature: Integers, row: int, column: int, species: int, key: int
) -> bool:
    """Whether seed of `species` reaches the cell at `row` and `column` from another."""
    cell_at, offsets, hazard, _ = dispersal
    if len(offsets) == 0:
        return False
    offset, reached = -1, 0.0
    while True:
        reached += exponential(key, offset + 1)
        if reached >= hazard[species, len(offsets) - 1]:
            return False
        offset = _first_beyond(hazard, species, offset + 1, reached)
        reached = hazard[species, offset]
        down, across = offsets[offset, 0], offsets[offset, 1]
        # An offset along an axis is turned a quarter, since its mirror image is itself.
        other_down, other_across = (down, -across) if across else (0, down)
        if (
            _is_source(cell_at, mature, row + down, column + across, species)
            or _is_source(cell_at, mature, row - down, column - across, species)
            or _is_source(cell_at, mature, row + other_down, column + other_across, species)
            or _is_source(cell_at, mature, row - other_down, column - other_across, species)
        ):
            return True

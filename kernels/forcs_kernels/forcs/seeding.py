"""Ward seed dispersal, without scanning the neighbourhood.

Each offset fires with its own small probability. With `hazard` the running sum of `-log(1 - p)`, an
exponential draw skips straight to the next offset that fires, so the cost is near the sum of `p`.
A block's searches take their steps together, which lets the processor overlap them.
"""

from forcs_kernels.forcs.layout import Dispersal
from forcs_kernels.state.masks import contains
from forcs_kernels.support.arrays import WIDTH, Floats, Integers, Records
from forcs_kernels.support.compilation import inline, subroutine
from forcs_kernels.support.intrinsics import move_items, unsigned
from forcs_kernels.support.random_numbers import uniform
from forcs_kernels.support.vector_math import log
from forcs_kernels.support.vector_memory import gather, scatter
from forcs_kernels.support.vectors import counting, where


@inline
def _cell_or(cell_at: Integers, row: int, column: int, own: int) -> int:
    """The active cell at `row` and `column`, or else `own`."""
    inside = (unsigned(row) < unsigned(len(cell_at))) & (
        unsigned(column) < unsigned(cell_at.shape[1])
    )
    cell = cell_at[unsigned(where(inside, row, 0)), unsigned(where(inside, column, 0))]
    return where(inside & (cell >= 0), cell, own)


@inline
def _first_beyond(hazard: Floats, low: int, reached: float) -> int:
    """The first offset from `low` on whose hazard exceeds `reached`; there must be one."""
    step, high = 1, low
    while hazard[unsigned(high)] <= reached:
        low, high, step = high + 1, min(len(hazard) - 1, high + step), 2 * step
    while low < high:
        middle = (low + high) >> 1
        if hazard[unsigned(middle)] > reached:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def _draw_hazards(searches: Records, count: int, hazard: Floats) -> int:
    """Add a draw to each search, and drop those past the last offset. Returns how many stay."""
    for first in range(0, count, WIDTH):
        places = min(counting(first), count - 1)
        search = gather(searches, places)
        reached = search.reached - log(1.0 - uniform(search.key, search.offset + 1))
        scatter(searches, places, (search.key, search.offset, reached), counting(first) < count)
    kept = 0
    for place in range(count):
        search = searches[unsigned(place)]
        stays = search.reached < hazard[unsigned(search.species), unsigned(hazard.shape[1] - 1)]
        move_items(searches, kept, searches, place, 1)
        kept += stays
    return kept


@subroutine
def find_sources(
    dispersal: Dispersal,
    sites: Records,
    mature: Integers,
    searches: Records,
    count: int,
    recruits: Integers,
) -> None:
    """Add to `recruits` each of `count` searches' species, if its seed comes from another cell."""
    cell_at, offsets, hazard = dispersal.cell_at, dispersal.offsets, dispersal.hazard
    while count:
        count = _draw_hazards(searches, count, hazard)
        for search in searches[:count]:
            species = unsigned(search.species)
            step = int(search.reached * dispersal.steps_per_hazard[species])
            low = dispersal.guide[species, unsigned(step)]
            search.offset = _first_beyond(hazard[species], low + 0, search.reached)
            search.reached = hazard[species, unsigned(search.offset)]
        kept = 0
        for place in range(count):
            search = searches[unsigned(place)]
            own, species, offset = search.cell, search.species, unsigned(search.offset)
            row, column = sites[unsigned(own)].row, sites[unsigned(own)].column
            down, across = offsets[offset, 0], offsets[offset, 1]
            # An offset along an axis is turned a quarter, since its mirror image is itself.
            other_down, other_across = down * (across > 0), where(across > 0, -across, down)
            found = False
            for rows, columns in ((down + 0, across + 0), (other_down, other_across)):
                found |= contains(
                    mature, _cell_or(cell_at, row + rows, column + columns, own), species
                )
                found |= contains(
                    mature, _cell_or(cell_at, row - rows, column - columns, own), species
                )
            recruits[unsigned(own), unsigned(species >> 6)] |= int(found) << (species & 63)
            move_items(searches, kept, searches, place, 1)
            kept += not found
        count = kept

"""Moving cohorts and dead pools about in their ragged arrays."""

from forcs_kernels.state.layout import (
    BLOCK_CELLS,
    POOLS,
    Cohorts,
    DeadPools,
    State,
)
from forcs_kernels.state.masks import contains, size
from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.compilation import inline, kernel, subroutine
from forcs_kernels.support.intrinsics import unsigned
from forcs_kernels.support.scheduling import claimed


@inline
def _copy_row(source: DeadPools, row: int, target: DeadPools, place: int) -> None:
    target.species[place], target.arrival[place] = source.species[row], source.arrival[row]
    for pool in range(POOLS):
        target.carbon[place, pool] = source.carbon[row, pool]


@kernel
def copy_cohorts(
    queue: Integers, batch_bounds: Integers, source: Cohorts, origin: Integers, target: Cohorts
) -> None:
    """Give each cell of `target` the cohorts of cell `origin[cell]` of `source`."""
    for batch in claimed(queue):
        for block in range(batch_bounds[batch], batch_bounds[batch + 1]):
            place = target.bounds[block]
            first, end = block_cells(block, len(origin))
            for cell in range(first, end):
                start, count = source.start[origin[cell]], source.count[origin[cell]]
                target.start[cell], target.count[cell] = place, count
                for item in range(start, start + count):
                    target.species[place] = source.species[item]
                    target.age[place] = source.age[item]
                    target.biomass[place] = source.biomass[item]
                    place += 1


@kernel
def copy_pools(
    queue: Integers, batch_bounds: Integers, source: DeadPools, origin: Integers, target: DeadPools
) -> None:
    """Give each cell of `target` the dead pools of cell `origin[cell]` of `source`."""
    for batch in claimed(queue):
        for block in range(batch_bounds[batch], batch_bounds[batch + 1]):
            place = target.bounds[block]
            first, end = block_cells(block, len(origin))
            for cell in range(first, end):
                start, count = source.start[origin[cell]], source.count[origin[cell]]
                target.start[cell], target.count[cell] = place, count
                for row in range(start, start + count):
                    _copy_row(source, row, target, place)
                    place += 1


@subroutine
def add_recruits_pools(state: State, block: int, rows: int, species_count: int) -> None:
    """Insert empty pools for the block's newly arrived species, which brings it to `rows` rows."""
    pools = state.pools
    first, end = block_cells(block, len(state.sites))
    place = pools.bounds[block] + rows  # rows move up, so work down from the end
    for cell in range(end - 1, first - 1, -1):
        start = pools.start[cell]
        row = start + pools.count[cell]
        if place == row:
            return
        added = new_species_count(state, cell)
        for species in range(species_count - 1 if added else -1, -1, -1):
            if row > start and pools.species[row - 1] == species:
                row, place = row - 1, place - 1
                _copy_row(pools, row, pools, place)
            elif contains(state.recruits, cell, species):
                place -= 1
                pools.species[place], pools.arrival[place] = species, 0
                for pool in range(POOLS):
                    pools.carbon[place, pool] = 0.0
        while row > start:
            row, place = row - 1, place - 1
            _copy_row(pools, row, pools, place)
        pools.start[cell] = place
        pools.count[cell] += added


@kernel
def is_consistent(cohorts: Cohorts, pools: DeadPools) -> bool:
    """Whether each cell has its cohorts oldest first, and pools in order for all their species."""
    for cell in range(len(cohorts.count)):
        first_row, end_row = pools.start[cell], pools.start[cell] + pools.count[cell]
        for row in range(first_row + 1, end_row):
            if pools.species[row] <= pools.species[row - 1]:
                return False
        first = cohorts.start[cell]
        for item in range(first, first + cohorts.count[cell]):
            has_pools = False
            for row in range(first_row, end_row):
                has_pools |= pools.species[row] == cohorts.species[item]
            if not has_pools or (item > first and cohorts.age[item] > cohorts.age[item - 1]):
                return False
    return True


@inline
def block_cells(block: int, cells: int) -> tuple[int, int]:
    """A block's first cell, and the one after its last."""
    return block * BLOCK_CELLS, min(cells, (block + 1) * BLOCK_CELLS)


@inline
def new_species_count(state: State, cell: int) -> int:
    """How many of a cell's recruits have no dead pools there yet."""
    count = size(state.recruits, cell)
    if count:
        first = state.pools.start[cell]
        for row in range(first, first + state.pools.count[cell]):
            count -= contains(state.recruits, cell, state.pools.species[unsigned(row)] + 0)
    return count

"""The order in which ForCS's releases grow cohorts of equal age.

They merge one list per species through a queue. That comes down to this order within an age: the
species of the cohort just visited; then species not yet visited, by arrival; then the others, by
when they were last visited. Cohorts are stored in that order, which changes only when one is added
or removed.
"""

from typing import NamedTuple

from forcs_kernels.state.layout import DeadPools
from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.compilation import inline, subroutine

ARRIVALS_PER_YEAR = 512  # room for every species, planted and then not
_NOT_VISITED = 1 << 40


class CohortList(NamedTuple):
    """The columns of `Cohorts` or of a `Workspace`."""

    species: Integers
    age: Integers
    biomass: Integers


@inline
def note_arrival(
    cohorts: CohortList, first: int, end: int, pools: DeadPools, cell: int, species: int, time: int
) -> None:
    """Record `time` as the arrival of `species`, unless it is among items `first` to `end`."""
    for item in range(end - 1, first - 1, -1):
        if cohorts.species[item] == species:
            return
    for row in range(pools.start[cell], pools.start[cell] + pools.count[cell]):
        if pools.species[row] == species:
            pools.arrival[row] = time


@subroutine
def order_ties(
    cohorts: CohortList,
    first: int,
    end: int,
    sorted_end: int,
    pools: DeadPools,
    cell: int,
    visit: Integers,
) -> None:
    """Put a cell's items `first` to `end` in merge order. Those before `sorted_end` already are."""
    species, age, biomass = cohorts
    for row in range(pools.start[cell], pools.start[cell] + pools.count[cell]):
        visit[pools.species[row]] = pools.arrival[row] - _NOT_VISITED
    for item in range(first, sorted_end):
        visit[species[item]] = item
    group = sorted_end
    while group < end:
        group_end = group + 1
        while group_end < end and age[group_end] == age[group]:
            group_end += 1
        if group > first:
            visit[species[group - 1]] = -2 * _NOT_VISITED
        for item in range(group + 1, group_end):
            moved_species, moved_biomass, place = species[item], biomass[item], item
            while place > group and visit[species[place - 1]] > visit[moved_species]:
                species[place], biomass[place] = species[place - 1], biomass[place - 1]
                place -= 1
            species[place], biomass[place] = moved_species, moved_biomass
        for item in range(max(first, group - 1), group_end):
            visit[species[item]] = item
        group = group_end

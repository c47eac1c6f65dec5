"""The order in which ForCS's releases grow cohorts of equal age.

They merge one list per species through a queue. That comes down to this order within an age: the
species of the cohort just visited; then species not yet visited, by arrival; then the others, by
when they were last visited. Cohorts are stored in that order, which changes only when one is added
or removed. Here `cohorts` and `rows`, of dead pools, are those of one cell.
"""

from forcs_kernels.support.arrays import Integers, Records
from forcs_kernels.support.compilation import inline, subroutine
from forcs_kernels.support.intrinsics import unsigned

ARRIVALS_PER_YEAR = 512  # room for every species, planted and then not
_NOT_VISITED = 1 << 40


@inline
def note_arrival(cohorts: Records, rows: Records, species: int, time: int) -> None:
    """Record `time` as the arrival of `species`, unless it is among `cohorts`."""
    for place in range(len(cohorts) - 1, -1, -1):
        if cohorts[unsigned(place)].species == species:
            return
    for row in rows:
        if row.species == species:
            row.arrival = time


@subroutine
def order_ties(cohorts: Records, in_order: int, rows: Records, visit: Integers) -> None:
    """Put `cohorts` in merge order. The first `in_order` already are."""
    for row in rows:
        visit[row.species] = row.arrival - _NOT_VISITED
    for place in range(unsigned(in_order)):
        visit[cohorts[place].species] = place
    group = in_order
    while group < len(cohorts):
        age, end = cohorts[unsigned(group)].age, group + 1
        while end < len(cohorts) and cohorts[unsigned(end)].age == age:
            end += 1
        if group:
            visit[cohorts[unsigned(group - 1)].species] = -2 * _NOT_VISITED
        for place in range(group + 1, end):
            hole = cohorts[unsigned(place)]
            species, biomass = hole.species, hole.biomass
            while place > group and visit[cohorts[unsigned(place - 1)].species] > visit[species]:
                place -= 1
                moved = cohorts[unsigned(place)]
                hole.species, hole.biomass, hole = moved.species, moved.biomass, moved
            hole.species, hole.biomass = species, biomass
        for place in range(unsigned(max(0, group - 1)), unsigned(end)):
            visit[cohorts[place].species] = place
        group = end

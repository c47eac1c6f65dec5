"""Base BDA: how much food a cell and its neighbourhood offer, and where an outbreak strikes.

Threads claim rows of the map.
"""

from typing import NamedTuple

from forcs_kernels.disturbances.bda.ranks import Ranks, cells_near, row_cells
from forcs_kernels.state.layout import Cohorts
from forcs_kernels.state.storage import items_of
from forcs_kernels.support.arrays import Flags, Floats, Integers, Record, Records, record
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import extent_of, keep_scalar, lowest_bit, prefetch, unsigned
from forcs_kernels.support.random_numbers import substream, uniform
from forcs_kernels.support.scheduling import claimed

IGNORED = -1.0  # the host value of a species that does not count
_LARGEST_CODE = 32767.0
_BYTES_AHEAD = 1024

PRESSURE = record(
    scale="f8",  # the outbreak's status over 3, times the calibrator
    neighbour_weight="f8",
    class_2="f8",  # the probabilities from which these severities hold
    class_3="f8",
    thinning="i8",  # one neighbour in this many is looked at
    has_neighbours="?",
    plain_mean="?",  # all neighbours are looked at, and weigh the same
    neighbours_everywhere="?",  # else only in the outbreak's zone
    everywhere="?",  # whether cells outside the zone are assessed too
    marks_unharmed="?",  # whether a struck cell's history changes even if no cohort dies
    reaches_unharmed="?",  # whether the engine hears of it all the same
    year="i4",
    agent="u1",
    key="i8",
    sampling_key="i8",
)


class Resources(NamedTuple):
    """Per cell."""

    has_hosts: Flags  # site resource dominance is above 0
    modified: Floats  # that dominance with its modifiers, from 0 to 1
    running: Floats  # the sum of `modified` along the row, up to and including the cell
    weakest: Integers  # the highest grade of vulnerability among its cohorts


class Outbreak(NamedTuple):
    """Per cell. The first two arrive as zeros."""

    severity: Integers  # 1 to 3, where cohorts die
    fatal: Integers  # the lowest grade that dies, where the engine is to hear of the outbreak
    last_year: Integers
    last_severity: Integers
    last_agent: Integers


class Neighbourhood(NamedTuple):
    ranks: Ranks
    position: Integers  # per cell
    reach: Integers  # by distance in rows, the largest distance in columns
    weight: Floats  # by distance in rows and in columns


@inline
def _percent(share: float) -> int:
    return round(min(100.0 * share, _LARGEST_CODE))


@inline
def _find_oldest(cohorts: Records, first: int, oldest: Integers) -> int:
    """Give `oldest` each present species' age. Returns their bits, for 64 species from `first`."""
    found, place = 0, len(cohorts)
    while place:
        place -= 1
        cohort = cohorts[unsigned(place)]
        oldest[cohort.species] = cohort.age
        found |= ((cohort.species & -64) == first) << (cohort.species & 63)
    return found


@kernel
def rate_sites(
    queue: Integers,
    cohorts: Cohorts,
    ranks: Ranks,
    host_value: Floats,
    grade: Integers,
    use_mean: bool,
    ecoregion: Integers,
    ecoregion_modifier: Floats,
    resources: Resources,
    site_map: Integers,
    oldest: Integers,
) -> None:
    """Fill `resources`, whose `modified` arrives holding each cell's disturbance modifier.

    `host_value` and `grade` go by species and age, the last standing for all above. A grade never
    falls with age. `site_map` gets the dominance in per cent, unless it is empty. `oldest` has room
    for each species.
    """
    last_age, last_graded = host_value.shape[1] - 1, grade.shape[1] - 1
    for row in claimed(queue):
        running = 0.0
        first, end = row_cells(ranks, row)
        for cell in range(unsigned(first), unsigned(end)):
            prefetch(extent_of(items_of(cohorts, cell))[0] + _BYTES_AHEAD)
            own = items_of(cohorts, cell)
            total = best = 0.0
            present = weakest = 0
            for word in range(0, len(oldest), 64):  # species add up in order, as in LANDIS-II
                found = _find_oldest(own, word, oldest)
                while found:
                    species, found = unsigned(word + lowest_bit(found)), found & (found - 1)
                    age = oldest[species]
                    value = host_value[species, unsigned(min(age, last_age))]
                    weakest = max(weakest, grade[species, unsigned(min(age, last_graded))])
                    present += value >= 0.0
                    total += max(value, 0.0)
                    best = max(best, value)
            dominance = total / max(1, present) if use_mean else best
            modified = dominance + resources.modified[cell] + ecoregion_modifier[ecoregion[cell]]
            modified = min(1.0, max(0.0, modified)) if dominance > 0.0 else 0.0
            running += modified
            resources.has_hosts[cell], resources.weakest[cell] = dominance > 0.0, weakest
            resources.modified[cell], resources.running[cell] = modified, running
            if len(site_map):
                site_map[cell] = _percent(dominance)


@inline
def _around(
    area: Neighbourhood, resources: Resources, pressure: Record, row: int, cell: int
) -> float:
    """The weighted mean of the modified dominance in the active cells around `cell`."""
    rows, columns = len(area.ranks.words), area.ranks.columns
    column, radius = area.position[cell] - row * columns, len(area.reach) - 1
    top, bottom = max(0, row - radius), min(rows, row + radius + 1)
    own, running = resources.modified, resources.running
    total, left = -own[cell], -1
    for other in range(top, bottom):
        first, end = cells_near(area.ranks, other, column, area.reach[unsigned(abs(other - row))])
        if first < end:
            total += running[unsigned(end - 1)] - running[unsigned(first)] + own[unsigned(first)]
            left += end - first
    if pressure.plain_mean:
        return max(0.0, total / max(1, left))

    # Selection sampling (Knuth's Algorithm S) gives every subset the same chance.
    wanted = left if left <= pressure.thinning else (left - 1) // pressure.thinning + 1
    key = substream(pressure.sampling_key, cell)
    total = weights = 0.0
    for other in range(top, bottom):
        first, end = cells_near(area.ranks, other, column, area.reach[abs(other - row)])
        for neighbour in range(first, end):
            if neighbour != cell:
                if wanted == left or uniform(key, left) * left < wanted:
                    across = abs(area.position[neighbour] - other * columns - column)
                    weight = area.weight[abs(other - row), across]
                    total += weight * own[neighbour]
                    weights += weight
                    wanted -= 1
                left -= 1
    return total / weights if weights > 0.0 else 0.0


@inline
def _strike(
    outbreak: Outbreak, pressure: Record, cell: int, probability: float, fatal: int, weakest: int
) -> None:
    severity = 3 if probability >= pressure.class_3 else 1 + (probability >= pressure.class_2)
    harms = weakest >= fatal
    outbreak.severity[cell] = severity * harms
    outbreak.fatal[cell] = fatal * (harms | pressure.reaches_unharmed)
    if harms | pressure.marks_unharmed:
        outbreak.last_year[cell], outbreak.last_severity[cell] = pressure.year, severity * harms
        outbreak.last_agent[cell] = pressure.agent


@kernel
def assess_cells(
    queue: Integers,
    area: Neighbourhood,
    resources: Resources,
    pressures: Records,
    zone: Flags,
    limits: Floats,
    outbreak: Outbreak,
    maps: Integers,
) -> float:
    """Draw which cells of the `zone` the outbreak strikes, and return the highest probability.

    `limits` are those of the grades, in rising order. Unless `maps` is empty, its two rows of zeros
    get the neighbourhood's dominance and the probability in per cent.
    """
    pressure, highest = pressures[0], 0.0
    for row in claimed(queue):
        first, end = row_cells(area.ranks, row)
        for cell in range(first, end):
            if not (resources.has_hosts[cell] and (zone[cell] or pressure.everywhere)):
                continue
            food, around = resources.modified[cell], 0.0
            if pressure.has_neighbours:
                if zone[cell] or pressure.neighbours_everywhere:
                    around = _around(area, resources, pressure, row, cell)
                weight = pressure.neighbour_weight
                food = (food + around * weight) / (1.0 + weight)
            probability, draw = max(0.0, pressure.scale * food), uniform(pressure.key, cell)
            highest = max(highest, probability)
            if zone[cell] and draw < probability:
                resistance, fatal = draw / probability, 0
                for limit in limits:
                    keep_scalar()
                    fatal += limit <= resistance
                _strike(outbreak, pressure, cell, probability, fatal, resources.weakest[cell] + 0)
            if maps.shape[1]:
                maps[0, cell], maps[1, cell] = _percent(around), _percent(probability)
    return highest

"""Growth, competition and litter of ForCS cohorts (Scheller and Mladenoff 2004). In g/m².

A block grows in passes. `load_cohort` lines its cohorts up in a `Workspace`. What is independent
between cohorts is then done in vector instructions. Competition is sequential within a cell, so
that pass takes one cohort of each cell in turn, and the processor overlaps them. The loops are
short on purpose: a long one waits on its own chain of steps.
"""

import math
from typing import NamedTuple

from forcs_kernels.forcs.parts import whole_cohort
from forcs_kernels.forcs.root_turnover import root_class, root_turnover
from forcs_kernels.state.layout import Model, Parts
from forcs_kernels.support.arrays import Floats, Integers, Record, Records
from forcs_kernels.support.compilation import inline, subroutine
from forcs_kernels.support.intrinsics import unsigned
from forcs_kernels.support.vector_math import exp, log

COMPETITION_POWER = 0.95
LEAF_SHARE_OF_ANPP = 0.35
DIES = -1  # in place of a new biomass


class Workspace(NamedTuple):
    """One thread's working arrays: an item per cohort of a block, but for the last five."""

    species: Integers
    age: Integers  # before growth
    biomass: Integers  # before growth
    new_biomass: Integers
    free_space: Floats  # the species' maximum biomass, less the cell's biomass
    growth_shape: Floats
    max_anpp: Floats
    leaf_longevity: Floats
    weight: Floats  # in competition
    ageing: Floats  # loss to age; negative for a cohort that dies
    production: Floats  # without competition, then after it
    mortality: Floats  # thinning without competition, then all mortality
    foliage_litter: Floats
    wood_litter: Floats
    bounds: Integers  # per cell, its first item; then the end
    total_weight: Floats  # per cell
    lanes: Integers  # (first item, count), lane: the cells with most cohorts come first
    lane_weight: Floats
    visit: Integers  # per species, for `order_ties`


@inline
def competitive_weight(weights: Floats, biomass: int) -> float:
    if biomass < len(weights):
        return weights[unsigned(biomass)]
    return math.pow(float(biomass), COMPETITION_POWER)


@inline
def load_cohort(
    work: Workspace,
    item: int,
    cohort: tuple[int, int, int],
    model: Model,
    ecoregion: int,
    cell_biomass: float,
    extra_mortality: float,
) -> float:
    """Put a species, age and biomass in the workspace, with what growth needs. Gives its weight."""
    species, age, biomass = cohort
    traits = model.traits[unsigned(ecoregion), species]
    share = model.ages[species, unsigned(age + 1)].mortality
    weight = competitive_weight(model.weights, biomass)
    most, shape, max_anpp = traits.max_biomass, traits.growth_shape, traits.max_anpp
    work.leaf_longevity[item] = traits.leaf_longevity
    work.species[item], work.age[item], work.biomass[item] = species, age, biomass
    work.free_space[item], work.growth_shape[item] = most - cell_biomass, shape
    work.max_anpp[item], work.weight[item] = max_anpp, weight
    ageing = biomass * min(1.0, share + extra_mortality)
    if share < 0:
        ageing = -1.0
    elif share == 1:  # the rounding of this can leave a gram more
        ageing = min(ageing, biomass * traits.last_year_scale / traits.last_year_scale)
    work.ageing[item] = ageing
    return weight


@subroutine
def _set_potentials(
    items: int,
    biomass: Integers,
    free_space: Floats,
    growth_shape: Floats,
    max_anpp: Floats,
    production: Floats,
    mortality: Floats,
) -> None:
    """`production` holds each step's result in turn: fullness, its power, then production."""
    for item in range(items):
        mass = float(biomass[item])
        space = max(mass, max(1.0, free_space[item] + mass))
        production[item] = mass / space
        mortality[item] = max_anpp[item] * (2.0 * mass) / (space + mass)
    for item in range(items):
        full = production[item]
        production[item] = max(-700.0, growth_shape[item] * (log(full) if full > 0 else -1e300))
    for item in range(items):
        production[item] = exp(production[item])
    for item in range(items):
        powered = production[item]
        production[item] = max_anpp[item] * min(1.0, powered * exp(1.0 - powered))


@inline
def _compete(work: Workspace, weights: Floats, item: int, total_weight: float) -> float:
    """Grow one cohort. Returns the cell's total weight after that."""
    biomass, ageing, weight = work.biomass[item], work.ageing[item], work.weight[item]
    if ageing < 0:
        work.new_biomass[item] = DIES
        return total_weight - weight
    share = weight / total_weight
    anpp = max(1.0, work.production[item] * share - ageing)
    thinning = min(float(biomass), work.mortality[item] * share)
    dead = ageing + min(anpp, max(0.0, thinning - ageing))
    new_biomass = biomass + int(anpp - dead)
    work.production[item] = anpp
    work.mortality[item] = dead
    work.new_biomass[item] = new_biomass
    return total_weight + (competitive_weight(weights, new_biomass) - weight)


@inline
def standing_foliage(anpp: float, leaf_longevity: float) -> float:
    """Foliage of earlier years, at this year's rate of production."""
    return LEAF_SHARE_OF_ANPP * anpp * (leaf_longevity - 1.0)


@subroutine
def _set_litter(
    items: int,
    new_biomass: Integers,
    production: Floats,
    mortality: Floats,
    leaf_longevity: Floats,
    foliage_litter: Floats,
    wood_litter: Floats,
) -> None:
    for item in range(items):
        new_leaf = LEAF_SHARE_OF_ANPP * production[item]
        rest = mortality[item] - new_leaf
        standing = standing_foliage(production[item], leaf_longevity[item])
        old_leaf = max(0.0, rest * standing / new_biomass[item])
        foliage_litter[item], wood_litter[item] = new_leaf + old_leaf, max(0.0, rest - old_leaf)


@subroutine
def grow(work: Workspace, slots: int, weights: Floats) -> None:
    """Grow the cohorts of `slots` loaded cells, and work out their litter above ground."""
    bounds, lanes, items = work.bounds, work.lanes, work.bounds[slots]
    production, mortality = work.production, work.mortality
    _set_potentials(
        items, work.biomass, work.free_space, work.growth_shape, work.max_anpp, production,
        mortality,
    )  # fmt: skip
    for slot in range(slots):
        count, lane = bounds[slot + 1] - bounds[slot], 0
        for other in range(slots):  # ranking by counting has no branches to mispredict
            lane += bounds[other + 1] - bounds[other] + (other < slot) > count
        lanes[0, lane], lanes[1, lane] = bounds[slot], count
        work.lane_weight[lane] = work.total_weight[slot]
    for turn in range(lanes[1, 0]):
        while lanes[1, slots - 1] <= turn:
            slots -= 1
        for lane in range(slots):
            item = unsigned(lanes[0, lane] + turn)
            work.lane_weight[lane] = _compete(work, weights, item, work.lane_weight[lane])
    _set_litter(
        items, work.new_biomass, production, mortality, work.leaf_longevity, work.foliage_litter,
        work.wood_litter,
    )  # fmt: skip


@inline
def shed(
    work: Workspace, item: int, traits: Record, ages: Records, roots: Records
) -> tuple[Parts, float, float]:
    """A grown cohort's litter, and its roots before and after the year."""
    species, age = work.species[item], work.age[item]
    before, after = float(work.biomass[item]), float(work.new_biomass[item])
    new_row = old_row = root_class(roots, traits, before)
    old_roots = before * old_row.ratio
    if not old_row.least <= after < old_row.limit:
        if after == DIES:
            share = ages[species, unsigned(age)].merchantable_share
            return whole_cohort(work.biomass[item], share, old_row), old_roots, 0.0
        new_row = root_class(roots, traits, after)
    new_roots = after * new_row.ratio
    coarse, fine = root_turnover(after, new_row)
    fall = max(0.0, old_roots - new_roots) * (after < before)
    fine_fall, wood = fall * old_row.fine_share, work.wood_litter[item]
    merchantable = wood * ages[species, unsigned(age + 1)].merchantable_share
    litter = (
        merchantable,
        work.foliage_litter[item],
        wood - merchantable,
        coarse + (fall - fine_fall),
        fine + fine_fall,
    )
    return litter, old_roots, new_roots


@inline
def recruit_biomass(max_anpp: float, older_biomass: float, ecoregion_max_biomass: float) -> int:
    """A new cohort's biomass, beneath `older_biomass` of cohorts older than 1."""
    crowding = older_biomass / ecoregion_max_biomass if ecoregion_max_biomass > 0 else 0.0
    return int(max(2.0, max_anpp * exp(max(-700.0, -1.6 * crowding))))

"""Growth, competition and litter of ForCS cohorts (Scheller and Mladenoff 2004). In g/m².

A block grows in three passes. `load_cell` lines its cohorts up in a `Bench`. `_set_potentials` does
all that is independent between cohorts, in vector instructions. `_compete` does the rest, which is
sequential within a cell, so it takes one cohort of each cell in turn; the processor overlaps them.
"""

from typing import NamedTuple

from forcs_kernels.compilation import inline, subroutine
from forcs_kernels.intrinsics import unsigned
from forcs_kernels.layout import Floats, Integers, Model, Parts, Record, Records
from forcs_kernels.parts import root_class, root_turnover, whole_cohort
from forcs_kernels.vector_math import exp, log

COMPETITION_POWER = 0.95
LEAF_SHARE_OF_ANPP = 0.35
DIES = -1  # in place of a new biomass


class Bench(NamedTuple):
    """One thread's working arrays: an item per cohort of a block, but for the last five."""

    species: Integers
    age: Integers  # before growth
    biomass: Integers  # before growth
    new_biomass: Integers
    free_space: Floats  # the species' maximum biomass, less the cell's biomass
    growth_shape: Floats
    max_anpp: Floats
    ageing: Floats  # loss to age; negative for a cohort that dies
    production: Floats  # without competition, then after it
    mortality: Floats  # thinning without competition, then all mortality
    bounds: Integers  # per cell, its first item; then the end
    total_weight: Floats  # per cell
    cursor: Integers  # per cell
    unfinished: Integers  # per cell
    visit: Integers  # per species, for `order_ties`


@inline
def competitive_weight(weights: Floats, biomass: int) -> float:
    if biomass < len(weights):
        return weights[unsigned(biomass)]
    return exp(COMPETITION_POWER * log(float(biomass)))


@inline
def load_cell(
    bench: Bench, slot: int, model: Model, ecoregion: int, extra_mortality: float
) -> None:
    """Look up what growth needs, for the cohorts that stand in the bench's `slot`."""
    first, end = unsigned(bench.bounds[slot]), unsigned(bench.bounds[slot + 1])
    site, total_weight = 0, 0.0
    for item in range(first, end):
        site += bench.biomass[item]
        total_weight += competitive_weight(model.weights, bench.biomass[item])
    bench.total_weight[slot] = total_weight
    for item in range(first, end):
        species = bench.species[item]
        traits = model.traits[unsigned(ecoregion), species]
        share = model.ages[species, unsigned(bench.age[item] + 1)].mortality
        bench.free_space[item] = traits.max_biomass - site
        bench.growth_shape[item] = traits.growth_shape
        bench.max_anpp[item] = traits.max_anpp
        bench.ageing[item] = (
            bench.biomass[item] * min(1.0, share + extra_mortality) if share >= 0 else -1.0
        )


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
    for item in range(items):
        mass, shape = float(biomass[item]), growth_shape[item]
        full = min(1.0, mass / max(1.0, free_space[item] + mass))
        powered = exp(shape * log(max(full, 1e-300)))
        powered = 0.0 if (full == 0.0) & (shape > 0.0) else powered
        production[item] = max_anpp[item] * min(1.0, powered * exp(1.0 - powered))
        mortality[item] = max_anpp[item] * (2.0 * full) / (1.0 + full)


@inline
def _compete(bench: Bench, weights: Floats, item: int, total_weight: float) -> float:
    """Grow one cohort. Returns the cell's total weight after that."""
    biomass, ageing = bench.biomass[item], bench.ageing[item]
    weight = competitive_weight(weights, biomass)
    if ageing < 0:
        bench.new_biomass[item] = DIES
        return total_weight - weight
    share = weight / total_weight
    anpp = max(1.0, bench.production[item] * share - ageing)
    thinning = min(float(biomass), bench.mortality[item] * share)
    dead = ageing + min(anpp, max(0.0, thinning - ageing))
    new_biomass = biomass + int(anpp - dead)
    bench.production[item] = anpp
    bench.mortality[item] = dead
    bench.new_biomass[item] = new_biomass
    return total_weight + (competitive_weight(weights, new_biomass) - weight)


@subroutine
def grow(bench: Bench, slots: int, weights: Floats) -> None:
    """Set `new_biomass`, `production` and `mortality` for the cohorts of `slots` loaded cells."""
    _set_potentials(
        bench.bounds[slots],
        bench.biomass,
        bench.free_space,
        bench.growth_shape,
        bench.max_anpp,
        bench.production,
        bench.mortality,
    )
    remaining = 0
    for slot in range(slots):
        bench.cursor[slot] = bench.bounds[slot]
        bench.unfinished[remaining] = slot
        remaining += bench.bounds[slot] < bench.bounds[slot + 1]
    while remaining:
        kept = 0
        for turn in range(remaining):
            slot = unsigned(bench.unfinished[turn])
            item = bench.cursor[slot]
            total_weight = bench.total_weight[slot]
            bench.total_weight[slot] = _compete(bench, weights, unsigned(item), total_weight)
            bench.cursor[slot] = item + 1
            bench.unfinished[unsigned(kept)] = slot
            kept += item + 1 < bench.bounds[unsigned(slot + 1)]
        remaining = kept


@inline
def standing_foliage(anpp: float, traits: Record) -> float:
    """Foliage of earlier years, at this year's rate of production."""
    return LEAF_SHARE_OF_ANPP * anpp * (traits.leaf_longevity - 1.0)


@inline
def shed(
    bench: Bench, item: int, traits: Record, ages: Records, roots: Records
) -> tuple[Parts, float, float]:
    """A grown cohort's litter, and its roots before and after the year."""
    species, age = bench.species[item], bench.age[item]
    biomass, new_biomass = bench.biomass[item], bench.new_biomass[item]
    old_row = root_class(roots, traits, float(biomass))
    old_roots = biomass * old_row.ratio
    if new_biomass == DIES:
        share = ages[species, unsigned(age)].merchantable_share
        return whole_cohort(biomass, share, old_row), old_roots, 0.0

    new_leaf = LEAF_SHARE_OF_ANPP * bench.production[item]
    rest = bench.mortality[item] - new_leaf
    old_leaf = max(0.0, rest * standing_foliage(bench.production[item], traits) / new_biomass)
    wood = max(0.0, rest - old_leaf)
    merchantable = wood * ages[species, unsigned(age + 1)].merchantable_share

    new_row = root_class(roots, traits, float(new_biomass))
    new_roots = new_biomass * new_row.ratio
    coarse, fine = root_turnover(float(new_biomass), new_row)
    fall = max(0.0, old_roots - new_roots) * (new_biomass < biomass)
    fine_fall = fall * old_row.fine_share
    litter = (
        merchantable,
        new_leaf + old_leaf,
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

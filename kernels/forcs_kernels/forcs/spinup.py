"""Year 0 of ForCS: each community is grown from bare ground, and its litter builds its soil.

Here a cell is one distinct pair of community and ecoregion. Cells come sorted by ecoregion, in
groups that are grown together.
"""

from typing import NamedTuple

from forcs_kernels.carbon.decay import UNLOGGED
from forcs_kernels.carbon.soil_spinup import Rotations, Soil, add_killed, decay_years, spin_up_soil
from forcs_kernels.carbon.transfers import transfer_dead
from forcs_kernels.forcs.forcing import set_growth_limits
from forcs_kernels.forcs.growth import (
    DIES,
    Workspace,
    grow,
    load_cohort,
    recruit_biomass,
    shed,
    standing_foliage,
)
from forcs_kernels.forcs.merge_order import ARRIVALS_PER_YEAR, CohortList, note_arrival, order_ties
from forcs_kernels.forcs.parts import split, whole_cohort
from forcs_kernels.forcs.root_turnover import root_class, root_turnover
from forcs_kernels.state.layout import (
    CARBON_FRACTION,
    PARTS,
    Cohorts,
    DeadPools,
    Forcing,
    Model,
    Part,
)
from forcs_kernels.support.arrays import Floats, Integers, Records, record
from forcs_kernels.support.compilation import inline, kernel, subroutine
from forcs_kernels.support.intrinsics import unsigned
from forcs_kernels.support.scheduling import claimed

# A cohort of a community. Communities list them oldest first, ties in order of arrival.
LISTED = record(
    age="i4",
    biomass="i4",  # as supplied
    species="i4",
    snag_matrix="i4",  # -1 for a live cohort
    snag_years="i4",  # since its death
)
PAIR = record(
    first_listed="i8",
    end_listed="i8",
    first_litter="i8",  # in the thread's litter table
    ecoregion="i4",
    oldest="i4",  # the years to grow, `N`
)


class Plan(NamedTuple):
    """What to spin up."""

    pairs: Records
    listed: Records
    group_bounds: Integers
    matrices: Records
    extra_mortality: float
    keep_grown: bool  # else cohorts take their supplied biomass
    key: int


class GrowthHistory(NamedTuple):
    """One thread's working arrays."""

    litter: Floats  # g C/m², laid out as `spin_up_soil` says
    next_listed: Integers  # per cell of the group
    litter_of: Integers  # cell of the group, species: its first row of litter
    snag_biomass: Integers  # cell of the group, place in its list


@inline
def _append(
    cohorts: Cohorts, pools: DeadPools, cell: int, species: int, age: int, biomass: int, time: int
) -> None:
    first = cohorts.start[cell]
    end = first + cohorts.count[cell]
    stored = CohortList(cohorts.species, cohorts.age, cohorts.biomass)
    note_arrival(stored, first, end, pools, cell, species, time)
    cohorts.species[end], cohorts.age[end], cohorts.biomass[end] = species, age, biomass
    cohorts.count[cell] += 1


@subroutine
def _restore_order(
    cohorts: Cohorts, pools: DeadPools, cell: int, sorted_count: int, visit: Integers
) -> None:
    first = cohorts.start[cell]
    stored = CohortList(cohorts.species, cohorts.age, cohorts.biomass)
    order_ties(stored, first, first + cohorts.count[cell], first + sorted_count, pools, cell, visit)


@inline
def _withdraw_snags(
    plan: Plan, cell: int, work: Workspace, slot: int, history: GrowthHistory
) -> None:
    """In the last year, mark the listed snags to be removed, and note their biomass."""
    pair = plan.pairs[cell]
    for index in range(pair.first_listed, pair.end_listed):
        listed = plan.listed[index]
        if listed.snag_matrix < 0:
            continue
        history.snag_biomass[slot, index - pair.first_listed] = 0
        for item in range(work.bounds[slot], work.bounds[slot + 1]):
            if work.species[item] == listed.species and work.age[item] + 1 == listed.age:
                history.snag_biomass[slot, index - pair.first_listed] = work.biomass[item]
                work.ageing[item] = -1.0
                work.age[item] = 0  # no cohort is 0 years old, so this tells it from old age


@inline
def _record_growth(
    plan: Plan,
    model: Model,
    cohorts: Cohorts,
    cell: int,
    work: Workspace,
    slot: int,
    history: GrowthHistory,
    last_year: bool,
) -> int:
    """Store a cell's grown cohorts, and file their litter by age. Returns their biomass."""
    pair, litter = plan.pairs[cell], history.litter
    end, total = cohorts.start[cell], 0
    for item in range(unsigned(work.bounds[slot]), unsigned(work.bounds[slot + 1])):
        species, biomass = work.species[item], work.new_biomass[item]
        if work.age[item] == 0:
            continue
        age = work.age[item] + (biomass != DIES)
        traits, first = model.traits[pair.ecoregion, species], history.litter_of[slot, species]
        parts = shed(work, item, traits, model.ages, model.roots)[0]
        for part in range(PARTS):
            litter[unsigned(first + age), part] += CARBON_FRACTION * parts[part]
        if biomass == DIES:
            continue
        cohorts.species[end], cohorts.age[end], cohorts.biomass[end] = species, age, biomass
        end, total = end + 1, total + biomass
        if last_year:  # ForCS's odd fuel for the spin-up fire, kept in the fire's row for now
            standing = standing_foliage(work.production[item], traits.leaf_longevity)
            woody = max(0.0, biomass - standing)
            wood = woody * model.ages[species, age].merchantable_share
            mass = woody + standing
            coarse, fine = root_turnover(mass, root_class(model.roots, traits, mass))
            litter[first + pair.oldest + 1, Part.MERCHANTABLE.value] += wood
            litter[first + pair.oldest + 1, Part.FOLIAGE.value] += woody - wood + coarse + fine
    cohorts.count[cell] = end - cohorts.start[cell]
    return total


@subroutine
def _grow_group(
    plan: Plan,
    model: Model,
    forcing: Forcing,
    cohorts: Cohorts,
    pools: DeadPools,
    first_cell: int,
    slots: int,
    work: Workspace,
    history: GrowthHistory,
) -> None:
    ecoregion, oldest = plan.pairs[first_cell].ecoregion + 0, 0
    for slot in range(slots):
        oldest = max(oldest, plan.pairs[first_cell + slot].oldest)
    for year in range(-oldest, 0):
        set_growth_limits(model, forcing, ecoregion, year, plan.key)
        end = 0
        for slot in range(slots):
            cell, work.bounds[slot] = first_cell + slot, end
            first = cohorts.start[cell]
            items = range(unsigned(first), unsigned(first + cohorts.count[cell]))
            biomass, weight = 0, 0.0
            for item in items:
                biomass += cohorts.biomass[item]
            for item in items:
                cohort = cohorts.species[item], cohorts.age[item], cohorts.biomass[item]
                weight += load_cohort(
                    work,
                    unsigned(end),
                    cohort,
                    model,
                    ecoregion,
                    float(biomass),
                    plan.extra_mortality,
                )
                end += 1
            work.bounds[slot + 1], work.total_weight[slot] = end, weight
            if year == -1:
                _withdraw_snags(plan, cell, work, slot, history)
        grow(work, slots, model.weights)
        most = model.ecoregions[ecoregion].max_biomass
        for slot in range(slots):
            cell = first_cell + slot
            total = _record_growth(plan, model, cohorts, cell, work, slot, history, year == -1)
            survivors, time = cohorts.count[cell] + 0, year * ARRIVALS_PER_YEAR
            index = history.next_listed[slot]
            while index < plan.pairs[cell].end_listed and plan.listed[index].age == -year:
                listed = plan.listed[index]
                if year < -1 or listed.snag_matrix < 0:
                    max_anpp = model.traits[ecoregion, listed.species].max_anpp
                    biomass = recruit_biomass(max_anpp, float(total), most)
                    _append(cohorts, pools, cell, listed.species, 1, biomass, time)
                index, time = index + 1, time + 1
            history.next_listed[slot] = index
            if model.settings[0].merge_order:
                if survivors < work.bounds[slot + 1] - work.bounds[slot]:
                    survivors = 0
                if cohorts.count[cell] > survivors + 1:
                    _restore_order(cohorts, pools, cell, survivors, work.visit)


@subroutine
def _take_supplied(
    plan: Plan, cohorts: Cohorts, pools: DeadPools, cell: int, slot: int, history: GrowthHistory
) -> None:
    pair = plan.pairs[cell]
    cohorts.count[cell] = 0
    for index in range(pair.first_listed, pair.end_listed):
        listed = plan.listed[index]
        if listed.snag_matrix >= 0:
            history.snag_biomass[slot, index - pair.first_listed] = listed.biomass
        else:
            time = index - pair.end_listed
            _append(cohorts, pools, cell, listed.species, listed.age, listed.biomass, time)


@inline
def _burn_fuel(
    model: Model, fire: Records, litter: Floats, row: int, ecoregion: int, species: int, age: int
) -> None:
    """Replace the fuel noted in `litter[row]` by the litter that the spin-up fire leaves of it."""
    wood, foliage = litter[row, Part.MERCHANTABLE.value], litter[row, Part.FOLIAGE.value]
    litter[row, Part.MERCHANTABLE.value] = litter[row, Part.FOLIAGE.value] = 0.0
    root_row = root_class(model.roots, model.traits[ecoregion, species], wood + foliage)
    share, roots = model.ages[species, age].merchantable_share, (wood + foliage) * root_row.ratio
    add_killed(litter, row, split(wood, foliage, share, roots, root_row.fine_share), fire[0])


@subroutine
def _last_rotation(
    plan: Plan, model: Model, pools: DeadPools, cell: int, slot: int, history: GrowthHistory
) -> None:
    """One rotation without fire, in which the snags die."""
    pair, litter = plan.pairs[cell], history.litter
    rows = range(pools.start[cell], pools.start[cell] + pools.count[cell])
    step = 0
    while step <= pair.oldest:
        next_step, reached = pair.oldest + 1, 0
        for index in range(pair.first_listed, pair.end_listed):
            snag = plan.listed[index]
            death = max(0, pair.oldest - snag.snag_years)
            if snag.snag_matrix < 0 or death < step:
                continue
            if death > step:
                next_step = min(next_step, death)
                continue
            matrix = plan.matrices[snag.snag_matrix]
            biomass = history.snag_biomass[slot, index - pair.first_listed]
            traits = model.traits[pair.ecoregion, snag.species]
            share = model.ages[snag.species, snag.age].merchantable_share
            killed = whole_cohort(biomass, share, root_class(model.roots, traits, float(biomass)))
            add_killed(litter, history.litter_of[slot, snag.species] + step, killed, matrix)
            if not (reached >> matrix.kind) & 1:
                reached |= 1 << matrix.kind
                for row in rows:
                    transfer_dead(pools.carbon, row, matrix, litter, UNLOGGED)
        for row in rows:
            species = pools.species[row]
            traits, first = model.traits[pair.ecoregion, species], history.litter_of[slot, species]
            decay_years(pools.carbon, row, litter, first + step, next_step - step, traits, model)
        step = next_step


@kernel
def spin_up(
    queue: Integers,
    plan: Plan,
    forcing: Forcing,
    soil: Soil,
    cohorts: Cohorts,
    pools: DeadPools,
    model: Model,
    work: Workspace,
    history: GrowthHistory,
    rotations: Rotations,
) -> None:
    """Fill `cohorts` and `pools`, a group an item. `model` is this thread's own, at year 0."""
    for group in claimed(queue):
        first_cell = plan.group_bounds[group]
        slots = plan.group_bounds[group + 1] - first_cell
        for slot in range(slots):
            cell = first_cell + slot
            pair = plan.pairs[cell]
            # A community that is not grown has nothing to plant.
            history.next_listed[slot] = pair.first_listed if pair.oldest else pair.end_listed
            end = pair.first_litter
            for row in range(pools.start[cell], pools.start[cell] + pools.count[cell]):
                history.litter_of[slot, pools.species[row]] = end
                end += pair.oldest + 2
            for row in range(pair.first_litter, end):
                for part in range(PARTS):
                    history.litter[row, part] = 0.0
        _grow_group(plan, model, forcing, cohorts, pools, first_cell, slots, work, history)
        for slot in range(slots):
            cell = first_cell + slot
            pair = plan.pairs[cell]
            ecoregion, oldest, litter = pair.ecoregion + 0, pair.oldest + 0, history.litter
            if not plan.keep_grown:
                _take_supplied(plan, cohorts, pools, cell, slot, history)
                if model.settings[0].merge_order:
                    _restore_order(cohorts, pools, cell, pair.oldest * 0, work.visit)
            for row in range(pools.start[cell], pools.start[cell] + pools.count[cell]):
                species = pools.species[row] + 0
                fire_row = history.litter_of[slot, species] + oldest + 1
                _burn_fuel(model, soil.fire, litter, fire_row, ecoregion, species, oldest)
            spin_up_soil(
                pools, cell, ecoregion, oldest, litter, pair.first_litter, model, soil, rotations
            )
            _last_rotation(plan, model, pools, cell, slot, history)

"""The yearly step of ForCS's cohorts: growth, recruits, litter and decay, fused by block."""

from forcs_kernels.carbon.accounting import (
    clear_totals,
    close_year,
    open_ledger,
    tally_litter,
    tally_live,
)
from forcs_kernels.carbon.decay import UNLOGGED
from forcs_kernels.forcs.growth import DIES, Workspace, grow, load_cohort, recruit_biomass, shed
from forcs_kernels.forcs.merge_order import ARRIVALS_PER_YEAR, CohortList, note_arrival, order_ties
from forcs_kernels.forcs.root_turnover import root_class
from forcs_kernels.state.layout import Model, Rows, State, Totals
from forcs_kernels.state.masks import clear, contains, include, size
from forcs_kernels.state.storage import add_recruits_pools, block_cells
from forcs_kernels.support.arrays import Integers, Record, Records
from forcs_kernels.support.compilation import inline, kernel, subroutine
from forcs_kernels.support.intrinsics import lowest_bit, unsigned
from forcs_kernels.support.scheduling import claimed

SHADING_AGE = 5  # only older cohorts cast shade


Canopy = tuple[int, int, int]  # all biomass, shading biomass, and the mature mask's first word


@inline
def _add_to_canopy(
    canopy: Canopy, state: State, cell: int, species: int, age: int, biomass: int, traits: Record
) -> Canopy:
    mature = age >= traits.maturity
    if species >= 64 and mature:
        include(state.mature, cell, species)
    bit = int(mature & (species < 64)) << (species & 63)
    return canopy[0] + biomass, canopy[1] + biomass * (age > SHADING_AGE), canopy[2] | bit


@inline
def _note_canopy(state: State, cell: int, canopy: Canopy) -> None:
    site = state.sites[cell]
    site.biomass, site.shade_biomass, state.mature[cell, 0] = canopy


@inline
def survey_canopy(state: State, model: Model, cell: int) -> None:
    """Note the biomass, the shade and the seed sources that a cell's cohorts make."""
    cohorts, canopy = state.cohorts, (0, 0, 0)
    clear(state.mature, cell)
    for item in range(cohorts.start[cell], cohorts.start[cell] + cohorts.count[cell]):
        species, age, biomass = (
            cohorts.species[item] + 0,
            cohorts.age[item] + 0,
            cohorts.biomass[item] + 0,
        )
        traits = model.traits[state.sites[cell].ecoregion, species]
        canopy = _add_to_canopy(canopy, state, cell, species, age, biomass, traits)
    _note_canopy(state, cell, canopy)


@inline
def _add_recruits(
    state: State,
    model: Model,
    cell: int,
    year: int,
    cohorts: CohortList,
    first: int,
    end: int,
    older_biomass: int,
) -> int:
    """Append a cell's recruits to its items `first` to `end`. Returns the new end."""
    ecoregion = state.sites[cell].ecoregion
    most = model.ecoregions[ecoregion].max_biomass
    for word in range(state.recruits.shape[1]):
        bits = state.recruits[cell, word]
        while bits:
            species = 64 * word + lowest_bit(bits)
            bits &= bits - 1
            if model.settings[0].merge_order:
                time = year * ARRIVALS_PER_YEAR + species
                if not contains(state.planted, cell, species):  # planting precedes resprouting
                    time += ARRIVALS_PER_YEAR // 2
                note_arrival(cohorts, first, end, state.pools, cell, species, time)
            max_anpp = model.traits[ecoregion, species].max_anpp
            cohorts.species[end], cohorts.age[end] = species, 1
            cohorts.biomass[end] = recruit_biomass(max_anpp, float(older_biomass), most)
            end += 1
    return end


@inline
def _recruit_early(
    state: State, model: Model, work: Workspace, cell: int, year: int, first: int
) -> tuple[int, float]:
    """As ForCS 3.1 does, before growth. Lines the cell up from `first` on, with its recruits.

    Returns the end of its items, and its biomass.
    """
    cohorts, lined_up = state.cohorts, CohortList(work.species, work.age, work.biomass)
    start, count, biomass = cohorts.start[cell], cohorts.count[cell], state.sites[cell].biomass
    for offset in range(count):
        item, place = unsigned(start + offset), unsigned(first + offset)
        work.species[place], work.age[place] = cohorts.species[item], cohorts.age[item]
        work.biomass[place] = cohorts.biomass[item]
    older_end, older_biomass = first + count, int(biomass)
    while older_end > first and work.age[older_end - 1] <= 1:
        older_end -= 1
        older_biomass -= work.biomass[older_end]
    end = _add_recruits(state, model, cell, year, lined_up, first, first + count, older_biomass)
    for item in range(first + count, end):
        biomass += work.biomass[item]
    if model.settings[0].merge_order and end > older_end + 1:
        order_ties(lined_up, first, end, older_end, state.pools, cell, work.visit)
    return end, biomass


@subroutine
def _load_block(state: State, model: Model, work: Workspace, block: int, year: int) -> int:
    """Line a block's cohorts up in the workspace. Returns its number of cells."""
    cohorts = state.cohorts
    first_cell, end_cell = block_cells(block, len(state.sites))
    first = 0
    for slot in range(end_cell - first_cell):
        cell = first_cell + slot
        site, source = state.sites[cell], CohortList(cohorts.species, cohorts.age, cohorts.biomass)
        start, end, biomass = cohorts.start[cell], first + cohorts.count[cell], site.biomass
        if model.settings[0].recruits_before_growth and size(state.recruits, cell):
            end, biomass = _recruit_early(state, model, work, cell, year, first)
            source, start = CohortList(work.species, work.age, work.biomass), first
        ecoregion, weight = site.ecoregion + 0, 0.0
        for offset in range(end - first):
            item = unsigned(start + offset)
            cohort = source.species[item], source.age[item], source.biomass[item]
            weight += load_cohort(
                work, unsigned(first + offset), cohort, model, ecoregion, biomass, 0.0
            )
        work.bounds[slot], work.bounds[slot + 1], work.total_weight[slot] = first, end, weight
        first = end
    return end_cell - first_cell


@inline
def _store_cell(
    state: State,
    model: Model,
    work: Workspace,
    slot: int,
    cell: int,
    year: int,
    first: int,
    tallies: Records,
) -> float:
    """Store a cell's grown cohorts and recruits from item `first` on, and tally them.

    Returns the biomass, with roots, that entered growth.
    """
    cohorts, settings = state.cohorts, model.settings[0]
    stored = CohortList(cohorts.species, cohorts.age, cohorts.biomass)
    ecoregion = unsigned(state.sites[cell].ecoregion)
    end, canopy, live_before = first, (0, 0, 0), 0.0
    clear(state.mature, cell)
    for item in range(unsigned(work.bounds[slot]), unsigned(work.bounds[slot + 1])):
        species, new_biomass = work.species[item], work.new_biomass[item]
        traits, tally = model.traits[ecoregion, species], tallies[species]
        litter, old_roots, new_roots = shed(work, item, traits, model.ages, model.roots)
        tally_litter(tally, litter)
        if new_biomass == DIES:
            live_before += work.biomass[item] + old_roots * (not settings.dying_roots_uncounted)
            continue
        live_before += work.biomass[item] + old_roots
        tally_live(tally, float(new_biomass), new_roots)
        place, age = unsigned(end), work.age[item] + 1
        canopy = _add_to_canopy(canopy, state, cell, species + 0, age, new_biomass + 0, traits)
        cohorts.species[place], cohorts.age[place], cohorts.biomass[place] = (
            species,
            age,
            new_biomass,
        )
        end += 1

    survivors_end = end
    if not settings.recruits_before_growth:
        end = _add_recruits(state, model, cell, year, stored, first, end, canopy[0])
        for item in range(survivors_end, end):
            species, biomass = cohorts.species[item], cohorts.biomass[item] + 0
            traits = model.traits[ecoregion, species]
            roots = biomass * root_class(model.roots, traits, float(biomass)).ratio
            tally_live(tallies[species], float(biomass), roots)
            canopy = _add_to_canopy(canopy, state, cell, species + 0, 1, biomass, traits)
    _note_canopy(state, cell, canopy)
    if settings.merge_order:
        any_died = survivors_end - first < work.bounds[slot + 1] - work.bounds[slot]
        if any_died or end > survivors_end + 1:
            sorted_end = first if any_died else survivors_end
            order_ties(stored, first, end, sorted_end, state.pools, cell, work.visit)
    cohorts.start[cell], cohorts.count[cell] = first, end - first
    clear(state.planted, cell)
    return live_before


@kernel
def advance(
    queue: Integers,
    state: State,
    model: Model,
    totals: Totals,
    year: int,
    needs: Integers,
    log: Rows,
    first_log_row: Integers,
    work: Workspace,
    tallies: Records,
) -> None:
    """Take batches of blocks through `year`, once `regenerate` has run and there is room.

    `first_log_row` gives each block's place in `log`, or is empty to leave log_Flux unwritten.
    """
    for batch in claimed(queue):
        clear_totals(totals, batch)
        for block in range(totals.batch_bounds[batch], totals.batch_bounds[batch + 1]):
            add_recruits_pools(state, block, needs[1, block], model.traits.shape[1])
            slots = _load_block(state, model, work, block, year)
            grow(work, slots, model.weights)
            place, first_cell = state.cohorts.bounds[block], block_cells(block, 0)[0]
            for slot in range(slots):
                cell = first_cell + slot
                live_before = _store_cell(state, model, work, slot, cell, year, place, tallies)
                place += state.cohorts.count[cell]
                log_row = UNLOGGED
                if len(first_log_row):
                    row_in_block = state.pools.start[cell] - state.pools.bounds[block]
                    log_row = first_log_row[block] + row_in_block
                close_year(
                    state, model, cell, tallies, live_before, 0.0, totals, batch, log, log_row
                )


@kernel
def survey(
    queue: Integers, state: State, model: Model, totals: Totals, opening: bool, tallies: Records
) -> None:
    """Survey every canopy and, if `opening`, enter every cell's stocks in the ledger."""
    cohorts = state.cohorts
    for batch in claimed(queue):
        clear_totals(totals, batch)
        first = block_cells(totals.batch_bounds[batch], len(state.sites))[0]
        end = block_cells(totals.batch_bounds[batch + 1] - 1, len(state.sites))[1]
        for cell in range(first, end):
            survey_canopy(state, model, cell)
            if not opening:
                continue
            for item in range(cohorts.start[cell], cohorts.start[cell] + cohorts.count[cell]):
                species, biomass = cohorts.species[item], float(cohorts.biomass[item])
                traits = model.traits[state.sites[cell].ecoregion, species]
                roots = biomass * root_class(model.roots, traits, biomass).ratio
                tally_live(tallies[species], biomass, roots)
            open_ledger(state, cell, tallies, totals, batch)

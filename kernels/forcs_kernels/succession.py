"""The yearly step of ForCS's cohorts: growth, recruits, litter and decay, fused by block."""

from forcs_kernels.accounting import (
    clear_totals,
    close_year,
    open_ledger,
    tally_litter,
    tally_live,
)
from forcs_kernels.compilation import inline, kernel, subroutine
from forcs_kernels.decay import UNLOGGED
from forcs_kernels.growth import DIES, Bench, grow, load_cell, recruit_biomass, shed
from forcs_kernels.intrinsics import lowest_bit, unsigned
from forcs_kernels.layout import Integers, Model, Records, Rows, State, Totals
from forcs_kernels.masks import clear, include
from forcs_kernels.merge_order import ARRIVALS_PER_YEAR, CohortList, note_arrival, order_ties
from forcs_kernels.parts import root_class
from forcs_kernels.scheduling import block_cells, claim
from forcs_kernels.storage import add_recruits_pools

SHADING_AGE = 5  # only older cohorts cast shade


@inline
def survey_canopy(state: State, model: Model, cell: int) -> None:
    """Note the shade and the seed sources that a cell's cohorts make."""
    cohorts, site = state.cohorts, state.sites[cell]
    first, ecoregion = cohorts.start[cell], unsigned(site.ecoregion)
    clear(state.mature, cell)
    shade_biomass = first_word = 0
    for item in range(unsigned(first), unsigned(first + cohorts.count[cell])):
        species, age = cohorts.species[item] + 0, cohorts.age[item]
        shade_biomass += cohorts.biomass[item] * (age > SHADING_AGE)
        mature = age >= model.traits[ecoregion, unsigned(species)].maturity
        if species < 64:
            first_word |= int(mature) << species
        elif mature:
            include(state.mature, cell, species)
    state.mature[cell, 0] = first_word
    site.shade_biomass = shade_biomass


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
                note_arrival(cohorts, first, end, state.pools, cell, species, time)
            max_anpp = model.traits[ecoregion, species].max_anpp
            cohorts.species[end], cohorts.age[end] = species, 1
            cohorts.biomass[end] = recruit_biomass(max_anpp, float(older_biomass), most)
            end += 1
    return end


@subroutine
def _load_block(state: State, model: Model, bench: Bench, block: int, year: int) -> int:
    """Line a block's cohorts up on the bench. Returns its number of cells."""
    cohorts, settings = state.cohorts, model.settings[0]
    lined_up = CohortList(bench.species, bench.age, bench.biomass)
    first_cell, end_cell = block_cells(block, len(state.sites))
    end = 0
    for slot in range(end_cell - first_cell):
        cell, first = first_cell + slot, end
        older_biomass = older_count = 0
        start = cohorts.start[cell]
        for item in range(unsigned(start), unsigned(start + cohorts.count[cell])):
            place, age, biomass = unsigned(end), cohorts.age[item], cohorts.biomass[item]
            bench.species[place], bench.age[place] = cohorts.species[item], age
            bench.biomass[place] = biomass
            older_biomass += biomass * (age > 1)
            older_count += age > 1
            end += 1
        if settings.recruits_before_growth:
            end = _add_recruits(state, model, cell, year, lined_up, first, end, older_biomass)
            if settings.merge_order and end - first > older_count + 1:
                order_ties(
                    lined_up, first, end, first + older_count, state.pools, cell, bench.visit
                )
        bench.bounds[slot], bench.bounds[slot + 1] = first, end
        load_cell(bench, slot, model, state.sites[cell].ecoregion, 0.0)
    return end_cell - first_cell


@inline
def _store_cell(
    state: State,
    model: Model,
    bench: Bench,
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
    end, survivors_biomass, live_before = first, 0, 0.0
    for item in range(unsigned(bench.bounds[slot]), unsigned(bench.bounds[slot + 1])):
        species, new_biomass = bench.species[item], bench.new_biomass[item]
        traits, tally = model.traits[ecoregion, species], tallies[species]
        litter, old_roots, new_roots = shed(bench, item, traits, model.ages, model.roots)
        tally_litter(tally, litter)
        if new_biomass == DIES:
            live_before += bench.biomass[item] + old_roots * (not settings.dying_roots_uncounted)
            continue
        live_before += bench.biomass[item] + old_roots
        tally_live(tally, float(new_biomass), new_roots)
        place = unsigned(end)
        cohorts.species[place], cohorts.age[place] = species, bench.age[item] + 1
        cohorts.biomass[place] = new_biomass
        survivors_biomass += new_biomass
        end += 1

    survivors_end = end
    if not settings.recruits_before_growth:
        end = _add_recruits(state, model, cell, year, stored, first, end, survivors_biomass)
        for item in range(survivors_end, end):
            species, biomass = cohorts.species[item], float(cohorts.biomass[item])
            ratio = root_class(model.roots, model.traits[ecoregion, species], biomass).ratio
            tally_live(tallies[species], biomass, biomass * ratio)
    if settings.merge_order:
        any_died = survivors_end - first < bench.bounds[slot + 1] - bench.bounds[slot]
        if any_died or end > survivors_end + 1:
            sorted_end = first if any_died else survivors_end
            order_ties(stored, first, end, sorted_end, state.pools, cell, bench.visit)
    cohorts.start[cell], cohorts.count[cell] = first, end - first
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
    bench: Bench,
    tallies: Records,
) -> None:
    """Take batches of blocks through `year`, once `regenerate` has run and there is room.

    `first_log_row` gives each block's place in `log`, or is empty to leave log_Flux unwritten.
    """
    while True:
        batch = claim(queue)
        if batch < 0:
            break
        clear_totals(totals, batch)
        for block in range(totals.batch_bounds[batch], totals.batch_bounds[batch + 1]):
            add_recruits_pools(state, block, needs[1, block], model.traits.shape[1])
            slots = _load_block(state, model, bench, block, year)
            grow(bench, slots, model.weights)
            place, first_cell = state.cohorts.bounds[block], block_cells(block, 0)[0]
            for slot in range(slots):
                cell = first_cell + slot
                live_before = _store_cell(state, model, bench, slot, cell, year, place, tallies)
                place += state.cohorts.count[cell]
                survey_canopy(state, model, cell)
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
    while True:
        batch = claim(queue)
        if batch < 0:
            break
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

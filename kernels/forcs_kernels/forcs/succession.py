"""The yearly step of ForCS's cohorts: growth, recruits, litter and decay, fused by block."""

from forcs_kernels.carbon.accounting import clear_totals, close_block, open_ledger, tally_live
from forcs_kernels.carbon.layout import BlockTally, Decay
from forcs_kernels.forcs.canopy import FULL_SHADE, survey_canopy
from forcs_kernels.forcs.cell_groups import Extents, Results, grow_cells
from forcs_kernels.forcs.growth import recruit_biomass
from forcs_kernels.forcs.layout import GrowthWork, Model
from forcs_kernels.forcs.merge_order import ARRIVALS_PER_YEAR, note_arrival, order_ties
from forcs_kernels.forcs.root_turnover import root_class
from forcs_kernels.state.layout import Rows, State, Totals
from forcs_kernels.state.masks import clear, contains, size
from forcs_kernels.state.storage import (
    add_recruits_pools,
    batch_cells,
    block_cells,
    block_length,
    items_of,
)
from forcs_kernels.support.arrays import Integers, Record, Records
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import extent_of, lowest_bit, move_items, stretch_of, unsigned
from forcs_kernels.support.scheduling import claimed


@inline
def _add_recruits(
    state: State, model: Model, cell: int, year: int, cohorts: Records, count: int, older: float
) -> None:
    """Fill a cell's `cohorts` from `count` on with its recruits, beneath `older` g/m²."""
    ecoregion = unsigned(state.sites[unsigned(cell)].ecoregion)
    most = model.ecoregions[ecoregion].max_biomass
    for word in range(state.recruits.shape[1]):
        bits = state.recruits[unsigned(cell), word]
        while bits:
            species = 64 * word + lowest_bit(bits)
            if model.settings[0].merge_order:
                time = year * ARRIVALS_PER_YEAR + species
                if not contains(state.planted, cell, species):  # planting precedes resprouting
                    time += ARRIVALS_PER_YEAR // 2
                rows = items_of(state.pools, cell)
                note_arrival(stretch_of(cohorts, 0, count), rows, species, time)
            max_anpp, recruit = (
                model.growth[ecoregion, unsigned(species)].max_anpp,
                cohorts[unsigned(count)],
            )
            recruit.species, recruit.age = species, 1
            recruit.biomass = recruit_biomass(max_anpp, older, most)
            bits, count = bits & (bits - 1), count + 1


@inline
def _recruit_early(
    state: State, model: Model, work: GrowthWork, cell: int, year: int, slot: Record, spare: int
) -> None:
    """As ForCS 3.1 does, before growth. The slot's cohorts move to `spare`, to make room."""
    count = young = slot.count
    move_items(work.cohorts, spare, work.cohorts, slot.source, count)
    slot.source, slot.count = spare, count + size(state.recruits, cell)
    cohorts, older = stretch_of(work.cohorts, spare, slot.count), 0
    while young and cohorts[unsigned(young - 1)].age <= 1:
        young -= 1
    for place in range(unsigned(young)):
        older += cohorts[place].biomass
    _add_recruits(state, model, cell, year, cohorts, count, float(older))
    if model.settings[0].merge_order and slot.count > young + 1:
        order_ties(cohorts, young, items_of(state.pools, cell), work.visit)


@inline
def _fill_slots(state: State, model: Model, work: GrowthWork, block: int, year: int) -> None:
    """Set a block's cohorts aside, and give each cell a new start with room for its recruits."""
    cohorts, (first, end) = state.cohorts, block_cells(block, len(state.sites))
    base = place = cohorts.bounds[block]
    spare = block_length(cohorts, block)
    move_items(work.cohorts, 0, cohorts.items, base, spare)
    for cell in range(first, end):
        at, slot = unsigned(cell), work.slots[unsigned(cell - first)]
        slot.source, slot.count = cohorts.start[at] - base, cohorts.count[at]
        slot.target, slot.ecoregion = place, state.sites[at].ecoregion
        place += slot.count + size(state.recruits, cell)
        if model.settings[0].recruits_before_growth and size(state.recruits, cell):
            _recruit_early(state, model, work, cell, year, slot, spare)
            spare += slot.count


@inline
def _needed_next(state: State, block: int) -> Extents:
    """A block's pools and ledger, and the next block's cohorts."""
    pools, cohorts, (first, end) = state.pools, state.cohorts, block_cells(block, len(state.sites))
    after = min(block + 1, len(cohorts.bounds) - 2)
    return (
        extent_of(stretch_of(pools.items, pools.bounds[block], state.needs[1, block])),
        extent_of(state.ledger[first:end]),
        extent_of(stretch_of(cohorts.items, cohorts.bounds[after], state.needs[0, after])),
    )


@inline
def _tally_cohort(model: Model, ecoregion: int, cohort: Record, tallies: Records) -> None:
    biomass, row = float(cohort.biomass), ecoregion * len(model.species) + cohort.species
    tally_live(
        tallies[cohort.species], biomass, biomass * root_class(model.roots, row, biomass).ratio
    )


@inline
def _finish_cell(
    state: State,
    model: Model,
    cell: int,
    year: int,
    slot: Record,
    tallies: Records,
    visit: Integers,
) -> None:
    """Give a grown cell its recruits, its order and its canopy."""
    settings, at = model.settings[0], unsigned(cell)
    survivors, mature = slot.end - slot.target, slot.mature
    recruits = 0 if settings.recruits_before_growth else size(state.recruits, cell)
    state.cohorts.start[at], state.cohorts.count[at] = slot.target, survivors + recruits
    cohorts = items_of(state.cohorts, cell)
    if recruits:
        _add_recruits(state, model, cell, year, cohorts, survivors, slot.biomass)
        for cohort in stretch_of(cohorts, survivors, recruits):
            _tally_cohort(model, slot.ecoregion, cohort, tallies)
            mature |= model.ages[cohort.species, 1].seed_bit
    state.sites[at].shading_biomass = min(FULL_SHADE, slot.shading_biomass)
    state.mature[at, 0] = mature
    if state.mature.shape[1] > 1:
        survey_canopy(state, model, cell)
    if settings.merge_order and (survivors < slot.count or recruits > 1):
        in_order = survivors if survivors == slot.count else 0
        order_ties(cohorts, in_order, items_of(state.pools, cell), visit)
    if size(state.planted, cell):
        clear(state.planted, cell)


@kernel
def advance(
    queue: Integers,
    state: State,
    model: Model,
    decay: Decay,
    totals: Totals,
    year: int,
    log: Rows,
    first_log_row: Integers,
    work: GrowthWork,
    tally: BlockTally,
) -> None:
    """Take batches of blocks through `year`, once `regenerate` has run and there is room.

    `first_log_row` gives each batch's place in `log`. Both are empty to leave log_Flux unwritten.
    """
    results = Results(
        state.cohorts.items, tally.species, work.visit[:0], tally.live_before, tally.live_before[:0]
    )
    for batch in claimed(queue):
        clear_totals(totals, batch)
        log_row = first_log_row[batch] if len(first_log_row) else 0
        for block in range(totals.batch_bounds[batch], totals.batch_bounds[batch + 1]):
            first, end = block_cells(block, len(state.sites))
            add_recruits_pools(
                state.pools, state.held, state.recruits, block, state.needs[1, block]
            )
            _fill_slots(state, model, work, block, year)
            ahead = _needed_next(state, block)
            grow_cells(model, work.cohorts, work, end - first, 0.0, results, ahead)
            for cell in range(first, end):
                slot = unsigned(cell - first)
                tallies = stretch_of(tally.species, slot * len(model.species), len(model.species))
                _finish_cell(state, model, cell, year, work.slots[slot], tallies, work.visit)
            log_row = close_block(state, decay, block, tally, totals, batch, log, log_row)


@kernel
def survey(
    queue: Integers, state: State, model: Model, totals: Totals, opening: bool, tallies: Records
) -> None:
    """Survey every canopy and, if `opening`, enter every cell's stocks in the ledger."""
    for batch in claimed(queue):
        clear_totals(totals, batch)
        for cell in batch_cells(totals.batch_bounds, batch, len(state.sites)):
            survey_canopy(state, model, cell)
            if opening:
                for cohort in items_of(state.cohorts, cell):
                    _tally_cohort(model, state.sites[cell].ecoregion + 0, cohort, tallies)
                open_ledger(state, cell, tallies, totals, batch)

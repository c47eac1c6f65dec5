"""Closing a block's year: its litter decays, and its stocks and fluxes enter the ledger.

Every growth model ends here, once it has filled a `BlockTally`.
"""

from forcs_kernels.carbon.decay import added, decay, scaled
from forcs_kernels.carbon.layout import BlockTally, Decay
from forcs_kernels.state.layout import (
    CARBON_FRACTION,
    ENTRIES,
    KINDS,
    POOLS,
    RESIDUAL_COLUMN,
    Entry,
    Rows,
    State,
    Totals,
)
from forcs_kernels.state.storage import block_cells, block_length, items_of
from forcs_kernels.support.arrays import WIDTH, Floats, Record, Records
from forcs_kernels.support.compilation import inline, kernel, subroutine
from forcs_kernels.support.intrinsics import clear_items, unsigned
from forcs_kernels.support.vector_memory import gather, scatter, scatter_add
from forcs_kernels.support.vectors import as_float, counting, flag_bits, where


@inline
def tally_live(tally: Record, above: float, below: float) -> None:
    tally.above += above
    tally.below += below
    tally.cohorts += 1.0


@inline
def clear_totals(totals: Totals, batch: int) -> None:
    clear_items(totals.ecoregions[batch])
    clear_items(totals.species[batch])


@inline
def open_ledger(state: State, cell: int, tallies: Records, totals: Totals, batch: int) -> None:
    """Enter a cell's stocks before its first year, from `tallies` by species, and clear those."""
    above = below = dead = 0.0
    for row in items_of(state.pools, cell):
        tally, total = tallies[row.species], totals.species[batch, row.species]
        for pool in range(POOLS):
            dead += row.carbon[pool]
            total.pools[pool] += row.carbon[pool]
        above, below = above + CARBON_FRACTION * tally.above, below + CARBON_FRACTION * tally.below
        total.above += CARBON_FRACTION * tally.above
        total.below += CARBON_FRACTION * tally.below
        total.cohorts += tally.cohorts
        tally.above = tally.below = tally.cohorts = 0.0
    for entry, stock in enumerate((above, below, dead)):
        state.ledger[cell, entry] = stock
        totals.ecoregions[batch, state.sites[cell].ecoregion].entries[entry] += stock


@inline
def _place_rows(state: State, block: int, species_count: int, places: Records) -> int:
    """Fill `places` for a block's rows of dead pools, and return their number."""
    pools, sites = state.pools, state.sites
    first, end = block_cells(block, len(sites))
    base, rows = pools.bounds[block], block_length(pools, block)
    # Counting the cells that start at each row leaves no branch to mispredict.
    clear_items(places[: rows + 1])
    for cell in range(unsigned(first), unsigned(end)):
        places[unsigned(pools.start[cell] - base)].slot += 1
    slot, waiting, waiting_end = -1, 0, 0
    for row in range(unsigned(rows)):
        place, species = places[row], pools.items[unsigned(base + row)].species
        is_first, slot = place.slot > 0, slot + place.slot
        site = sites[unsigned(first + slot)]
        place.slot, place.species, place.pending = slot, species, -1
        place.rates = site.ecoregion * species_count + species
        if site.pending_count:
            if is_first:
                waiting, waiting_end = site.first_pending, site.first_pending + site.pending_count
            if waiting < waiting_end and state.pending[waiting].species == species:
                place.pending, waiting = waiting, waiting + 1
    return rows


@inline
def _decay_rows(
    state: State,
    parameters: Decay,
    block: int,
    rows: int,
    work: BlockTally,
    by_species: Records,
    log: Floats,
) -> None:
    """Decay a block's pools, a row a lane, and add them up by cell and by species."""
    items, base, species_count = state.pools.items, state.pools.bounds[block], len(by_species)
    for first in range(0, rows, WIDTH):
        used, row = counting(first) < rows, min(counting(first), rows - 1)
        place = gather(work.places, row)
        tallied = place.slot * species_count + place.species
        tally, zero = gather(work.species, tallied), 0.0 * as_float(row)
        scatter(work.species, tallied, (zero, zero, zero, zero, zero, zero, zero, zero), used)
        litter = shed = scaled(tally.litter, CARBON_FRACTION)
        losses = (zero, zero, zero)
        if flag_bits(place.pending >= 0):
            pending, share = gather(state.pending, max(0, place.pending)), place.pending >= 0
            litter = added(shed, scaled(pending.litter, where(share, 1.0, 0.0)))
            losses = (
                pending.to_air * share,
                pending.to_products * share,
                pending.root_growth * share,
            )
        rates = gather(parameters.rates, place.rates)
        carbon = gather(items, base + row).carbon
        carbon, respired, fluxes = decay(carbon, litter, rates, parameters.settings[0])
        scatter(items, base + row, carbon, used)
        if len(log):
            scatter(log, row, (*fluxes, *shed), used)
        dead = zero
        for amount in carbon:
            dead += amount
        above, below = CARBON_FRACTION * tally.above, CARBON_FRACTION * tally.below
        turnover = shed[0] + shed[1] + shed[2] + shed[3] + shed[4]
        scatter_add(work.sums, place.slot, (above, below, dead, turnover, respired, *losses), used)
        scatter_add(by_species, place.species, (above, below, tally.cohorts, *carbon), used)


@inline
def _enter_cell(
    ledger: Floats, sums: Record, before: float, rotted: float, floor: float, total: Record
) -> None:
    """Fill a cell's `ledger`, and add it to its ecoregion's `total`. NPP is at least `floor`."""
    live = sums.above + sums.below
    net_growth = live - CARBON_FRACTION * before + sums.root_growth
    turnover = sums.turnover + CARBON_FRACTION * rotted
    respiration = sums.respiration + CARBON_FRACTION * rotted
    npp = max(floor, net_growth + turnover)
    nep = npp - respiration
    nbp = nep - sums.to_air - sums.to_products
    live_change = live - ledger[Entry.ABOVE.value] - ledger[Entry.BELOW.value]
    residual = abs(live_change + (sums.dead - ledger[Entry.DEAD.value]) - nbp)
    entries = (
        sums.above, sums.below, sums.dead, live_change, turnover, net_growth, npp, respiration, nep,
        nbp, sums.to_products,
    )  # fmt: skip
    for entry in range(ENTRIES):
        ledger[entry] = entries[entry]
        total.entries[entry] += entries[entry]
    total.residual = max(total.residual, residual)


@subroutine
def close_block(
    state: State,
    parameters: Decay,
    block: int,
    work: BlockTally,
    totals: Totals,
    batch: int,
    log: Rows,
    log_row: int,
) -> int:
    """Decay a block's pools and book its year. Clears the tallies and the disturbances' marks.

    If `log` has rows, log_Flux's go there from `log_row` on. Returns the row after them.
    """
    first, end = block_cells(block, len(state.sites))
    rows = _place_rows(state, block, parameters.rates.shape[1], work.places)
    for row, key in enumerate(log.keys[log_row : log_row + rows]):
        key[0], key[1], key[2] = first + work.places[row].slot, work.places[row].species, 0
    clear_items(work.sums[: end - first])
    _decay_rows(state, parameters, block, rows, work, totals.species[batch], log.values[log_row:])
    floor = 0.0 if parameters.settings[0].npp_never_negative else -1e300
    for slot in range(unsigned(end - first)):
        cell = unsigned(first + slot)
        site, before, rotted = (
            state.sites[cell],
            work.live_before[slot],
            work.live_respiration[slot],
        )
        total = totals.ecoregions[unsigned(batch), unsigned(site.ecoregion)]
        _enter_cell(state.ledger[cell], work.sums[slot], before, rotted, floor, total)
        if site.damaged:
            for kind in range(KINDS):
                total.damaged[kind] += (site.damaged >> (kind + 1)) & 1
        site.first_pending = site.pending_count = site.reached = site.damaged = 0
    return log_row + rows


@inline
def _combine(total: Floats, part: Floats) -> None:
    residual = max(total[RESIDUAL_COLUMN], part[RESIDUAL_COLUMN])
    for column in range(len(total)):
        total[column] += part[column]
    total[RESIDUAL_COLUMN] = residual


@kernel
def add_batches(
    ecoregion_parts: Floats,
    species_parts: Floats,
    by_ecoregion: Floats,
    by_species: Floats,
    landscape: Floats,
) -> None:
    """Add up the batches' totals, in order, with records seen as rows of numbers."""
    clear_items(by_ecoregion)
    clear_items(by_species)
    clear_items(landscape)
    for batch in range(len(ecoregion_parts)):
        for species in range(by_species.shape[0]):
            for column in range(by_species.shape[1]):
                by_species[species, column] += species_parts[batch, species, column]
        for ecoregion in range(by_ecoregion.shape[0]):
            _combine(by_ecoregion[ecoregion], ecoregion_parts[batch, ecoregion])
    for ecoregion in range(by_ecoregion.shape[0]):
        _combine(landscape, by_ecoregion[ecoregion])

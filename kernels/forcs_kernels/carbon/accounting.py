"""Closing a cell's year: its litter decays, and its stocks and fluxes enter the ledger.

Both growth models end here. They fill one `TALLY` per species, in g/m² of dry mass.
"""

from forcs_kernels.carbon.decay import UNLOGGED, decay, log_turnover
from forcs_kernels.state.layout import (
    CARBON_FRACTION,
    ENTRIES,
    KINDS,
    POOLS,
    RESIDUAL_COLUMN,
    Entry,
    Model,
    Parts,
    Rows,
    State,
    Totals,
)
from forcs_kernels.support.arrays import Floats, Record, Records
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import unsigned


@inline
def tally_litter(tally: Record, litter: Parts) -> None:
    tally.merchantable += litter[0]
    tally.foliage += litter[1]
    tally.other_wood += litter[2]
    tally.coarse_root += litter[3]
    tally.fine_root += litter[4]


@inline
def tally_live(tally: Record, above: float, below: float) -> None:
    tally.above += above
    tally.below += below
    tally.cohorts += 1.0


@inline
def clear_totals(totals: Totals, batch: int) -> None:
    for ecoregion in range(totals.ecoregions.shape[1]):
        total = totals.ecoregions[batch, ecoregion]
        total.residual = 0.0
        for entry in range(ENTRIES):
            total.entries[entry] = 0.0
        for kind in range(KINDS):
            total.damaged[kind] = 0.0
    for species in range(totals.species.shape[1]):
        total = totals.species[batch, species]
        total.above = total.below = total.cohorts = 0.0
        for pool in range(POOLS):
            total.pools[pool] = 0.0


@inline
def _take_litter(tally: Record) -> Parts:
    litter = (
        CARBON_FRACTION * tally.merchantable,
        CARBON_FRACTION * tally.foliage,
        CARBON_FRACTION * tally.other_wood,
        CARBON_FRACTION * tally.coarse_root,
        CARBON_FRACTION * tally.fine_root,
    )
    tally.merchantable = tally.foliage = tally.other_wood = 0.0
    tally.coarse_root = tally.fine_root = 0.0
    return litter


@inline
def _take_stocks(
    tally: Record, carbon: Floats, row: int, total: Record
) -> tuple[float, float, float]:
    """A species' carbon above ground, below ground and dead, which its `total` gains."""
    dead = 0.0
    for pool in range(POOLS):
        amount = carbon[row, pool]
        dead += amount
        total.pools[pool] += amount
    above, below = CARBON_FRACTION * tally.above, CARBON_FRACTION * tally.below
    total.above += above
    total.below += below
    total.cohorts += tally.cohorts
    tally.above = tally.below = tally.cohorts = 0.0
    return above, below, dead


@inline
def open_ledger(state: State, cell: int, tallies: Records, totals: Totals, batch: int) -> None:
    """Enter a cell's stocks before its first year. Clears the tallies."""
    pools = state.pools
    above = below = dead = 0.0
    for row in range(pools.start[cell], pools.start[cell] + pools.count[cell]):
        species = pools.species[row]
        held = _take_stocks(tallies[species], pools.carbon, row, totals.species[batch, species])
        above, below, dead = above + held[0], below + held[1], dead + held[2]
    total = totals.ecoregions[batch, state.sites[cell].ecoregion]
    stocks = (above, below, dead)
    for entry in range(len(stocks)):
        state.ledger[cell, entry] = stocks[entry]
        total.entries[entry] += stocks[entry]


@inline
def close_year(
    state: State,
    model: Model,
    cell: int,
    tallies: Records,
    live_before: float,
    live_respiration: float,
    totals: Totals,
    batch: int,
    log: Rows,
    log_row: int,
) -> None:
    """Decay a cell's pools and book its year. Clears the tallies and the disturbances' marks.

    `live_before` is the biomass with roots that entered growth, and `live_respiration` the part
    of it that rot respired (both g/m²). log_Flux's rows start at `log_row`, or it is `UNLOGGED`.
    """
    pools, ledger, site, settings = state.pools, state.ledger, state.sites[cell], model.settings[0]
    above = below = dead = turnover = to_air = to_products = root_growth = 0.0
    respiration = CARBON_FRACTION * live_respiration
    waiting, waiting_end = site.first_pending + 0, site.first_pending + site.pending_count
    first = pools.start[cell]
    for row in range(unsigned(first), unsigned(first + pools.count[cell])):
        species = pools.species[row]
        litter = _take_litter(tallies[species])
        turnover += litter[0] + litter[1] + litter[2] + litter[3] + litter[4]
        if log_row != UNLOGGED:
            log.keys[log_row, 0], log.keys[log_row, 1], log.keys[log_row, 2] = cell, species, 0
            log_turnover(log.values, log_row, litter)
        if waiting < waiting_end and state.pending[waiting].species == species:
            pending = state.pending[waiting]
            waiting += 1
            litter = (
                litter[0] + pending.litter[0],
                litter[1] + pending.litter[1],
                litter[2] + pending.litter[2],
                litter[3] + pending.litter[3],
                litter[4] + pending.litter[4],
            )
            to_air += pending.to_air
            to_products += pending.to_products
            root_growth += pending.root_growth
        traits = model.traits[unsigned(site.ecoregion), species]
        respiration += decay(pools.carbon, row, litter, traits, settings, log.values, log_row)
        log_row += log_row != UNLOGGED
        held = _take_stocks(tallies[species], pools.carbon, row, totals.species[batch, species])
        above, below, dead = above + held[0], below + held[1], dead + held[2]

    net_growth = above + below - CARBON_FRACTION * live_before + root_growth
    turnover += CARBON_FRACTION * live_respiration
    npp = net_growth + turnover
    if settings.npp_never_negative:
        npp = max(0.0, npp)
    nep = npp - respiration
    nbp = nep - to_air - to_products
    live_change = above + below - ledger[cell, Entry.ABOVE.value] - ledger[cell, Entry.BELOW.value]
    residual = abs(live_change + (dead - ledger[cell, Entry.DEAD.value]) - nbp)
    entries = (
        above, below, dead, live_change, turnover, net_growth, npp, respiration, nep, nbp,
        to_products,
    )  # fmt: skip
    total = totals.ecoregions[batch, unsigned(site.ecoregion)]
    for entry in range(ENTRIES):
        ledger[cell, entry] = entries[entry]
        total.entries[entry] += entries[entry]
    total.residual = max(total.residual, residual)
    if site.damaged:
        for kind in range(KINDS):
            total.damaged[kind] += (site.damaged >> (kind + 1)) & 1
    site.first_pending = site.pending_count = site.reached = site.damaged = 0


@kernel
def add_batches(
    ecoregion_parts: Floats,
    species_parts: Floats,
    by_ecoregion: Floats,
    by_species: Floats,
    landscape: Floats,
) -> None:
    """Add up the batches' totals, in order, with records seen as rows of numbers."""
    for species in range(by_species.shape[0]):
        for column in range(by_species.shape[1]):
            by_species[species, column] = 0.0
    for ecoregion in range(by_ecoregion.shape[0]):
        for column in range(by_ecoregion.shape[1]):
            by_ecoregion[ecoregion, column] = landscape[column] = 0.0
    for batch in range(len(ecoregion_parts)):
        for species in range(by_species.shape[0]):
            for column in range(by_species.shape[1]):
                by_species[species, column] += species_parts[batch, species, column]
        for ecoregion in range(by_ecoregion.shape[0]):
            _combine(by_ecoregion[ecoregion], ecoregion_parts[batch, ecoregion])
    for ecoregion in range(by_ecoregion.shape[0]):
        _combine(landscape, by_ecoregion[ecoregion])


@inline
def _combine(total: Floats, part: Floats) -> None:
    residual = max(total[RESIDUAL_COLUMN], part[RESIDUAL_COLUMN])
    for column in range(len(total)):
        total[column] += part[column]
    total[RESIDUAL_COLUMN] = residual

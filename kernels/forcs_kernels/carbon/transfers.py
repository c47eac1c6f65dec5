"""Where a disturbance sends carbon, by its matrix. Both growth models book their kills here."""

from enum import IntEnum
from typing import NamedTuple

from forcs_kernels.carbon.layout import UNLOGGED
from forcs_kernels.state.layout import CARBON_FRACTION, PARTS, POOLS, Parts, Pool, Rows, State
from forcs_kernels.state.storage import items_of
from forcs_kernels.support.arrays import Floats, Integers, Record
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import clear_items, stretch_of

DISTURBED_CELLS = 512  # cells that a thread claims at a time


class Source(IntEnum):
    """What carbon was before it went to products."""

    LIVE = 0
    SNAGS = 1
    OTHER_DEAD = 2


SOURCES = len(Source)


class ToProducts(NamedTuple):
    """An item per cohort, then two per row of dead pools. None if no matrix takes any carbon."""

    carbon: Floats  # g C/m², and 0 where unused
    column: Integers  # the species times `SOURCES`, plus the source


class Disturbance(NamedTuple):
    """One disturbance of some cells. Item `bounds[i]` is the first cohort of `cells[i]`."""

    cells: Integers
    matrix: Integers  # per cell
    bounds: Integers
    share: Floats  # per cohort: the share of its biomass that is killed
    removed: Integers  # per cohort, filled in: aboveground g/m²
    live_log: Rows  # a row per cohort, or none; rows left unused keep a cell of -1
    dead_log: Rows  # a row per row of dead pools, or none
    dead_bounds: Integers  # per cell, its first row of `dead_log`
    to_products: ToProducts  # filled in


@inline
def transfer_dead(
    row: Record, matrix: Record, log: Floats, log_row: int
) -> tuple[float, float, float]:
    """Apply the dead-pool rows to one `POOL_ROW`.

    Returns the carbon to air, and that to products from snags and from other pools.
    """
    stems = row.carbon[Pool.STEM_SNAG.value] * matrix.dead_to_ground[Pool.STEM_SNAG.value]
    branches = row.carbon[Pool.OTHER_SNAG.value] * matrix.dead_to_ground[Pool.OTHER_SNAG.value]
    to_air = snags_taken = others_taken = 0.0
    column = 0
    for pool in range(POOLS):
        amount = row.carbon[pool]
        burnt, taken = amount * matrix.dead_to_air[pool], amount * matrix.dead_to_products[pool]
        felled = amount * matrix.dead_to_ground[pool]
        row.carbon[pool] = max(0.0, amount - burnt - taken - felled)
        is_snag = pool == Pool.STEM_SNAG.value or pool == Pool.OTHER_SNAG.value
        to_air += burnt
        snags_taken += taken * is_snag
        others_taken += taken * (not is_snag)
        if log_row != UNLOGGED:
            log[log_row, column], log[log_row, column + 1] = burnt, felled
            column += 1 + is_snag
    row.carbon[Pool.MEDIUM.value] += stems
    row.carbon[Pool.FAST_ABOVE.value] += branches
    if log_row != UNLOGGED:
        log[log_row, column], log[log_row, column + 1] = snags_taken, others_taken
    return to_air, snags_taken, others_taken


@inline
def litter_share(matrix: Record, part: int) -> float:
    """The share of a killed part that becomes litter."""
    return max(0.0, 1.0 - matrix.live_to_air[part] - matrix.live_to_products[part])


@inline
def _set_keys(log: Rows, row: int, cell: int, species: int, kind: int) -> None:
    log.keys[row, 0], log.keys[row, 1], log.keys[row, 2] = cell, species, kind


@inline
def _note_taken(taken: ToProducts, item: int, species: int, source: int, carbon: float) -> None:
    if len(taken.carbon):
        taken.carbon[item], taken.column[item] = carbon, species * SOURCES + source


@inline
def reach_cell(state: State, event: Disturbance, index: int, matrix: Record) -> None:
    """Let the dead-pool rows act on `event.cells[index]`, once a year for each kind."""
    cell = event.cells[index]
    site, pools = state.sites[cell], state.pools
    if (site.reached >> matrix.kind) & 1 or not matrix.has_dead_rows:
        return
    site.reached |= 1 << matrix.kind
    for offset, row in enumerate(items_of(pools, cell)):
        log_row = UNLOGGED
        if len(event.dead_log.keys):
            log_row = event.dead_bounds[index] + offset
            _set_keys(event.dead_log, log_row, cell, row.species, matrix.kind)
        to_air, snags, others = transfer_dead(row, matrix, event.dead_log.values, log_row)
        pending = state.pending[site.first_pending + offset]
        pending.to_air += to_air
        pending.to_products += snags + others
        item = event.bounds[-1] + 2 * (event.dead_bounds[index] + offset)
        _note_taken(event.to_products, item, row.species, Source.SNAGS.value, snags)
        _note_taken(event.to_products, item + 1, row.species, Source.OTHER_DEAD.value, others)


@inline
def pending_of(state: State, cell: int, species: int) -> Record:
    """The pending row of a species that a reached cell holds."""
    row = state.sites[cell].first_pending + 0
    while state.pending[row].species != species:
        row += 1
    return state.pending[row]


@inline
def book_killed(
    state: State,
    event: Disturbance,
    item: int,
    cell: int,
    species: int,
    killed: Parts,
    matrix: Record,
) -> None:
    """Send the parts (g/m²) killed of the event's cohort `item` to air, products and litter."""
    pending, log = pending_of(state, cell, species), event.live_log
    logged = len(log.keys) > 0
    products = 0.0
    for part in range(PARTS):
        carbon = CARBON_FRACTION * killed[part]
        burnt, litter = carbon * matrix.live_to_air[part], carbon * litter_share(matrix, part)
        pending.litter[part] += litter
        pending.to_air += burnt
        products += carbon * matrix.live_to_products[part]
        if logged:
            log.values[item, 2 * part], log.values[item, 2 * part + 1] = litter, burnt
    pending.to_products += products
    _note_taken(event.to_products, item, species, Source.LIVE.value, products)
    state.sites[cell].damaged |= 1 << matrix.kind
    if logged:
        _set_keys(log, item, cell, species, matrix.kind)
        log.values[item, 2 * PARTS] = products


@kernel
def reserve_pending(
    state: State, cells: Integers, used: int, bounds: Integers, dead_bounds: Integers
) -> int:
    """Give pending rows, from row `used` on, to the `cells` that have none, and fill the bounds.

    Returns the rows then in use. If that is more than there are, nothing was reserved.
    """
    pools = state.pools
    needed = used
    bounds[0] = dead_bounds[0] = 0
    for index in range(len(cells)):
        cell = cells[index]
        bounds[index + 1] = bounds[index] + state.cohorts.count[cell]
        dead_bounds[index + 1] = dead_bounds[index] + pools.count[cell]
        needed += pools.count[cell] * (state.sites[cell].pending_count == 0)
    if needed > len(state.pending):
        return needed
    for cell in cells:
        site = state.sites[cell]
        if site.pending_count == 0:
            site.first_pending, site.pending_count = used, pools.count[cell]
            for row in items_of(pools, cell):
                clear_items(stretch_of(state.pending, used, 1))
                state.pending[used].species = row.species
                used += 1
    return used

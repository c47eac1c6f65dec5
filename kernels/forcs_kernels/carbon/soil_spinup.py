"""Rotations of the dead pools, for either growth model. In g C/m².

A rotation is `N + 1` years of decay, with a fire before the last. It takes one species' pools `x`
to `A x + b`, where `A` depends only on the ecoregion, the species and `N`, and `b` is what the
litter leaves. Composed once, a rotation costs one small product, and its steady state one solve.
"""

from enum import IntEnum
from typing import NamedTuple

from forcs_kernels.carbon.decay import UNLOGGED, decay, parts_at
from forcs_kernels.carbon.transfers import litter_share, transfer_dead
from forcs_kernels.state.layout import CARBON_FRACTION, PARTS, POOLS, DeadPools, Model, Parts, Pool
from forcs_kernels.support.arrays import Floats, Integers, Record, Records, record
from forcs_kernels.support.compilation import inline, subroutine


class SoilMethod(IntEnum):
    NONE = 0
    ITERATE = 1
    EXACT = 2


SOIL_SETTINGS = record(
    method="i8",
    tolerance="f8",  # per cent
    max_rotations="i8",
    absent_species_count="?",  # in the stopping test
)
OUTCOME = record(
    rotations="i8",
    change="f8",  # of the slow pools over the last rotation, per cent
    converged="?",
    unbounded_species="i4",  # with `unbounded_pool`, a pool that has no steady state, or -1
    unbounded_pool="i4",
)
# Carbon flows only from earlier pools to later ones, so `A` is triangular in this order.
_DOWNSTREAM = tuple(
    Pool[name].value
    for name in (
        "STEM_SNAG", "OTHER_SNAG", "EXTRA", "VERY_FAST_ABOVE", "VERY_FAST_BELOW", "FAST_ABOVE",
        "FAST_BELOW", "MEDIUM", "SLOW_ABOVE", "SLOW_BELOW",
    )
)  # fmt: skip


class Rotations(NamedTuple):
    """One thread's working arrays."""

    carry: Floats  # species, from pool, to pool: `A`
    carry_made_for: Integers  # species, (ecoregion, N); -1 at first
    supply: Floats  # species, pool: `b`
    vectors: Floats  # two rows of pools


class Soil(NamedTuple):
    """What the spin-up of the dead pools takes and gives. Communities stand in for cells."""

    settings: Records  # one item
    fire: Records  # one matrix
    outcomes: Records  # per community
    at_age_zero: Floats  # like `DeadPools.carbon`, before the last rotation


@inline
def add_killed(litter: Floats, row: int, killed: Parts, matrix: Record) -> None:
    """Add to `litter[row]` the carbon that a disturbance leaves of killed parts (g/m²)."""
    for part in range(PARTS):
        litter[row, part] += CARBON_FRACTION * killed[part] * litter_share(matrix, part)


@subroutine
def decay_years(
    carbon: Floats, row: int, litter: Floats, first: int, years: int, traits: Record, model: Model
) -> None:
    """Decay `carbon[row]` for `years`, fed by `litter` from row `first` on, or by none if -1."""
    for year in range(years):
        fed = parts_at(litter, first + year) if first >= 0 else (0.0, 0.0, 0.0, 0.0, 0.0)
        decay(carbon, row, fed, traits, model.settings[0], carbon, UNLOGGED)


@subroutine
def _rotate(
    carbon: Floats,
    row: int,
    litter: Floats,
    first: int,
    oldest: int,
    traits: Record,
    model: Model,
    fire: Record,
) -> None:
    decay_years(carbon, row, litter, first, oldest, traits, model)
    transfer_dead(carbon, row, fire, carbon, UNLOGGED)
    decay_years(carbon, row, litter, first + oldest + 1 if first >= 0 else -1, 1, traits, model)


@subroutine
def _compose(
    work: Rotations,
    species: int,
    ecoregion: int,
    oldest: int,
    litter: Floats,
    first: int,
    model: Model,
    fire: Record,
) -> None:
    traits, made_for = model.traits[ecoregion, species], work.carry_made_for
    if made_for[species, 0] != ecoregion or made_for[species, 1] != oldest:
        made_for[species, 0], made_for[species, 1] = ecoregion, oldest
        for source in range(POOLS):
            for pool in range(POOLS):
                work.vectors[0, pool] = pool == source
            _rotate(work.vectors, 0, litter, -1, oldest, traits, model, fire)
            for pool in range(POOLS):
                work.carry[species, source, pool] = work.vectors[0, pool]
    for pool in range(POOLS):
        work.supply[species, pool] = 0.0
    _rotate(work.supply, species, litter, first, oldest, traits, model, fire)


@inline
def _slow_carbon(carbon: Floats, row: int) -> float:
    return carbon[row, Pool.SLOW_ABOVE.value] + carbon[row, Pool.SLOW_BELOW.value]


@inline
def _iterate(
    pools: DeadPools, cell: int, work: Rotations, settings: Record, absent: float, outcome: Record
) -> None:
    rows = range(pools.start[cell], pools.start[cell] + pools.count[cell])
    previous = absent
    for row in rows:
        previous += _slow_carbon(pools.carbon, row)
    outcome.converged = False
    while not outcome.converged and outcome.rotations < settings.max_rotations:
        total = absent
        for row in rows:
            species = pools.species[row]
            for pool in range(POOLS):
                work.vectors[0, pool] = pools.carbon[row, pool]
            for pool in range(POOLS):
                amount = work.supply[species, pool]
                for source in range(POOLS):
                    amount += work.carry[species, source, pool] * work.vectors[0, source]
                pools.carbon[row, pool] = amount
            total += _slow_carbon(pools.carbon, row)
        outcome.rotations += 1
        outcome.change = 0.0 if total == previous else 100.0 * (total - previous) / previous
        outcome.converged = abs(outcome.change) <= settings.tolerance
        previous = total


@inline
def _solve(carbon: Floats, row: int, species: int, work: Rotations) -> int:
    """Replace `carbon[row]` by the limit of its rotations. Returns a pool without one, or -1."""
    excess = work.vectors  # row 0: each pool's excess over its limit, summed over all rotations
    for position in range(POOLS):
        pool = _DOWNSTREAM[position]
        steady_input, passing_input = work.supply[species, pool], 0.0
        for earlier in range(position):
            source = _DOWNSTREAM[earlier]
            steady_input += work.carry[species, source, pool] * carbon[row, source]
            passing_input += work.carry[species, source, pool] * excess[0, source]
        loss = 1.0 - work.carry[species, pool, pool]
        if loss > 0:
            limit = steady_input / loss
            excess[0, pool] = (carbon[row, pool] - limit + passing_input) / loss
        elif steady_input > 0:
            return pool
        else:  # it keeps its amount, and whatever drains into it
            limit, excess[0, pool] = carbon[row, pool] + passing_input, 0.0
        carbon[row, pool] = limit
    return -1


@subroutine
def spin_up_soil(
    pools: DeadPools,
    cell: int,
    ecoregion: int,
    oldest: int,
    litter: Floats,
    first: int,
    model: Model,
    soil: Soil,
    work: Rotations,
) -> None:
    """Bring a community's pools from their initial amounts to the start of the last rotation.

    From row `first` on, `litter` has `oldest + 2` rows for each of its species: the litter at ages
    0 to `oldest`, then what the fire leaves. That last row gains the litter at age `oldest`.
    """
    settings, outcome = soil.settings[0], soil.outcomes[cell]
    outcome.rotations, outcome.change, outcome.converged = 0, 0.0, True
    outcome.unbounded_species = outcome.unbounded_pool = -1
    first_row, end_row = pools.start[cell], pools.start[cell] + pools.count[cell]
    absent, held = 0.0, first_row
    for species in range(model.traits.shape[1]):
        initial = model.traits[ecoregion, species].initial_carbon
        if held < end_row and pools.species[held] == species:
            for pool in range(POOLS):
                pools.carbon[held, pool] = initial[pool]
            held += 1
        elif settings.absent_species_count:
            absent += initial[Pool.SLOW_ABOVE.value] + initial[Pool.SLOW_BELOW.value]

    if settings.method != SoilMethod.NONE.value and end_row > first_row:
        for row in range(first_row, end_row):
            species, own = pools.species[row] + 0, first + (row - first_row) * (oldest + 2)
            for part in range(PARTS):
                litter[own + oldest + 1, part] += litter[own + oldest, part]
            _compose(work, species, ecoregion, oldest, litter, own, model, soil.fire[0])
            if settings.method == SoilMethod.EXACT.value:
                unbounded = _solve(pools.carbon, row, species, work)
                if unbounded >= 0:
                    outcome.unbounded_species, outcome.unbounded_pool = species, unbounded
                    outcome.converged = False
        if settings.method == SoilMethod.ITERATE.value:
            _iterate(pools, cell, work, settings, absent, outcome)
    for row in range(first_row, end_row):
        for pool in range(POOLS):
            soil.at_age_zero[row, pool] = pools.carbon[row, pool]

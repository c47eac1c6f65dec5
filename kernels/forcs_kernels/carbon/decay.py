"""A year of one species' ten dead pools (Kurz et al. 2009). In g C/m²."""

import math

from forcs_kernels.state.layout import PARTS, POOLS, Parts, Pool
from forcs_kernels.support.arrays import Floats, Integers, Record, Records
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import unsigned

UNLOGGED = -1
_FIRST_LITTER_COLUMN = 2 * POOLS + 2


@inline
def _lose(
    carbon: Floats, row: int, pool: int, gain: float, traits: Record, settings: Record
) -> tuple[float, float]:
    """Add `gain` to a pool and decay it. Returns what goes to air, and what to a slow pool."""
    amount = carbon[row, pool] + gain
    loss = amount * traits.decay_rate[pool]
    carbon[row, pool] = amount - loss
    respired = loss * settings.to_air[pool]
    return respired, loss - respired


@inline
def decay(
    carbon: Floats,
    row: int,
    litter: Parts,
    traits: Record,
    settings: Record,
    log: Floats,
    log_row: int,
) -> float:
    """Feed `carbon[row]` its litter and decay it. Returns the carbon respired.

    Unless `log_row` is `UNLOGGED`, that row of `log` gets log_Flux's decay columns.
    """
    merchantable, foliage, other_wood, coarse, fine = litter
    stems = carbon[row, Pool.STEM_SNAG.value] * settings.stem_fall
    branches = carbon[row, Pool.OTHER_SNAG.value] * settings.branch_fall
    fine_above, coarse_above = fine * settings.fine_above, coarse * settings.coarse_above
    fallen = other_wood * traits.non_merchantable_share
    to_fast, to_snag = fallen + coarse_above + branches, other_wood - fallen - branches

    leaves = _lose(carbon, row, Pool.VERY_FAST_ABOVE.value, foliage + fine_above, traits, settings)
    fine_roots = _lose(carbon, row, Pool.VERY_FAST_BELOW.value, fine - fine_above, traits, settings)
    twigs = _lose(carbon, row, Pool.FAST_ABOVE.value, to_fast, traits, settings)
    roots = _lose(carbon, row, Pool.FAST_BELOW.value, coarse - coarse_above, traits, settings)
    logs = _lose(carbon, row, Pool.MEDIUM.value, stems, traits, settings)
    snags = _lose(carbon, row, Pool.STEM_SNAG.value, merchantable - stems, traits, settings)
    limbs = _lose(carbon, row, Pool.OTHER_SNAG.value, to_snag, traits, settings)
    extra = _lose(carbon, row, Pool.EXTRA.value, 0.0, traits, settings)

    humified = (leaves[1] + twigs[1]) + (logs[1] + snags[1]) + (limbs[1] + extra[1])
    floor = carbon[row, Pool.SLOW_ABOVE.value] + humified
    soil = carbon[row, Pool.SLOW_BELOW.value] + (fine_roots[1] + roots[1])
    floor_loss = floor * traits.decay_rate[Pool.SLOW_ABOVE.value]
    soil_loss = soil * traits.decay_rate[Pool.SLOW_BELOW.value]
    mixed = (floor - floor_loss) * settings.slow_mixing
    carbon[row, Pool.SLOW_ABOVE.value] = floor - floor_loss - mixed
    carbon[row, Pool.SLOW_BELOW.value] = soil - soil_loss + mixed

    if log_row != UNLOGGED:
        fluxes = (
            *leaves, *fine_roots, *twigs, *roots, *logs, floor_loss, mixed, soil_loss, 0.0,
            *snags, stems, *limbs, branches, *extra,
        )  # fmt: skip
        for column in range(_FIRST_LITTER_COLUMN):
            log[log_row, column] = fluxes[column]
    fast = (leaves[0] + fine_roots[0]) + (twigs[0] + roots[0])
    woody = (logs[0] + snags[0]) + (limbs[0] + extra[0])
    return fast + woody + (floor_loss + soil_loss)


@inline
def log_turnover(log: Floats, log_row: int, turnover: Parts) -> None:
    """Fill log_Flux's `*_ToDOM` columns."""
    for part in range(PARTS):
        log[log_row, _FIRST_LITTER_COLUMN + part] = turnover[part]


@inline
def parts_at(table: Floats, row: int) -> Parts:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4]


@kernel
def decay_rows(
    carbon: Floats, litter: Floats, traits: Records, traits_of_row: Integers, settings: Records
) -> float:
    """Decay alone, for comparison with other programs. Returns the carbon respired."""
    respired = 0.0
    for row in range(len(carbon)):
        chosen = traits[unsigned(traits_of_row[row])]
        respired += decay(carbon, row, parts_at(litter, row), chosen, settings[0], carbon, UNLOGGED)
    return respired


REFERENCE_TEMPERATURE = 10.0  # °C


@inline
def decay_rate(base_rate: float, q10: float, temperature: float) -> float:
    """The Q10 equation: the share of a pool lost in a year at `temperature` °C."""
    return min(1.0, base_rate * math.pow(q10, (temperature - REFERENCE_TEMPERATURE) / 10.0))

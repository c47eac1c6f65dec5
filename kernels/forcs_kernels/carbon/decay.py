"""A year of one species' ten dead pools, and their Q10 response (Kurz et al. 2009). In g C/m²."""

import math

from forcs_kernels.carbon.layout import Decay
from forcs_kernels.state.layout import (
    POOLS,
    Parts,
    Pool,
)
from forcs_kernels.support.arrays import Record
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.time_series import row_of_year
from forcs_kernels.support.vectors import Lanes

REFERENCE_TEMPERATURE = 10.0  # °C


@inline
def decay_rate(base_rate: float, q10: float, temperature: float) -> float:
    """The Q10 equation: the share of a pool lost in a year at `temperature` °C."""
    return min(1.0, base_rate * math.pow(q10, (temperature - REFERENCE_TEMPERATURE) / 10.0))


@kernel
def set_decay_rates(parameters: Decay, year: int) -> None:
    """Bring every ecoregion's rates to the temperature of `year`."""
    for ecoregion, temperature in enumerate(
        parameters.temperature[row_of_year(parameters.years, year)]
    ):
        if temperature == parameters.current_temperature[ecoregion]:
            continue
        parameters.current_temperature[ecoregion] = temperature
        for rates in parameters.rates[ecoregion]:
            for pool in range(POOLS):
                base_rate, q10 = rates.base_rate[pool], rates.q10[pool]
                rates.decay_rate[pool] = decay_rate(base_rate, q10, temperature)


@inline
def _lose(amount: Lanes, rate: Lanes, to_air: float) -> tuple[Lanes, Lanes, Lanes]:
    """What a pool keeps, what goes to the air, and what goes to a slow pool."""
    loss = amount * rate
    return amount - loss, loss * to_air, loss - loss * to_air


@inline
def decay(
    carbon: Lanes, litter: Parts, rates: Record, settings: Record
) -> tuple[tuple[Lanes, ...], Lanes, tuple[Lanes, ...]]:
    """Feed the pools their litter, and decay them.

    Returns the ten pools, the carbon respired, and the decay columns of log_Flux.
    """
    merchantable, foliage, other_wood, coarse, fine = litter
    rate, to_air = rates.decay_rate, settings.to_air
    stems = carbon[Pool.STEM_SNAG.value] * settings.stem_fall
    branches = carbon[Pool.OTHER_SNAG.value] * settings.branch_fall
    fine_above, coarse_above = fine * settings.fine_above, coarse * settings.coarse_above
    fallen = other_wood * rates.non_merchantable_share

    def lose(pool: int, gain: Lanes) -> tuple[Lanes, Lanes, Lanes]:
        return _lose(carbon[pool] + gain, rate[pool], to_air[pool])

    leaves = lose(Pool.VERY_FAST_ABOVE.value, foliage + fine_above)
    fine_roots = lose(Pool.VERY_FAST_BELOW.value, fine - fine_above)
    twigs = lose(Pool.FAST_ABOVE.value, fallen + coarse_above + branches)
    roots = lose(Pool.FAST_BELOW.value, coarse - coarse_above)
    logs = lose(Pool.MEDIUM.value, stems)
    snags = lose(Pool.STEM_SNAG.value, merchantable - stems)
    limbs = lose(Pool.OTHER_SNAG.value, other_wood - fallen - branches)
    extra = lose(Pool.EXTRA.value, 0.0)

    humified = (leaves[2] + twigs[2]) + (logs[2] + snags[2]) + (limbs[2] + extra[2])
    floor = carbon[Pool.SLOW_ABOVE.value] + humified
    soil = carbon[Pool.SLOW_BELOW.value] + (fine_roots[2] + roots[2])
    floor_loss = floor * rate[Pool.SLOW_ABOVE.value]
    soil_loss = soil * rate[Pool.SLOW_BELOW.value]
    mixed = (floor - floor_loss) * settings.slow_mixing

    pools = (
        leaves[0], fine_roots[0], twigs[0], roots[0], logs[0], floor - floor_loss - mixed,
        soil - soil_loss + mixed, snags[0], limbs[0], extra[0],
    )  # fmt: skip
    fluxes = (
        leaves[1], leaves[2], fine_roots[1], fine_roots[2], twigs[1], twigs[2], roots[1], roots[2],
        logs[1], logs[2], floor_loss, mixed, soil_loss, 0.0 * soil, snags[1], snags[2], stems,
        limbs[1], limbs[2], branches, extra[1], extra[2],
    )  # fmt: skip
    fast = (leaves[1] + fine_roots[1]) + (twigs[1] + roots[1])
    woody = (logs[1] + snags[1]) + (limbs[1] + extra[1])
    return pools, fast + woody + (floor_loss + soil_loss), fluxes


@inline
def scaled(parts: Parts, factor: Lanes) -> Parts:
    first, second, third, fourth, fifth = parts
    return factor * first, factor * second, factor * third, factor * fourth, factor * fifth


@inline
def added(one: Parts, other: Parts) -> Parts:
    first, second, third, fourth, fifth = one
    return (
        first + other[0], second + other[1], third + other[2], fourth + other[3], fifth + other[4],
    )  # fmt: skip

"""A year of one species' ten dead pools, and their Q10 response (Kurz et al. 2009). In g C/m²."""

import math

from forcs_kernels.carbon.layout import FED_POOLS, SLOW_POOLS, UNLOGGED, Decay
from forcs_kernels.state.layout import (
    CARBON_FRACTION,
    Parts,
    Pool,
)
from forcs_kernels.support.arrays import Floats, Record
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.time_series import row_of_year
from forcs_kernels.support.vector_memory import load, store
from forcs_kernels.support.vectors import Lanes, lanes, total

REFERENCE_TEMPERATURE = 10.0  # °C
_ABOVE_GROUND = (1.0, 0.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0)  # of the `FED_POOLS`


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
            for place, pool in enumerate(FED_POOLS):
                rates.fed_rate[place] = decay_rate(
                    rates.base_rate[pool], rates.q10[pool], temperature
                )
            for place, pool in enumerate(SLOW_POOLS):
                rates.slow_rate[place] = decay_rate(
                    rates.base_rate[pool], rates.q10[pool], temperature
                )


@inline
def litter_carbon(tally: Record) -> Parts:
    """The carbon in a tally's litter."""
    mass, share = tally.litter, CARBON_FRACTION
    return share * mass[0], share * mass[1], share * mass[2], share * mass[3], share * mass[4]


@inline
def decay(
    carbon: Floats, litter: Parts, rates: Record, settings: Record, log: Floats, log_row: int
) -> tuple[Lanes, Lanes, float]:
    """Feed the ten pools of `carbon` their litter, and decay them.

    Returns what the `FED_POOLS` then hold and what they respired, and what the slow ones respired.
    Unless `log_row` is `UNLOGGED`, that row of `log` gets log_Flux's decay columns.
    """
    merchantable, foliage, other_wood, coarse, fine = litter
    stems = carbon[Pool.STEM_SNAG.value] * settings.stem_fall
    branches = carbon[Pool.OTHER_SNAG.value] * settings.branch_fall
    fine_above, coarse_above = fine * settings.fine_above, coarse * settings.coarse_above
    fallen = other_wood * rates.non_merchantable_share
    amount = lanes(
        carbon[Pool.VERY_FAST_ABOVE.value] + (foliage + fine_above),
        carbon[Pool.VERY_FAST_BELOW.value] + (fine - fine_above),
        carbon[Pool.FAST_ABOVE.value] + (fallen + coarse_above + branches),
        carbon[Pool.FAST_BELOW.value] + (coarse - coarse_above),
        carbon[Pool.MEDIUM.value] + stems,
        carbon[Pool.STEM_SNAG.value] + (merchantable - stems),
        carbon[Pool.OTHER_SNAG.value] + (other_wood - fallen - branches),
        carbon[Pool.EXTRA.value],
    )
    loss = amount * load(rates.fed_rate)
    kept, air = amount - loss, loss * load(settings.fed_to_air)
    humus = loss - air

    floor = carbon[Pool.SLOW_ABOVE.value] + total(humus * lanes(*_ABOVE_GROUND))
    soil = carbon[Pool.SLOW_BELOW.value] + (humus[1] + humus[3])
    floor_loss, soil_loss = floor * rates.slow_rate[0], soil * rates.slow_rate[1]
    mixed = (floor - floor_loss) * settings.slow_mixing
    store(carbon, lanes(kept[0], kept[1], kept[2], kept[3]))
    carbon[Pool.MEDIUM.value], carbon[Pool.STEM_SNAG.value] = kept[4], kept[5]
    carbon[Pool.OTHER_SNAG.value], carbon[Pool.EXTRA.value] = kept[6], kept[7]
    carbon[Pool.SLOW_ABOVE.value] = floor - floor_loss - mixed
    carbon[Pool.SLOW_BELOW.value] = soil - soil_loss + mixed

    if log_row != UNLOGGED:
        fluxes = lanes(
            air[0], humus[0], air[1], humus[1], air[2], humus[2], air[3], humus[3], air[4],
            humus[4], floor_loss, mixed, soil_loss, 0.0, air[5], humus[5], stems, air[6], humus[6],
            branches, air[7], humus[7],
        )  # fmt: skip
        store(log[log_row], fluxes)
    return kept, air, floor_loss + soil_loss

"""A year's growth limits, establishment and decay rates, from the time series."""

import math

from forcs_kernels.carbon.decay import decay_rate
from forcs_kernels.state.layout import POOLS, Forcing, Model
from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.compilation import inline, kernel, subroutine
from forcs_kernels.support.random_numbers import normal, substream


@inline
def _row_of_year(years: Integers, year: int) -> int:
    low, high = 0, len(years)
    while high - low > 1:
        middle = (low + high) // 2
        if years[middle] <= year:
            low = middle
        else:
            high = middle
    return low


@subroutine
def set_growth_limits(model: Model, forcing: Forcing, ecoregion: int, year: int, key: int) -> None:
    """Draw maximum ANPP and look up the other series, for one ecoregion."""
    row = _row_of_year(forcing.years, year)
    draws = substream(substream(key, year), ecoregion)
    largest = 0.0
    for species in range(model.traits.shape[1]):
        given, traits = forcing.values[row, ecoregion, species], model.traits[ecoregion, species]
        traits.max_anpp = given.anpp
        if given.anpp_deviation > 0:
            drawn = given.anpp + given.anpp_deviation * normal(draws, 2 * species)
            traits.max_anpp = max(0.0, drawn)
        traits.max_biomass = math.floor(given.max_biomass)
        traits.establishment = given.establishment
        largest = max(largest, traits.max_biomass)
    model.ecoregions[ecoregion].max_biomass = largest


@kernel
def set_year(model: Model, forcing: Forcing, year: int, key: int) -> None:
    """Bring the traits of every ecoregion in use to `year`."""
    row = _row_of_year(forcing.temperature_years, year)
    for ecoregion in range(len(model.ecoregions)):
        if not model.ecoregions[ecoregion].in_use:
            continue
        set_growth_limits(model, forcing, ecoregion, year, key)
        temperature = forcing.temperature[row, ecoregion]
        if temperature == model.ecoregions[ecoregion].temperature:
            continue
        model.ecoregions[ecoregion].temperature = temperature
        for species in range(model.traits.shape[1]):
            traits = model.traits[ecoregion, species]
            for pool in range(POOLS):
                traits.decay_rate[pool] = decay_rate(
                    traits.base_decay_rate[pool], traits.q10[pool], temperature
                )

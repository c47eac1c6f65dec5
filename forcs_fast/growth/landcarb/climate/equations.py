"""The CLIMATE module's equations. Water is in cm, temperatures in °C and foliage in Mg/ha."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from forcs_kernels.support.arrays import Floats

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LEAST_WATER = 0.01
_IN_LEAF = np.array([0.05] * 4 + [1.0] * 6 + [0.05] * 2)  # of deciduous plants, by month
_NEAR_SATURATION = 0.9


class Leaves(Protocol):
    @property
    def compensation_point(self) -> float: ...

    @property
    def extinction(self) -> float: ...


def daytime_temperature(mean: Floats, high: Floats) -> Floats:
    """MonTempDay."""
    return mean + 0.212 * (high - mean)


def temperature_index(daytime: Floats, least: float, most: float) -> Floats:
    """MonTempProdIndex: a parabola that is 1 midway between its two compensation points."""
    return np.maximum(0.0, (most - daytime) * (daytime - least)) / ((most - least) / 2) ** 2


def soil_capacity(stored_share: float, depth: float, rock_share: float) -> float:
    """SoilWaterMax (chapter 4), for a depth in cm."""
    return stored_share * depth * (1 - rock_share)


def full_foliage(plants: Sequence[Leaves], light: float) -> list[float]:
    """LayerFoliageMax: each layer, from the top, takes the light down to its compensation point."""
    foliage = []
    for plant in plants:
        passed = min(light, plant.compensation_point)
        foliage.append(math.log(light / passed) / plant.extinction)
        light = passed
    return foliage


def monthly_foliage(foliage: float, is_deciduous: bool) -> Floats:
    """The foliage that intercepts rain: 5% of deciduous plants', from November to April."""
    return foliage * (_IN_LEAF if is_deciduous else np.ones(len(DAYS)))


def canopy_interception(rain: Floats, foliage: Sequence[Floats], least: Sequence[float]) -> Floats:
    """MonCanInterception, from each layer's foliage and CanopyInterMin. At most all the rain."""
    falling = rain
    for mass, minimum in zip(foliage, least, strict=True):
        rate = minimum + (1 - minimum) * np.exp(-0.75 * falling)
        falling = np.maximum(0.0, falling - rain * rate * mass)
    return rain - falling


def vapour_pressure(temperature: Floats) -> Floats:
    """SatVapPres, in mbar."""
    curve = (0.00738 * temperature + 0.8072) ** 8
    return 33.8639 * (curve - 0.000019 * (1.8 * temperature + 48) + 0.001316)


def evaporation_constants(low: Floats, high: Floats, elevation: Floats) -> tuple[Floats, Floats]:
    """CT and TX, from the warmest month's temperatures and the elevation in m."""
    spread = np.maximum(1e-9, vapour_pressure(high) - vapour_pressure(low))
    return 1 / (38 - 2 * elevation / 305 + 380 / spread), 2.5 + 0.14 * spread + elevation / 550


def latent_heat(mean: Floats) -> Floats:
    """MonLatHeatVapor, in cal/g."""
    return 597 - 0.568 * mean


def evapotranspiration(mean: Floats, radiation: Floats, slope: Floats, offset: Floats) -> Floats:
    """MonPETTotal of twelve months, from radiation in cal/cm² a day, CT and TX."""
    return np.maximum(0.0, slope * (mean + offset) * radiation * DAYS / latent_heat(mean))


def potential_transpiration(total: Floats, intercepted: Floats, reduction: float | None) -> Floats:
    """MonPotenTrans. A PET_Reduction stands for all other evaporation, as in figure 3-5."""
    return np.maximum(0.0, total - intercepted) if reduction is None else total * (1 - reduction)


def transpiration(potential: Floats, last_moisture: Floats, foliage_share: float) -> Floats:
    """MonTranspiration, from last month's MoistProdIndex, and Foliage over FoliageMax."""
    return potential * last_moisture * foliage_share


def soil_water(old: Floats, throughfall: Floats, transpired: Floats, capacity: Floats) -> Floats:
    """MonSoilWat. What the soil cannot hold runs off."""
    return np.maximum(LEAST_WATER, np.minimum(capacity, old + throughfall - transpired))


def water_potential(
    water: Floats, capacity: Floats, asymptote: ArrayLike, limiting_share: ArrayLike
) -> Floats:
    """MonWaterPot, in MPa of suction. CorrTerm acts on all of it, as in figure 3-7."""
    suction = np.add(asymptote, np.multiply(limiting_share, capacity / water))
    return np.where(water >= _NEAR_SATURATION * capacity, 0.0, suction)


def moisture_index(potential: Floats) -> Floats:
    """MonMoistProdIndex, which is MonDroughtIndex: waterlogging has no effect."""
    return 1 - (1 - np.exp(-5 * potential)) ** 9


def production_index(temperature: Floats, moisture: Floats) -> Floats:
    """AnnualProdIndex, from the two indices of twelve months."""
    return np.asarray((temperature * moisture).mean(axis=-1))

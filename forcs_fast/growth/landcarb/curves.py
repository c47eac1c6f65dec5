"""The equations that depend on age or temperature alone, and so can be tabulated.

Chapters are those of the LANDCARB manual. Ages are in years and heights in metres.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from forcs_fast.growth.landcarb.parameter_folder.parameters import Plant
from forcs_kernels.support.arrays import Floats

CONSTRUCTION_COST = 0.25  # respiration per unit of NPP (chapter 19)
_ALL_BUT_ONE_PERCENT = 4.61  # time constants, as chapter 7 rounds ln 100
_ALL_BUT_FIVE_PERCENT = 3.0  # likewise, in chapter 8


def _rise(rate: float, time: ArrayLike) -> Floats:
    """`1 - exp(-rate time)`, and 0 before time 0."""
    return -np.expm1(-rate * np.maximum(0.0, time))


def first_class(colonisation_rate: float) -> float:
    """The share of the empty area that a year's age class takes (chapter 6)."""
    return -math.expm1(-colonisation_rate)


def filling_time(colonisation_rate: float) -> float:
    """The years in which a layer colonises all but 1% of the area."""
    return _ALL_BUT_ONE_PERCENT / colonisation_rate if colonisation_rate else math.inf


def respiration_rate(rate_at_10: ArrayLike, q10: ArrayLike, temperature: ArrayLike) -> Floats:
    """PartRespRate, at a yearly mean in °C."""
    return np.multiply(rate_at_10, np.power(q10, (np.asarray(temperature, float) - 10) / 10))


def autotrophic_respiration(maintenance: Floats, npp: Floats) -> Floats:
    """TotalRa (chapter 19). Nothing is built in a year of negative NPP."""
    return maintenance + CONSTRUCTION_COST * np.maximum(0.0, npp)


def dieout_rate(tree: Plant) -> float:
    """ExtRate."""
    return _ALL_BUT_ONE_PERCENT / (tree.max_age - tree.time_close)


def height(tree: Plant, age: ArrayLike) -> Floats:
    """TreeHeight (chapter 5)."""
    return tree.max_height * _rise(tree.height_rate, age) ** tree.height_shape


def hydraulic_loss(tree: Plant, heights: ArrayLike, most: float, shape: float) -> Floats:
    """GPPDecrease. `most` is its value at the greatest height."""
    return most * np.divide(heights, tree.max_height) ** shape


def all_aged(tree: Plant) -> tuple[Floats, Floats]:
    """An all-aged stand's ages, and their shares: even to TimeClose, then falling at ExtRate."""
    ages = np.arange(tree.time_close + 5 * (tree.max_age - tree.time_close))  # to 1e-10
    weights = 1 - _rise(dieout_rate(tree), ages - tree.time_close)
    return ages, weights / weights.sum()


def mean_height(tree: Plant) -> float:
    """Of an all-aged stand."""
    ages, shares = all_aged(tree)
    return float(np.sum(shares * height(tree, ages)))


def old_share(tree: Plant) -> float:
    """The share of an all-aged stand that is past TimeClose (chapter 9)."""
    ages, shares = all_aged(tree)
    return float(shares[ages >= tree.time_close].sum())


def canopy_spread(tree: Plant) -> float:
    """The deviation of height among those trees. Only they stand a full crown width apart."""
    ages, shares = all_aged(tree)
    heights, shares = height(tree, ages), shares * (ages >= tree.time_close)
    mean = np.average(heights, weights=shares)
    return math.sqrt(np.average((heights - mean) ** 2, weights=shares))


def height_spread(tree: Plant, age: Floats, age_classes: int) -> Floats:
    """A quarter of the height between the oldest and the youngest age class (chapter 5)."""
    return (height(tree, age) - height(tree, age - (age_classes - 1))) / 4


def unevenness(tree: Plant, age: Floats, window: float) -> Floats:
    """How far the canopy has become all-aged: 95% of the way within a window (chapter 5).

    It begins once half of the trees have stopped spreading, as in figure 7-1.
    """
    return _rise(_ALL_BUT_FIVE_PERCENT / max(1.0, window), age - tree.time_close - window / 2)


def open_fraction(spread: ArrayLike, crown_width: float) -> Floats:
    """OpenFraction (chapter 5)."""
    return 1 - np.arctan(np.divide(spread, crown_width)) * (2 / math.pi)


def infection(tree: Plant, time: ArrayLike, rate: float, shape: float) -> Floats:
    """ProbHeartRot, for one age class."""
    return _rise(rate, np.subtract(time, tree.heart_rot_lag)) ** shape


def second_generation(tree: Plant, released: ArrayLike, window: float) -> Floats:
    """PropSecondGenLT, by the years since the lower trees' release."""
    return _rise(dieout_rate(tree), np.subtract(released, tree.time_close + window)) ** 2


def second_generation_rot(tree: Plant, infection_rate: float) -> float:
    """RelHRForm2ndGen."""
    rate = dieout_rate(tree)
    years = _ALL_BUT_FIVE_PERCENT * (1 / rate - 1 / infection_rate) - tree.heart_rot_lag
    return float(_rise(rate, years) ** 2)


def rot_adjustment(relative_rot: float, second: Floats) -> Floats:
    """SecondGenHRAdjust, from RelHRForm2ndGen and PropSecondGenLT."""
    return relative_rot + (1 - relative_rot) * (1 - second)

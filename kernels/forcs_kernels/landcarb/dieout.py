"""LANDCARB's DIEOUT module (chapter 7 of its manual), and the shade among trees (chapter 5)."""

import math

from forcs_kernels.landcarb.layout import OLDEST
from forcs_kernels.support.arrays import Record
from forcs_kernels.support.compilation import inline
from forcs_kernels.support.vector_math import log

LEAST_AREA = 1e-30  # light and foliage are divided by the area


@inline
def time_there(age: int) -> int:
    """TimeThere, a year on."""
    return min(OLDEST, age + 1)


@inline
def closing(age: int, time_close: float, window: float) -> float:
    """The share of one age class that has stopped spreading. It rises evenly over the window."""
    return min(1.0, max(0.0, (age - time_close) / max(1.0, window)))


@inline
def upper_tree_area(area: float, age: int, release_age: float, dieout_share: float) -> float:
    """UpperTreeArea at `age`, from that of a year before. It shrinks once past `release_age`."""
    return max(LEAST_AREA, area * (1.0 - dieout_share * (age > release_age)))


@inline
def foliage_on_area(transmitted: float, extinction: float, area: float) -> float:
    """The foliage of upper trees that receive the light of their `area` alone.

    They absorb that share of what a whole canopy would, which lets `transmitted` through.
    """
    return log(1.0 - area * (1.0 - transmitted)) * (-1.0 / extinction)


@inline
def thinning_onset(onset: float, crowding: float, window: float) -> float:
    """How far self-thinning has set in, a year on. It takes a window of full `crowding`."""
    return min(1.0, onset + crowding * (1.0 / max(1.0, window)))


@inline
def area_kept(killed: float, closed: float) -> float:
    """The share of their area that upper trees keep when a share of them is `killed`.

    Those that can still spread fill the gaps.
    """
    return 1.0 - killed * closed


@inline
def open_fraction(upper: Record, canopy_spread: float, crown_width: float) -> float:
    """OpenFraction, the sky that taller neighbours leave, from the upper trees' row of `AGE`."""
    if upper.unevenness == 0:
        return upper.even_open_fraction
    spread = upper.height_spread + upper.unevenness * (canopy_spread - upper.height_spread)
    return 1.0 - math.atan(spread / crown_width) * (2.0 / math.pi)

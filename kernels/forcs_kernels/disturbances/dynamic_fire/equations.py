"""The Canadian Forest Fire Behavior Prediction System, as Dynamic Fire 3.0 applies it.

"FBP" numbers an equation of Forestry Canada's report ST-X-3 (1992). Rates of spread are in m/min,
wind speeds in km/h, and fuel in kg/m². Outside its range, an equation gives NaN.
"""

import math

from forcs_kernels.disturbances.dynamic_fire.layout import Surface
from forcs_kernels.support.compilation import inline, subroutine

Curve = tuple[float, float, float]  # a (m/min), b and c of `surface_rate`

MATTED_GRASS = (190.0, 0.0310, 1.4)  # O-1a
STANDING_GRASS = (250.0, 0.0350, 1.7)  # O-1b
LEAF_ON_FACTOR = 0.2  # of deciduous fuel's rate (FBP 28)
DEAD_FIR_BUILDUP = (0.8, 50.0)  # q, and the mean build-up index, of M-3 and M-4
PLANTATION_CROWN_BASE = 7  # m, of C-6
STEEPEST = 60  # per cent
HALF_SECTOR = math.pi / 8  # of the directions that one neighbour stands for
_WIND_EXPONENT = 0.05039  # h/km


@inline
def calm_spread_index(ffmc: float) -> float:
    """The initial spread index without wind, from the fine fuel moisture code (FBP 45, 46, 52)."""
    moisture = 147.2 * (101 - ffmc) / (59.5 + ffmc)
    return 0.208 * (91.9 * math.exp(-0.1386 * moisture) * (1 + moisture**5.31 / 4.93e7))


@inline
def wind_factor(speed: float) -> float:
    """What wind multiplies the initial spread index by (FBP 53, 53a)."""
    if speed <= 40:
        return math.exp(_WIND_EXPONENT * speed)
    return 12 * (1 - math.exp(-0.0818 * (speed - 28)))


@inline
def equivalent_wind(spread_index: float, calm_index: float) -> float:
    """The wind that would raise `calm_index` to `spread_index` (FBP 44)."""
    return math.log(spread_index / calm_index) / _WIND_EXPONENT


@inline
def surface_rate(curve: Curve, spread_index: float) -> float:
    """FBP 26."""
    a, b, c = curve
    return a * (1 - math.exp(-b * spread_index)) ** c


@inline
def spread_index_for(curve: Curve, rate: float) -> float:
    """The inverse of `surface_rate` (FBP 41 to 43)."""
    a, b, c = curve
    return math.log(1 - (rate / a) ** (1 / c)) / -b


@inline
def dead_fir_curve(dead_fir: float, is_green: bool) -> Curve:
    """M-4's if green and else M-3's, from the per cent of dead fir (FBP 29 to 34)."""
    if is_green:
        return 140 * math.exp(-35.5 / dead_fir), 0.0404, 3.02 * math.exp(-0.00714 * dead_fir)
    a, b = 170 * math.exp(-35 / dead_fir), 0.082 * math.exp(-36 / dead_fir)
    return a, b, 1.698 - 0.00303 * dead_fir


@inline
def curing_factor(curing: float) -> float:
    """What grass's rate is multiplied by, from the per cent that is cured (FBP 35)."""
    return 0.02 * curing - 1 if curing > 50 else 0.0


@inline
def slope_factor(slope: float) -> float:
    """What a slope in per cent multiplies the rate by (FBP 39)."""
    return math.exp(3.533 * (min(slope, STEEPEST) / 100) ** 1.2)


@inline
def net_wind(speed: float, to: float, slope_speed: float, uphill: float) -> tuple[float, float]:
    """The speed and direction of wind and slope together, in degrees from north (FBP 47 to 51)."""
    wind, rise = to * math.pi / 180, uphill * math.pi / 180
    east = speed * math.sin(wind) + slope_speed * math.sin(rise)
    north = speed * math.cos(wind) + slope_speed * math.cos(rise)
    net = math.sqrt(east * east + north * north)
    angle = math.acos(north / net) * 180 / math.pi if net > 0 else 0.0
    return net, 360 - angle if east < 0 else angle


@inline
def buildup_factor(buildup: float, q: float, mean_buildup: float) -> float:
    """What the build-up index multiplies the rate by (FBP 54)."""
    return math.exp(50 * math.log(q) * (1 / buildup - 1 / mean_buildup))


@inline
def length_to_breadth(speed: float, is_grass: bool) -> float:
    """Of a fire's ellipse (FBP 79 to 81)."""
    if is_grass:
        return 1.0 if speed < 1 else 1.1 + speed**0.464
    return 1 + 8.729 * (1 - math.exp(-0.030 * speed)) ** 2.155


@inline
def direction_factor(length_ratio: float, angle: float) -> float:
    """The share of the head fire's rate that holds `angle` radians off the wind.

    From its focus, an ellipse reaches (1 - e) / (1 - e cos angle) as far as it does ahead. Dynamic
    Fire multiplies that by its own ratio to the mean over the sector around `angle`.
    """
    eccentricity = math.sqrt(1 - 1 / (length_ratio * length_ratio))
    lean = eccentricity * math.cos(angle)
    reach = (1 - eccentricity) / (1 - lean)
    arc = math.atan2(math.sin(HALF_SECTOR), length_ratio * (math.cos(HALF_SECTOR) - lean))
    return reach * reach / ((1 - eccentricity) * length_ratio * arc / HALF_SECTOR)


@inline
def _burnt(most: float, rate: float, dryness: float) -> float:
    return max(0.0, most * (1 - math.exp(-rate * dryness)))


@subroutine
def surface_consumption(surface: int, ffmc: float, buildup: float) -> float:
    """FBP 9 to 25. Dynamic Fire has none for M-1 and M-2."""
    if surface == Surface.C1.value:
        return _burnt(1.5, 0.223, ffmc - 81)
    if surface in (Surface.C2.value, Surface.M3.value, Surface.M4.value):
        return _burnt(5.0, 0.0115, buildup)
    if surface in (Surface.C3.value, Surface.C4.value):
        return 5.0 * _burnt(1.0, 0.0164, buildup) ** 2.24
    if surface in (Surface.C5.value, Surface.C6.value):
        return 5.0 * _burnt(1.0, 0.0149, buildup) ** 2.48
    if surface == Surface.C7.value:
        return _burnt(2.0, 0.104, ffmc - 70) + _burnt(1.5, 0.0201, buildup)
    if surface == Surface.D1.value:
        return _burnt(1.5, 0.0183, buildup)
    if surface == Surface.S1.value:
        return _burnt(4.0, 0.025, buildup) + _burnt(4.0, 0.034, buildup)
    if surface == Surface.S2.value:
        return _burnt(10.0, 0.013, buildup) + _burnt(6.0, 0.060, buildup)
    if surface == Surface.S3.value:
        return _burnt(12.0, 0.0166, buildup) + _burnt(20.0, 0.021, buildup)
    return 0.3 if surface in (Surface.O1a.value, Surface.O1b.value) else 0.0


@inline
def critical_rate(crown_base: float, foliar_moisture: float, consumption: float) -> float:
    """The rate at which crowns catch, from their base in m and moisture in % (FBP 56, 57)."""
    intensity = 0.001 * crown_base**1.5 * (460 + 25.9 * foliar_moisture) ** 1.5  # kW/m
    return intensity / (300 * consumption)


@inline
def crown_fraction(rate: float, critical: float) -> float:
    """The share of crowns that burn (FBP 58). It is negative below the critical rate."""
    return 1 - math.exp(-0.23 * (rate - critical))


@inline
def crown_rate(spread_index: float, foliar_moisture: float) -> float:
    """In a conifer plantation (FBP 61, 64)."""
    effect = 1000 * (1.5 - 0.00275 * foliar_moisture) ** 4 / (460 + 25.9 * foliar_moisture)
    return surface_rate((60.0, 0.0497, 1.0), spread_index) * effect / 0.778


@inline
def severity_class(rate: float, critical: float, calibration: float) -> int:
    """Dynamic Fire's own: 1 to 5, or 0 where there is neither surface fuel nor a crown base."""
    burnt = crown_fraction(rate, critical)
    if burnt >= 0.1:
        return 5 if burnt >= 0.9 else 4 if burnt >= 0.495 else 3
    if math.isnan(burnt):
        return 0
    return 2 if rate >= calibration * (critical + 0.458) / 2 else 1

"""Means over replicates, shown to the precision that their spread allows."""

import math
from functools import cache

import numpy as np

from forcs_fast.report.page import number
from forcs_kernels.support.arrays import Floats

_NOISE = 1e-9  # equal values must show no spread


@cache
def t_quantile(freedom: int) -> float:
    """Student's 97.5% point. With t = sqrt(freedom) tan(a), the density is a power of cos(a)."""
    angles = np.linspace(0, math.atan(1e12 if freedom < 100 else 12 / math.sqrt(freedom)), 50_001)
    area = np.append(0, np.cumsum(np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1)))
    return math.sqrt(freedom) * math.tan(np.interp(0.95 * area[-1], area, angles))


def deviation(values: Floats) -> Floats:
    """Over the first axis. It is 0 for one replicate."""
    if len(values) < 2:
        return np.zeros(values.shape[1:])
    spread = (values - values[0]).std(axis=0, ddof=1)
    return np.where(spread < _NOISE, 0.0, spread)


def margin(values: Floats) -> Floats:
    """Half the width of the mean's 95% interval."""
    return deviation(values) * t_quantile(max(1, len(values) - 1)) / math.sqrt(len(values))


def rounded(value: float, spread: float, *, signed: bool = False) -> str:
    """To the place of the spread's second digit."""
    if not spread:
        return number(round(value, 9) + 0.0, signed=signed)
    places = 1 - math.floor(math.log10(float(f"{spread:.1e}")))
    return f"{round(value, places) + 0.0:{'+' * signed},.{max(0, places)}f}"


def with_spread(values: Floats, spread: float, *, signed: bool = False) -> str:
    mean = rounded(float(values.mean()), spread, signed=signed)
    return f"{mean} ± {rounded(spread, spread) if spread else 0}" if len(values) > 1 else mean

"""Dynamic Fire's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

from forcs_fast.scenario.outputs import LogFile
from forcs_fast.scenario.plugins import Extension
from forcs_kernels.disturbances.dynamic_fire.layout import Weather
from forcs_kernels.support.arrays import Integers, Records


@dataclass(frozen=True, kw_only=True, eq=False)
class DynamicFire(Extension):
    wipes_severities = True

    by_size: bool  # else by duration
    uses_buildup: bool
    randomizer: int  # how many bins a fire's weather may be from its size
    calibration: float  # of severity
    regions: Records  # of `REGION`
    region_maps: Mapping[int, bytes]  # by the year from which each holds, from 0 up; compressed
    weather: Mapping[int, Weather]  # likewise
    slope: Integers | None  # per cell, in per cent; None for flat ground
    uphill: Integers | None  # degrees from north
    seasons: Records  # of `SEASON`
    fuel_types: Records  # of `FUEL_TYPE`, by index
    damage: tuple[tuple[float, int], ...]  # share of longevity, and severity less tolerance
    tolerance: Mapping[int, int]  # by species, in place of the scenario's
    severity_map: str
    year_map: str
    event_log: LogFile
    summary_log: LogFile

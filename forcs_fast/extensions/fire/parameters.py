"""Fire's parameters."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from forcs_fast.extensions import natural
from forcs_fast.scenario.outputs import LogFile
from forcs_fast.scenario.plugins import Extension
from forcs_fast.scenario.scenario import Scenario
from forcs_kernels.disturbances.fire_spread import SEVERITIES
from forcs_kernels.disturbances.mortality import Vulnerability
from forcs_kernels.support.arrays import Floats, Integers, Records


@dataclass(frozen=True, kw_only=True, eq=False)
class Fire(Extension):
    is_version_8: bool
    regions: Records  # of `REGION`
    ignition: Floats  # per region, the chance in a cell and year
    map_years: tuple[int, ...]  # from which each map of regions holds; the first is 0
    region_maps: tuple[bytes, ...]  # compressed, since there may be one for every year
    damage: tuple[tuple[float, int], ...]  # share of longevity, and severity less tolerance
    tolerance: Mapping[int, int]  # by species, in place of the scenario's
    severity_map: str
    event_log: LogFile
    summary_log: LogFile

    def vulnerability(self, scenario: Scenario) -> Vulnerability:
        """A grade is the least severity that kills a cohort; resistance is minus the severity."""
        shares = natural.relative_ages(scenario)
        tolerance = np.array(
            [
                [self.tolerance.get(index, species.fire_tolerance)]
                for index, species in enumerate(scenario.species)
            ]
        )
        grade = np.full(shares.shape, SEVERITIES, np.int16)
        for oldest, difference in self.damage:
            enough = np.clip(tolerance + difference, 1, SEVERITIES).astype(np.int16)
            np.minimum(grade, enough, out=grade, where=shares <= np.float32(oldest))
        return Vulnerability(grade, 1.0 - np.arange(SEVERITIES + 1, dtype=np.float64))


def pack_regions(region_of: Integers) -> bytes:
    return zlib.compress(region_of.astype(np.uint16).tobytes(), 1)

"""The parameters of the biomass outputs."""

from dataclasses import dataclass

from forcs_fast.scenario.plugins import Extension
from forcs_kernels.state.layout import Pool

# As ForCS 4 hands them over: carbon, where other succession extensions give dry mass.
_LITTER = (Pool.VERY_FAST_ABOVE, Pool.VERY_FAST_BELOW)
DEAD_POOLS = {"woody": tuple(pool for pool in Pool if pool not in _LITTER), "non-woody": _LITTER}


@dataclass(frozen=True, kw_only=True, eq=False)
class OutputBiomass(Extension):
    species_count: int
    live_maps: dict[int, str]  # by species
    dead_maps: dict[str, str]

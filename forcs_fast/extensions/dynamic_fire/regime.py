"""Dynamic Fire under a regime spin-up."""

from dataclasses import replace

from forcs_fast.extensions.dynamic_fire.parameters import DynamicFire
from forcs_fast.extensions.fire.parameters import in_force


def hold_still(fire: DynamicFire, duration: int) -> tuple[DynamicFire, list[str]]:
    regions, weather = in_force(fire.region_maps, 0), in_force(fire.weather, 0)
    return replace(fire, region_maps={0: regions}, weather={0: weather}), []

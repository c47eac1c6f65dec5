"""Fire under a regime spin-up."""

from dataclasses import replace

from forcs_fast.extensions.fire.parameters import Fire, in_force


def hold_still(fire: Fire, duration: int) -> tuple[Fire, list[str]]:
    return replace(fire, region_maps={0: in_force(fire.region_maps, 0)}), []

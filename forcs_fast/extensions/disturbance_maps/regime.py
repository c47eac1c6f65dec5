"""Mapped events under a regime spin-up."""

from forcs_fast.extensions.disturbance_maps.parameters import DisturbanceMaps


def hold_still(maps: DisturbanceMaps, duration: int) -> tuple[None, list[str]]:
    return None, [f"the regime leaves out {maps.name}, whose events each happen only once"]

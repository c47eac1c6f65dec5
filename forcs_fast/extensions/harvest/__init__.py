"""Biomass Harvest and Base Harvest."""

from forcs_fast.extensions.harvest.reader import BASE_HARVEST, BIOMASS_HARVEST, read

NAMES = (BIOMASS_HARVEST, BASE_HARVEST)
__all__ = ["NAMES", "read"]

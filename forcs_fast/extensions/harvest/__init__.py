"""Biomass Harvest and Base Harvest."""

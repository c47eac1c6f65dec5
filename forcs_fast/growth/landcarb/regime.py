"""LANDCARB's growth under a regime spin-up."""

from dataclasses import replace

from forcs_fast.growth.landcarb.parameters import LayeredGrowth


def hold_still(model: LayeredGrowth, duration: int) -> tuple[LayeredGrowth, list[str]]:
    """A production index that goes by stand age is no condition of a year, and stays."""
    if model.climate is not None:
        model = replace(model, climate=model.climate.until(0))
    if model.production is None or model.calendar_year is None:
        return model, []
    return replace(model, production=model.production.until(model.calendar_year)), []

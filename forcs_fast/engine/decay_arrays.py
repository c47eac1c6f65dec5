"""The dead pools' parameters, and the working arrays of their year, as the kernels take them."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from forcs_fast.scenario.compat import Compatibility
from forcs_fast.scenario.scenario import Scenario
from forcs_kernels.carbon import layout
from forcs_kernels.state.layout import BLOCK_CELLS
from forcs_kernels.support.arrays import Records, aligned


def resolve_decay(scenario: Scenario, switches: Compatibility) -> layout.Decay:
    parameters = scenario.parameters
    shares = SimpleNamespace(fed_to_air=parameters.to_air.take(layout.FED_POOLS))
    settings = settings_of(layout.DECAY_SETTINGS, shares, switches, parameters)
    if switches.roots_split_in_half:
        settings["fine_above"] = settings["coarse_above"] = 0.5
    rates = np.zeros(parameters.decay_rate.shape[:2], layout.RATES)
    rates["non_merchantable_share"] = [each.non_merchantable_share for each in scenario.species]
    rates["base_rate"], rates["q10"] = parameters.decay_rate, parameters.q10
    rates["initial_carbon"] = parameters.initial_carbon
    series, unset = parameters.temperature, np.full(len(rates), np.nan)
    return layout.Decay(settings, rates, series.years.copy(), series.values.copy(), unset)


def settings_of(dtype: np.dtype[Any], *sources: object) -> Records:
    """One record, each of whose fields is the attribute of that name of one of `sources`."""
    values = (
        next(getattr(source, name) for source in sources if hasattr(source, name))
        for name in dtype.names or ()
    )
    return np.array([tuple(values)], dtype)


def new_block_tally(scenario: Scenario) -> layout.BlockTally:
    slots = min(BLOCK_CELLS, scenario.grid.cells)
    tallies = aligned(slots * len(scenario.species), layout.TALLY)
    return layout.BlockTally(
        tallies,
        aligned(slots, float),
        aligned(slots, float),
        tallies.view(layout.TALLY_NUMBERS),
        aligned(len(scenario.species), layout.SPECIES_SUMS),
    )

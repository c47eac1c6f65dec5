"""Year 0 under LANDCARB: each community's stand is grown from bare ground, and feeds its soil.

Here a cell is one distinct pair of community and ecoregion.
"""

from forcs_kernels.carbon.layout import Decay
from forcs_kernels.carbon.soil_spinup import Rotations, Soil, add_fuel, decay_years, spin_up_soil
from forcs_kernels.landcarb.killing import parts_of, show_cohorts, tally_litter
from forcs_kernels.landcarb.layers import colonise, grow_cell, species_of
from forcs_kernels.landcarb.layout import ABSENT, LAYERS, Rules, Stands
from forcs_kernels.state.layout import Cohorts, DeadPools
from forcs_kernels.state.storage import items_of
from forcs_kernels.support.arrays import Integers, Records
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import clear_items
from forcs_kernels.support.scheduling import claimed


@inline
def _place_of(pools: DeadPools, cell: int, species: int) -> int:
    """Which of a cell's rows of dead pools is that of a species that it holds."""
    place = 0
    while items_of(pools, cell)[place].species != species:
        place += 1
    return place


@kernel
def spin_up(
    queue: Integers,
    ecoregions: Integers,
    ages: Integers,
    stands: Stands,
    rules: Rules,
    decay: Decay,
    soil: Soil,
    cohorts: Cohorts,
    pools: DeadPools,
    fluxes: Records,
    litter: Records,
    rotations: Rotations,
) -> None:
    """Grow bare `stands` to their `ages`, and fill `cohorts` and `pools`, a cell an item.

    A cell with an age above 0 has pools for all four layers. `litter` is scratch, laid out as
    `spin_up_soil` says.
    """
    for cell in claimed(queue):
        ecoregion, oldest, clock = ecoregions[cell] + 0, ages[cell] + 0, stands.clock[cell]
        span = oldest + 2
        clear_items(litter[: pools.count[cell] * span])
        for age in range(1, oldest + 1):
            colonise(stands, cell, rules.habitats[ecoregion])
            grow_cell(stands, cell, rules, rules.habitats[ecoregion], age - oldest, fluxes[0])
            for layer in range(LAYERS):
                row = span * _place_of(pools, cell, species_of(clock, layer, rules)) + age
                tally_litter(litter[row], fluxes[0], layer)
        for layer in range(LAYERS):
            if clock.age[layer] != ABSENT:  # what ends a rotation kills every layer
                row = span * _place_of(pools, cell, species_of(clock, layer, rules)) + oldest + 1
                add_fuel(litter[row], parts_of(stands.mass[cell], layer, 1.0))
        spin_up_soil(pools, cell, ecoregion, oldest, litter, decay, soil, rotations)
        for place, own in enumerate(items_of(pools, cell)):
            rates = decay.rates[ecoregion, own.species]
            decay_years(own, litter[span * place :], oldest + 1, rates, decay)
        show_cohorts(stands, cell, cohorts)

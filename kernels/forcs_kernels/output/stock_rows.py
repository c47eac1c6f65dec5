"""Rows of the stock tables, from the state. In g C/m²."""

from forcs_kernels.forcs.parts import root_class, whole_cohort
from forcs_kernels.state.layout import CARBON_FRACTION, POOLS, DeadPools, Model, Rows, State
from forcs_kernels.support.compilation import kernel


@kernel
def cohort_rows(state: State, model: Model, first: int, end: int, rows: Rows) -> None:
    """Wood, foliage, coarse and fine roots of each cohort in cells `first` to `end`."""
    cohorts, (keys, values) = state.cohorts, rows
    row = 0
    for cell in range(first, end):
        for item in range(cohorts.start[cell], cohorts.start[cell] + cohorts.count[cell]):
            species, biomass = cohorts.species[item], cohorts.biomass[item] + 0
            traits = model.traits[state.sites[cell].ecoregion, species]
            parts = whole_cohort(biomass, 0.0, root_class(model.roots, traits, float(biomass)))
            keys[row, 0], keys[row, 1], keys[row, 2] = cell, species, cohorts.age[item]
            columns = (parts[2], parts[1], parts[3], parts[4])
            for column in range(len(columns)):
                values[row, column] = CARBON_FRACTION * columns[column]
            row += 1


@kernel
def pool_rows(pools: DeadPools, first: int, end: int, rows: Rows) -> None:
    """The ten pools of each species in cells `first` to `end`."""
    keys, values = rows
    row = 0
    for cell in range(first, end):
        for item in range(pools.start[cell], pools.start[cell] + pools.count[cell]):
            keys[row, 0], keys[row, 1], keys[row, 2] = cell, pools.species[item], 0
            for pool in range(POOLS):
                values[row, pool] = pools.carbon[item, pool]
            row += 1

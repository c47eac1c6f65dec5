"""A cohort's foliage, wood and roots, from its aboveground biomass. All in g/m²."""

from forcs_kernels.forcs.root_turnover import root_class
from forcs_kernels.state.layout import CARBON_FRACTION, Model, Parts, Rows, State
from forcs_kernels.support.arrays import Record
from forcs_kernels.support.compilation import inline, kernel


@inline
def foliage_of(biomass: int) -> int:
    return biomass // 10


@inline
def split(
    wood: float, foliage: float, merchantable_share: float, roots: float, fine_share: float
) -> Parts:
    """The five parts, from wood, foliage and total roots."""
    merchantable, fine = wood * merchantable_share, roots * fine_share
    return merchantable, foliage, wood - merchantable, roots - fine, fine


@inline
def whole_cohort(biomass: int, merchantable_share: float, root_row: Record) -> Parts:
    """All the parts of a cohort."""
    foliage = float(foliage_of(biomass))
    roots = biomass * root_row.ratio
    return split(biomass - foliage, foliage, merchantable_share, roots, root_row.fine_share)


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

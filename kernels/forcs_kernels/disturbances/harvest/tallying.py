"""Adding up a year's cuts, for the logs."""

from forcs_kernels.disturbances.harvest.layout import Columns, Felling
from forcs_kernels.state.layout import Floats, Integers
from forcs_kernels.support.compilation import kernel
from forcs_kernels.support.intrinsics import unsigned


@kernel
def tally(felling: Felling, row_of: Integers, at: Columns, tonnes: float, rows: Floats) -> None:
    """Add each cell to `row_of` its entry, if that is one of `rows`. One g/m² is `tonnes` Mg."""
    for index in range(len(felling.cells)):
        number = row_of[felling.entry[index]]
        if not 0 <= number < len(rows):
            continue
        row = unsigned(number)
        cohorts = complete = biomass = 0
        for item in range(unsigned(felling.bounds[index]), unsigned(felling.bounds[index + 1])):
            removed, is_complete = felling.removed[item], felling.shares[item] >= 1
            is_cut, species = is_complete | (removed > 0), felling.species[item]
            cohorts, complete, biomass = cohorts + is_cut, complete + is_complete, biomass + removed
            if species < at.species:
                rows[row, unsigned(at.species_cohorts + species)] += is_cut
                if at.biomass >= 0:
                    rows[row, unsigned(at.species_biomass + species)] += removed * tonnes
        rows[row, at.damaged_cells] += cohorts > 0
        if at.complete >= 0:
            rows[row, at.complete] += complete
        if at.biomass >= 0:
            rows[row, at.partial] += cohorts - complete
            rows[row, at.biomass] += biomass * tonnes

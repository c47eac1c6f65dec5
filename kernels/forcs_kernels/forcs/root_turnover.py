"""A cohort's roots, and what it sheds of them, from its aboveground biomass. In g/m²."""

from forcs_kernels.support.arrays import Record, Records
from forcs_kernels.support.compilation import inline
from forcs_kernels.support.intrinsics import unsigned


@inline
def root_class(roots: Records, traits: Record, biomass: float) -> Record:
    """The RootDynamics row that holds at `biomass`."""
    index = traits.first_root_class + 0
    while biomass >= roots[unsigned(index)].limit:
        index += 1
    return roots[unsigned(index)]


@inline
def root_turnover(biomass: float, root_row: Record) -> tuple[float, float]:
    """The coarse and fine roots that a cohort sheds in a year."""
    return biomass * root_row.coarse_shed, biomass * root_row.fine_shed

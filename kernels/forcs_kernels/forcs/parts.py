"""A cohort's foliage, wood and roots, from its aboveground biomass. All in g/m²."""

from forcs_kernels.state.layout import Parts, Record, Records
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


@inline
def root_turnover(biomass: float, root_row: Record) -> tuple[float, float]:
    """The coarse and fine roots that a cohort sheds in a year."""
    return biomass * root_row.coarse_shed, biomass * root_row.fine_shed

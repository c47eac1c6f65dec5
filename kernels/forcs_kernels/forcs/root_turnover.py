"""A cohort's roots, and what it sheds of them, from its aboveground biomass. In g/m²."""

from forcs_kernels.support.arrays import Record, Records
from forcs_kernels.support.compilation import inline
from forcs_kernels.support.vector_memory import gather
from forcs_kernels.support.vectors import Lanes, flag_bits, where


@inline
def root_class(roots: Records, growth_row: Lanes, biomass: Lanes) -> Record:
    """The RootDynamics row that holds at `biomass`. `growth_row` counts ecoregions and species."""
    index = growth_row + 0
    while flag_bits(biomass >= gather(roots, index).limit):
        index += (biomass >= gather(roots, index).limit) * (roots.shape[1] * roots.shape[2])
    return gather(roots, index)


@inline
def root_turnover(biomass: Lanes, roots: Record) -> tuple[Lanes, Lanes]:
    """The coarse and fine roots that a cohort of that class of `roots` sheds in a year."""
    return biomass * roots.coarse_shed, biomass * roots.fine_shed


@inline
def root_litter(before: Lanes, old: Record, after: Lanes, new: Record) -> tuple[Lanes, Lanes]:
    """Coarse and fine roots that die: the turnover, and those that a shrinking cohort loses."""
    coarse, fine = root_turnover(after, new)
    lost = where(after < before, max(0.0, before * old.ratio - after * new.ratio), 0.0)
    return coarse + (lost - lost * old.fine_share), fine + lost * old.fine_share

"""A cohort's roots, and what it sheds of them, from its aboveground biomass. In g/m²."""

from forcs_kernels.forcs.layout import ROOT_LIMITS
from forcs_kernels.support.arrays import Record, Records
from forcs_kernels.support.compilation import inline
from forcs_kernels.support.vector_memory import gather
from forcs_kernels.support.vectors import Lanes, where

_LIMITS = len(ROOT_LIMITS)


@inline
def _passed(biomass: Lanes, roots: Record, step: int) -> Lanes:
    """`step` for each of the class's limits that `biomass` has reached."""
    passed = where(biomass >= roots.second_limit, 2 * step, where(biomass >= roots.limit, step, 0))
    passed = where(biomass >= roots.third_limit, 3 * step, passed)
    return where(biomass >= roots.fourth_limit, 4 * step, passed)


@inline
def root_rows(roots: Records, growth_row: Lanes, one: Lanes, other: Lanes) -> tuple[Lanes, Lanes]:
    """Where `roots` has the classes of two biomasses. `growth_row` is an ecoregion's species."""
    step, first, second = roots.shape[1] * roots.shape[2], growth_row + 0, growth_row + 0
    for start in range(0, len(roots) - 1, _LIMITS):
        limits = gather(roots, growth_row + start * step)
        first, second = first + _passed(one, limits, step), second + _passed(other, limits, step)
    return first, second


@inline
def root_class(roots: Records, growth_row: Lanes, biomass: Lanes) -> Record:
    """The RootDynamics row that holds at `biomass`."""
    return gather(roots, root_rows(roots, growth_row, biomass, biomass)[0])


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

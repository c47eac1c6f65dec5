"""What a disturbance takes from ForCS's cohorts."""

from forcs_kernels.carbon.transfers import (
    DISTURBED_CELLS,
    Disturbance,
    book_killed,
    pending_of,
    reach_cell,
)
from forcs_kernels.forcs.merge_order import CohortList, order_ties
from forcs_kernels.forcs.parts import foliage_of, split, whole_cohort
from forcs_kernels.forcs.root_turnover import root_class
from forcs_kernels.forcs.succession import survey_canopy
from forcs_kernels.state.layout import CARBON_FRACTION, Kind, Model, Parts, PostFire, State
from forcs_kernels.support.arrays import Integers, Record, Records
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.scheduling import claimed


@inline
def _partial_cut(
    model: Model, traits: Record, biomass: int, removed: int, merchantable_share: float
) -> tuple[Parts, float]:
    """The parts that die, and the rise in roots where less biomass has more of them (g/m²)."""
    foliage = foliage_of(biomass) * (removed / biomass)
    if model.settings[0].cut_roots_by_removed_biomass:
        row = root_class(model.roots, traits, float(removed))
        fall = removed * row.ratio
    else:
        row, left = root_class(model.roots, traits, float(biomass)), float(biomass - removed)
        fall = biomass * row.ratio - left * root_class(model.roots, traits, left).ratio
    parts = split(removed - foliage, foliage, merchantable_share, max(0.0, fall), row.fine_share)
    return parts, max(0.0, -fall)


@inline
def _trigger_regeneration(pending: Record, traits: Record, age: int, by_fire: bool) -> None:
    if by_fire and traits.post_fire == PostFire.SEROTINY.value and age >= traits.maturity:
        pending.serotinous = True
    can_sprout = not by_fire or traits.post_fire == PostFire.RESPROUT.value
    if can_sprout and traits.min_sprout_age <= age <= traits.max_sprout_age:
        pending.resprouting = True


@inline
def _kill_in_cell(
    state: State, model: Model, event: Disturbance, index: int, matrix: Record, visit: Integers
) -> None:
    cohorts, cell = state.cohorts, event.cells[index]
    first, count = cohorts.start[cell], cohorts.count[cell]
    end, changed = first, False
    for offset in range(count):
        item = event.bounds[index] + offset
        species, age = cohorts.species[first + offset], cohorts.age[first + offset]
        biomass, share = cohorts.biomass[first + offset] + 0, event.share[item]
        removed = event.removed[item] = int(biomass * share)
        if share >= 1 or removed > 0:
            changed = True
            traits = model.traits[state.sites[cell].ecoregion, species]
            pending = pending_of(state, cell, species)
            merchantable_share = model.ages[species, age].merchantable_share
            if share >= 1:
                row = root_class(model.roots, traits, float(biomass))
                killed = whole_cohort(biomass, merchantable_share, row)
                _trigger_regeneration(pending, traits, age, matrix.kind == Kind.FIRE.value)
            else:
                killed, rise = _partial_cut(model, traits, biomass, removed, merchantable_share)
                pending.root_growth += CARBON_FRACTION * rise
            book_killed(state, event, item, cell, species, killed, matrix)
        if share < 1:
            cohorts.species[end], cohorts.age[end] = species, age
            cohorts.biomass[end] = biomass - removed
            end += 1
    cohorts.count[cell] = end - first
    if model.settings[0].merge_order and end - first < count:
        survivors = CohortList(cohorts.species, cohorts.age, cohorts.biomass)
        order_ties(survivors, first, end, first, state.pools, cell, visit)
    if changed:
        survey_canopy(state, model, cell)


@kernel
def kill(
    queue: Integers,
    state: State,
    model: Model,
    matrices: Records,
    event: Disturbance,
    visit: Integers,
) -> None:
    """Apply an event, `DISTURBED_CELLS` cells an item, once its cells have pending rows."""
    for item in claimed(queue):
        for index in range(
            item * DISTURBED_CELLS, min(len(event.cells), (item + 1) * DISTURBED_CELLS)
        ):
            matrix = matrices[event.matrix[index]]
            reach_cell(state, event, index, matrix)
            _kill_in_cell(state, model, event, index, matrix, visit)

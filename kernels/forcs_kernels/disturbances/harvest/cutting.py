"""The share that a cut takes of each cohort, and the sums of that for the logs."""

from forcs_kernels.disturbances.harvest.layout import CHUNK_CELLS, Columns, Felling, Rules, Selector
from forcs_kernels.state.layout import Cohorts
from forcs_kernels.support.arrays import Floats, Integers, Record
from forcs_kernels.support.compilation import inline, kernel, subroutine
from forcs_kernels.support.intrinsics import unsigned
from forcs_kernels.support.scheduling import claimed


@subroutine
def _takes_by_place(species: Integers, first: int, end: int, item: int, rule: Record) -> bool:
    """Whether a cohort is cut for its place among those of its species."""
    older = younger = 0
    for other in range(first, end):
        is_kin = species[unsigned(other)] == species[unsigned(item)]
        older += is_kin & (other < item)
        younger += is_kin & (other > item)
    if rule.selector == Selector.OLDEST.value:
        return older == 0
    if rule.selector == Selector.YOUNGEST.value:
        return younger == 0
    if rule.selector == Selector.ALL_EXCEPT_OLDEST.value:
        return older > 0
    if rule.selector == Selector.ALL_EXCEPT_YOUNGEST.value:
        return younger > 0
    return (younger + 1) % rule.every == 0


@inline
def _share(cohorts: Cohorts, rules: Rules, cut: int, first: int, end: int, item: int) -> float:
    rule = rules.species[unsigned(cut), cohorts.species[unsigned(item)]]
    if rule.selector != Selector.AGES.value:
        return 1.0 if _takes_by_place(cohorts.species, first, end, item, rule) else 0.0
    age = cohorts.age[unsigned(item)]
    for index in range(rule.first_range, rule.end_range):
        ages = rules.ranges[unsigned(index)]
        if age <= ages.oldest:
            return ages.share if age >= ages.youngest else 0.0
    return 0.0


@inline
def would_damage(cohorts: Cohorts, rules: Rules, cut: int, cell: int) -> bool:
    """Whether a cut would remove anything from a cell."""
    first = cohorts.start[cell]
    end = first + cohorts.count[cell]
    for item in range(first, end):
        share = _share(cohorts, rules, cut, first, end, item)
        if share >= 1 or share * cohorts.biomass[item] >= 1:
            return True
    return False


@kernel
def fill_shares(queue: Integers, cohorts: Cohorts, rules: Rules, felling: Felling) -> None:
    """Fill a felling's shares and species, `CHUNK_CELLS` cells an item."""
    cells, bounds = felling.cells, felling.bounds
    for chunk in claimed(queue):
        for index in range(chunk * CHUNK_CELLS, min(len(cells), (chunk + 1) * CHUNK_CELLS)):
            first, cut = cohorts.start[cells[index]], felling.cuts[index] + 0
            end, shift = first + bounds[index + 1] - bounds[index], bounds[index] - first
            for item in range(first, end):
                place = unsigned(item + shift)
                felling.species[place] = cohorts.species[unsigned(item)]
                felling.shares[place] = _share(cohorts, rules, cut, first, end, item)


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

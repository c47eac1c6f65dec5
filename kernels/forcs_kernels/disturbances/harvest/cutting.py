"""The share that a cut takes of each cohort, and the sums of that for the logs."""

from forcs_kernels.disturbances.harvest.layout import CHUNK_CELLS, Columns, Felling, Rules, Selector
from forcs_kernels.state.layout import Cohorts
from forcs_kernels.state.storage import items_of
from forcs_kernels.support.arrays import Floats, Integers, Record, Records
from forcs_kernels.support.compilation import inline, kernel, subroutine
from forcs_kernels.support.intrinsics import unsigned
from forcs_kernels.support.scheduling import claimed


@subroutine
def _takes_by_place(cohorts: Records, place: int, rule: Record) -> bool:
    """Whether a cohort is cut for its place among those of its species."""
    older = younger = 0
    for other, cohort in enumerate(cohorts):
        is_kin = cohort.species == cohorts[unsigned(place)].species
        older += is_kin & (other < place)
        younger += is_kin & (other > place)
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
def _share(cohorts: Records, place: int, rules: Rules, cut: int) -> float:
    """`cohorts` are those of one cell."""
    rule = rules.species[unsigned(cut), cohorts[unsigned(place)].species]
    if rule.selector != Selector.AGES.value:
        return 1.0 if _takes_by_place(cohorts, place, rule) else 0.0
    age = cohorts[unsigned(place)].age
    for index in range(rule.first_range, rule.end_range):
        ages = rules.ranges[unsigned(index)]
        if age <= ages.oldest:
            return ages.share if age >= ages.youngest else 0.0
    return 0.0


@inline
def would_damage(cohorts: Cohorts, rules: Rules, cut: int, cell: int) -> bool:
    """Whether a cut would remove anything from a cell."""
    own = items_of(cohorts, cell)
    for place, cohort in enumerate(own):
        share = _share(own, place, rules, cut)
        if share >= 1 or share * cohort.biomass >= 1:
            return True
    return False


@kernel
def fill_shares(queue: Integers, cohorts: Cohorts, rules: Rules, felling: Felling) -> None:
    """Fill a felling's shares and species, `CHUNK_CELLS` cells an item."""
    cells, bounds = felling.cells, felling.bounds
    for chunk in claimed(queue):
        for index in range(chunk * CHUNK_CELLS, min(len(cells), (chunk + 1) * CHUNK_CELLS)):
            own, cut = items_of(cohorts, cells[index]), felling.cuts[index] + 0
            for place, cohort in enumerate(own):
                item = unsigned(bounds[index] + place)
                felling.species[item] = cohort.species
                felling.shares[item] = _share(own, place, rules, cut)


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

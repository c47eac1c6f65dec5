"""The share that a cut takes of each cohort."""

from forcs_kernels.compilation import inline, kernel, subroutine
from forcs_kernels.harvest.layout import CHUNK_CELLS, Rules, Selector
from forcs_kernels.layout import Cohorts, Floats, Integers, Record
from forcs_kernels.scheduling import claim


@subroutine
def _takes_by_place(species: Integers, first: int, end: int, item: int, rule: Record) -> bool:
    """Whether a cohort is cut for its place among those of its species."""
    older = younger = 0
    for other in range(first, end):
        if species[other] == species[item]:
            older += other < item
            younger += other > item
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
    rule = rules.species[cut, cohorts.species[item]]
    if rule.selector != Selector.AGES.value:
        return 1.0 if _takes_by_place(cohorts.species, first, end, item, rule) else 0.0
    age = cohorts.age[item]
    for index in range(rule.first_range, rule.end_range):
        ages = rules.ranges[index]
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
def fill_shares(
    queue: Integers,
    cohorts: Cohorts,
    rules: Rules,
    cells: Integers,
    cuts: Integers,
    bounds: Integers,
    shares: Floats,
) -> None:
    """Fill `shares`, laid out by `bounds`, `CHUNK_CELLS` cells an item."""
    while True:
        chunk = claim(queue)
        if chunk < 0:
            break
        for index in range(chunk * CHUNK_CELLS, min(len(cells), (chunk + 1) * CHUNK_CELLS)):
            first, cut = cohorts.start[cells[index]], cuts[index]
            end = first + bounds[index + 1] - bounds[index]
            for item in range(first, end):
                shares[bounds[index] + item - first] = _share(cohorts, rules, cut, first, end, item)

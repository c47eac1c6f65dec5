"""Ranking stands. A rank of 0 keeps a stand from being cut."""

from forcs_kernels.disturbances.harvest.layout import (
    CHUNK_STANDS,
    LEAF_STANDS,
    VALUED_AT_ONCE,
    Plan,
    Ranking,
    Stands,
    Worth,
)
from forcs_kernels.disturbances.harvest.ordering import is_rested, with_tie_break
from forcs_kernels.state.layout import Cohorts
from forcs_kernels.state.storage import items_of
from forcs_kernels.support.arrays import Integers, Record, Records
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import unsigned
from forcs_kernels.support.random_numbers import substream, uniform
from forcs_kernels.support.scheduling import claimed
from forcs_kernels.support.vector_memory import load, store
from forcs_kernels.support.vectors import Lanes, lanes, where


@inline
def age_of(stands: Stands, cohorts: Cohorts, stand: int) -> int:
    """The mean over a stand's cells of their oldest cohort's age, rounded down."""
    first, end = stands.bounds[unsigned(stand)], stands.bounds[unsigned(stand + 1)]
    total = 0
    for index in range(first, end):
        own = items_of(cohorts, stands.cells[unsigned(index)])
        total += own[0].age if len(own) else 0
    return total // (end - first) if end - first > 1 else total


@inline
def _values(stands: Stands, cohorts: Cohorts, worth: Worth, group: int, stand: int) -> Lanes:
    """The mean economic value of a stand's cells, for each prescription of a `group`."""
    first, end = stands.bounds[unsigned(stand)], stands.bounds[unsigned(stand + 1)]
    total, youngest = lanes(0.0, 0.0, 0.0, 0.0), worth.youngest[group]
    for index in range(first, end):
        for cohort in items_of(cohorts, stands.cells[unsigned(index)]):
            if cohort.age < youngest:  # and so are all the rest
                break
            species, age = worth.species[unsigned(group), cohort.species], float(cohort.age)
            total += where(load(species.min_age) <= age, load(species.per_year) * age, 0.0)
    return total / (end - first) if end - first > 1 else total


@kernel
def survey_ages(queue: Integers, stands: Stands, cohorts: Cohorts, ages: Integers) -> None:
    """The age of every stand, `CHUNK_STANDS` an item."""
    for chunk in claimed(queue):
        for stand in range(chunk * CHUNK_STANDS, min(len(ages), (chunk + 1) * CHUNK_STANDS)):
            ages[stand] = age_of(stands, cohorts, stand)


@inline
def _rank(job: Record, surveyed: Record, stands: int, draws: int, stand: int) -> float:
    """Of a stand that qualifies, and is one of so many `stands`."""
    if job.ranking == Ranking.ECONOMIC.value:
        return surveyed.values[job.prescription & (VALUED_AT_ONCE - 1)]
    if job.ranking == Ranking.RANDOM.value:
        return 1.0 + int(stands * uniform(draws, ~stand))
    return float(surveyed.age) if job.ranking == Ranking.MAX_COHORT_AGE.value else 1.0


@kernel
def rank_stands(
    queue: Integers,
    chunks: Integers,
    plan: Plan,
    stands: Stands,
    cohorts: Cohorts,
    worth: Worth,
    year: int,
    key: int,
    survey: Records,
) -> None:
    """Fill the ranks, and the tournaments' leaves. A row of `chunks` is an area and a stand.

    One `survey` of a leaf's stands serves all of its area's jobs. Ages come first: reading them
    waits on no branch, and so brings many cells' cohorts into cache at once.
    """
    for chunk in claimed(queue):
        area, first = plan.areas[chunks[chunk, 0]], chunks[chunk, 1]
        size = area.end_stand - area.first_stand
        for start in range(first, min(area.end_stand, first + CHUNK_STANDS), LEAF_STANDS):
            leaf, valued = range(start, min(area.end_stand, start + LEAF_STANDS)), -1
            for stand in leaf:
                survey[unsigned(stand - start)].age = age_of(stands, cohorts, stand)
            for index in range(area.first_job, area.end_job):
                job = plan.jobs[index]
                if job.is_shuffled:
                    continue
                group = job.prescription // VALUED_AT_ONCE
                if job.ranking == Ranking.ECONOMIC.value and group != valued:
                    valued = group
                    for stand in leaf:
                        values = _values(stands, cohorts, worth, group, stand)
                        store(survey[unsigned(stand - start)].values, values)
                draws, best = substream(key, index), 0.0
                for stand in leaf:
                    item, own = unsigned(job.rank_offset + stand), survey[unsigned(stand - start)]
                    fits = (job.min_age <= own.age) & (own.age <= job.max_age)
                    fits &= is_rested(stands, job, stand, year)
                    rank = _rank(job, own, size, draws, stand) * fits
                    if job.is_screened:
                        rank *= plan.ranks[item]
                    rank = with_tie_break(rank, uniform(draws, stand))
                    plan.ranks[item], best = rank, max(best, rank)
                node = area.leaves + (start - area.first_stand) // LEAF_STANDS
                plan.nodes[job.first_node + node] = best

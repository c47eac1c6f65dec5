"""Ranking stands. A rank of 0 keeps a stand from being cut."""

from forcs_kernels.disturbances.harvest.layout import (
    CHUNK_CELLS,
    CHUNK_STANDS,
    LEAF_STANDS,
    Plan,
    Ranking,
    Stands,
)
from forcs_kernels.disturbances.harvest.ordering import is_rested, with_tie_break
from forcs_kernels.state.layout import Cohorts
from forcs_kernels.state.storage import items_of
from forcs_kernels.support.arrays import Integers, Record, Records
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import unsigned
from forcs_kernels.support.random_numbers import substream, uniform
from forcs_kernels.support.scheduling import claimed


@inline
def _age(stands: Stands, cohorts: Cohorts, stand: int) -> int:
    """The mean over a stand's cells of their oldest cohort's age, rounded down."""
    first, end = stands.bounds[unsigned(stand)], stands.bounds[unsigned(stand + 1)]
    total = 0
    for index in range(first, end):
        own = items_of(cohorts, stands.cells[unsigned(index)])
        total += own[0].age if len(own) else 0
    return total // (end - first) if end - first > 1 else total


@inline
def _value(stands: Stands, cohorts: Cohorts, worth: Records, job: Record, stand: int) -> float:
    """The mean economic value of a stand's cells."""
    first, end = stands.bounds[unsigned(stand)], stands.bounds[unsigned(stand + 1)]
    total, youngest, row = 0.0, job.youngest_worth, unsigned(job.prescription)
    for index in range(first, end):
        for cohort in items_of(cohorts, stands.cells[unsigned(index)]):
            age = cohort.age
            if age < youngest:  # and so are all the rest
                break
            species = worth[row, cohort.species]
            total += species.per_year * (age * (age >= species.min_age))
    return total / (end - first) if end - first > 1 else total


@kernel
def survey_ages(
    queue: Integers, stands: Stands, cohorts: Cohorts, chosen: Integers, ages: Integers
) -> None:
    """The ages of the `chosen` stands, `CHUNK_CELLS` an item."""
    for chunk in claimed(queue):
        for index in range(chunk * CHUNK_CELLS, min(len(chosen), (chunk + 1) * CHUNK_CELLS)):
            ages[index] = _age(stands, cohorts, chosen[index] + 0)


@kernel
def rank_stands(
    queue: Integers,
    chunks: Integers,
    plan: Plan,
    stands: Stands,
    cohorts: Cohorts,
    worth: Records,
    year: int,
    key: int,
) -> None:
    """Fill the ranks, and the tournaments' leaves. A row of `chunks` is an area and a stand.

    All of an area's jobs look at a few stands in turn, while their cohorts are in cache.
    """
    for chunk in claimed(queue):
        area, first = plan.areas[chunks[chunk, 0]], chunks[chunk, 1]
        for start in range(first, min(area.end_stand, first + CHUNK_STANDS), LEAF_STANDS):
            leaf = area.leaves + (start - area.first_stand) // LEAF_STANDS
            for index in range(area.first_job, area.end_job):
                job = plan.jobs[index]
                if job.is_shuffled:
                    continue
                draws, best = substream(key, index), 0.0
                needs_age = job.ranking == Ranking.MAX_COHORT_AGE.value or job.min_age >= 0
                for stand in range(start, min(area.end_stand, start + LEAF_STANDS)):
                    item = unsigned(job.rank_offset + stand)
                    rank = plan.ranks[item] if job.is_screened else 1.0
                    if not is_rested(stands, job, stand, year):
                        rank = 0.0
                    elif needs_age:
                        age = _age(stands, cohorts, stand)
                        rank *= job.min_age <= age <= job.max_age
                        rank *= age if job.ranking == Ranking.MAX_COHORT_AGE.value else 1
                    if rank > 0:
                        if job.ranking == Ranking.ECONOMIC.value:
                            rank = _value(stands, cohorts, worth, job, stand)
                        elif job.ranking == Ranking.RANDOM.value:
                            rank += int(
                                (area.end_stand - area.first_stand) * uniform(draws, ~stand)
                            )
                        rank = with_tie_break(rank, uniform(draws, stand))
                    plan.ranks[item], best = rank, max(best, rank)
                plan.nodes[job.first_node + leaf] = best

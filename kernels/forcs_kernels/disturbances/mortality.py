"""Which cohorts fire, wind and insects kill. Each kills by species and age, and kills outright."""

from typing import NamedTuple

from forcs_kernels.state.layout import Cohorts
from forcs_kernels.support.arrays import Floats, Integers
from forcs_kernels.support.compilation import kernel
from forcs_kernels.support.scheduling import claim

TRIAL_CELLS = 2048  # cells that a thread claims at a time


class Frailty(NamedTuple):
    """A cohort dies if its cell's luck is below the `limit` of its `grade`."""

    grade: Integers  # species, age; the last age stands for all above it
    limit: Floats  # by grade


@kernel
def choose_victims(
    queue: Integers,
    cohorts: Cohorts,
    frailty: Frailty,
    cells: Integers,
    luck: Floats,
    bounds: Integers,
    share: Floats,
    killed: Integers,
    worst: Integers,
) -> None:
    """Set each cohort's `share` to 1 or 0, `TRIAL_CELLS` cells an item.

    Per cell, `killed` gets the number of victims, and `worst` the highest grade among them.
    """
    oldest = frailty.grade.shape[1] - 1
    while True:
        item = claim(queue)
        if item < 0:
            break
        for index in range(item * TRIAL_CELLS, min(len(cells), (item + 1) * TRIAL_CELLS)):
            shift = cohorts.start[cells[index]] - bounds[index]
            victims = highest = 0
            for place in range(bounds[index], bounds[index + 1]):
                age = min(cohorts.age[place + shift], oldest)
                grade = frailty.grade[cohorts.species[place + shift], age]
                dies = luck[index] < frailty.limit[grade]
                share[place] = dies
                victims += dies
                highest = max(highest, grade * dies)
            killed[index], worst[index] = victims, highest

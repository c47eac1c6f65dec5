"""A year of the maps of cohort statistics."""

from dataclasses import dataclass

import numpy as np

from forcs_fast.engine.extension import Landscape
from forcs_fast.extensions.output_cohort_statistics.parameters import CohortStatistics
from forcs_fast.results.variables import DRY_MASS
from forcs_fast.scenario.outputs import Variable
from forcs_kernels.output.cohort_statistics import ALL_SPECIES, STRETCH_CELLS, Statistic, summarise

_MEANINGS = {
    Statistic.BIOMASS: (DRY_MASS, "Aboveground dry mass"),
    Statistic.SPECIES: ("1", "Number of species"),
    Statistic.MAX: ("yr", "Greatest age"),
    Statistic.MIN: ("yr", "Least age"),
    Statistic.MED: ("yr", "Median age"),
    Statistic.AVG: ("yr", "Mean age"),
    Statistic.SD: ("yr", "Standard deviation of the ages"),
    Statistic.COUNT: ("1", "Number"),
    Statistic.RICH: ("1", "Number of distinct ages"),
    Statistic.EVEN: ("%", "Shannon evenness of the ages"),
}


def map_statistic(
    landscape: Landscape, template: str, year: int, species: int, statistic: Statistic
) -> None:
    """Write a map of one species' cohorts, or of `ALL_SPECIES`."""
    cohorts, out = landscape.cohorts, np.empty(landscape.grid.cells, np.int32)
    room = int(cohorts.count.max()) + 1 + 256
    landscape.workers.run(
        -(-len(out) // STRETCH_CELLS),
        lambda queue, _: summarise(
            queue, cohorts, species, statistic.value, out, np.empty(room, np.int64)
        ),
    )
    units, meaning = _MEANINGS[statistic]
    whose = "all" if species == ALL_SPECIES else landscape.scenario.species[species].name
    variable = Variable(statistic.name.lower(), units, f"{meaning} of {whose} cohorts")
    landscape.write_map(template, year, out, variable)


@dataclass
class Process:
    extension: CohortStatistics
    landscape: Landscape

    def act(self, year: int) -> None:
        maps = zip(self.extension.maps, self.extension.contents, strict=True)
        for template, content in maps if self.landscape.wants_maps else ():
            map_statistic(self.landscape, template, year, *content)

"""A year of the maps of biomass by age."""

from dataclasses import dataclass

import numpy as np

from forcs_fast.engine.extension import Landscape
from forcs_fast.extensions.output_biomass_by_age.parameters import AgeClass, BiomassByAge
from forcs_fast.results.variables import DRY_MASS
from forcs_fast.scenario.outputs import Variable
from forcs_kernels.output.cohort_statistics import STRETCH_CELLS
from forcs_kernels.output.composition import biomass_of_ages

_ANY_AGE = 2**31


@dataclass
class Process:
    extension: BiomassByAge
    landscape: Landscape

    def act(self, year: int) -> None:
        if self.landscape.wants_maps:
            for template, content in zip(self.extension.maps, self.extension.contents, strict=True):
                self._map(template, year, *content)

    def _map(self, template: str, year: int, species: int, ages: AgeClass) -> None:
        landscape, oldest = self.landscape, _ANY_AGE if ages.oldest is None else ages.oldest
        cohorts, out = landscape.cohorts, np.empty(landscape.grid.cells, np.int32)
        landscape.workers.run(
            -(-len(out) // STRETCH_CELLS),
            lambda queue, _: biomass_of_ages(queue, cohorts, species, ages.youngest, oldest, out),
        )
        name = landscape.scenario.species[species].name
        span = f"{ages.youngest} " + ("or more" if ages.oldest is None else f"to {oldest}")
        meaning = f"Aboveground dry mass of {name} cohorts aged {span}"
        landscape.write_map(template, year, out, Variable("biomass", DRY_MASS, meaning))

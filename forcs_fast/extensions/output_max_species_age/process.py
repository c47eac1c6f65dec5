"""A year of the maps of greatest ages."""

from dataclasses import dataclass

from forcs_fast.engine.extension import Landscape
from forcs_fast.extensions.output_cohort_statistics.process import map_statistic
from forcs_fast.extensions.output_max_species_age.parameters import MaxSpeciesAge
from forcs_kernels.output.cohort_statistics import Statistic


@dataclass
class Process:
    extension: MaxSpeciesAge
    landscape: Landscape

    def act(self, year: int) -> None:
        if self.landscape.wants_maps:
            for template, species in zip(self.extension.maps, self.extension.species, strict=True):
                map_statistic(self.landscape, template, year, species, Statistic.MAX)

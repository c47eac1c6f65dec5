"""A year of the maps of forest types."""

from dataclasses import dataclass

import numpy as np

from forcs_fast.engine.extension import Landscape
from forcs_fast.extensions.output_biomass_reclass.parameters import BiomassReclass, ForestTypes
from forcs_fast.scenario.outputs import Variable
from forcs_kernels.output.cohort_statistics import STRETCH_CELLS
from forcs_kernels.output.composition import leading_type


@dataclass
class Process:
    extension: BiomassReclass
    landscape: Landscape

    def act(self, year: int) -> None:
        if self.landscape.wants_maps:
            for template, types in zip(self.extension.maps, self.extension.contents, strict=True):
                self._map(template, year, types)

    def _map(self, template: str, year: int, types: ForestTypes) -> None:
        landscape, cohorts = self.landscape, self.landscape.cohorts
        species = range(len(landscape.scenario.species))
        signs = np.array([[each.get(at, 0) for at in species] for each in types.values()], np.int64)
        out = np.empty(landscape.grid.cells, np.uint8)
        landscape.workers.run(
            -(-len(out) // STRETCH_CELLS), lambda queue, _: leading_type(queue, cohorts, signs, out)
        )
        legend = ", ".join(f"{code} {name}" for code, name in enumerate(["none", *types]))
        landscape.write_map(template, year, out, Variable("type", "1", f"Forest type: {legend}"))

"""A year of the mapped events."""

from dataclasses import dataclass

import numpy as np

from forcs_fast.engine.extension import Landscape
from forcs_fast.extensions.disturbance_maps.parameters import DisturbanceMaps, Event
from forcs_fast.scenario.landscape import TONNES_PER_HECTARE
from forcs_kernels.support.arrays import Integers

_CELLS_AT_A_TIME = 1 << 15  # bounds the memory that their cohorts' shares take


@dataclass
class Process:
    extension: DisturbanceMaps
    landscape: Landscape

    def act(self, year: int) -> None:
        landscape = self.landscape
        for event in self.extension.events.get(year, ()):
            damaged = removed = 0
            for first in range(0, len(event.cells), _CELLS_AT_A_TIME):
                losses = self._disturb(event, slice(first, first + _CELLS_AT_A_TIME))
                damaged, removed = damaged + int((losses > 0).sum()), removed + int(losses.sum())
            landscape.note_last(event.kind, event.cells, event.severity, event.prescription)
            mass = removed * TONNES_PER_HECTARE * landscape.grid.cell_area
            for log in self.extension.logs:
                row = [year, event.label, len(event.cells), damaged, mass]
                landscape.write_log(log, np.array([row], np.float64))

    def _disturb(self, event: Event, part: slice) -> Integers:
        """Returns the g/m² removed from each cell."""
        cohorts, cells = self.landscape.cohorts, event.cells[part]
        counts = cohorts.count[cells]
        species = self.landscape.cohorts_in(cells)["species"]
        share = np.repeat(event.share[part], counts) * event.affects[species]
        removed = self.landscape.disturb(
            event.kind, cells, share, severity=event.severity[part], prescription=event.prescription
        )
        return np.bincount(np.repeat(np.arange(len(cells)), counts), removed).astype(np.int64)

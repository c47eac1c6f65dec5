"""The yearly carbon sent to products, by species and source. Checkpoints keep it."""

import numpy as np

from forcs_fast.engine.state import SimulationState
from forcs_fast.scenario.limits import Range
from forcs_kernels.carbon.transfers import SOURCES, ToProducts
from forcs_kernels.support.arrays import Floats

RECORD = "history/to_products"  # checkpoints pass on all history, also if no year adds to it


def record_of(state: SimulationState) -> Floats:
    """A row for each year that sent any: the year, then g C/m² summed over cells.

    Those go by species, and within each by `Source`.
    """
    empty = np.zeros((0, 1 + len(state.scenario.species) * SOURCES))
    return state.memory.keep(RECORD, empty, Range(0, 1e300))


def add_to_record(state: SimulationState, taken: ToProducts) -> None:
    """One by one and in order, so that no sum depends on how the work was divided."""
    if len(used := np.flatnonzero(taken.carbon > 0)):
        record = record_of(state)
        if not len(record) or record[-1, 0] != state.year + 1:
            record = state.memory.arrays[RECORD] = np.pad(record, ((0, 1), (0, 0)))
            record[-1, 0] = state.year + 1
        np.add.at(record[-1, 1:], taken.column[used], taken.carbon[used])

"""Where a simulation hands what it makes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forcs_fast.scenario.outputs import LogFile, Variable
from forcs_kernels.state.layout import Rows
from forcs_kernels.support.arrays import Floats

NO_ROWS = Rows(np.empty((0, 3), np.int32), np.empty((0, 0)))
NO_FLUXES = NO_ROWS, np.zeros(0, np.int64)  # log_Flux's rows, and each batch's first


class Recorder:
    """This one keeps nothing, as a run in memory needs. Writers override it."""

    wants_maps = False
    wants_logs = False

    def wants(self, table: str, year: int) -> bool:
        return False

    def new_rows(self, table: str, count: int) -> Rows:
        """Room for rows of a table that is wanted, or else for none."""
        return NO_ROWS

    def write_rows(self, table: str, year: int, rows: Rows) -> None:
        """The recorder keeps `rows`, so the caller must not change them."""

    def write_map(self, path: str, values: NDArray[Any], variable: Variable | None = None) -> None:
        """One value per active cell; the others are 0, and masked. The recorder keeps `values`."""

    def write_file(self, path: str, parts: Iterable[bytes]) -> None:
        """A whole file. Its `parts` are used up before this returns."""

    def write_log(self, log: LogFile, values: Floats) -> None:
        """Rows of an extension's log."""

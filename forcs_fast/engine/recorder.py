"""Where a simulation hands what it makes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forcs_fast.results.variables import Table, Variable
from forcs_kernels.state.layout import Floats, Rows


@dataclass(frozen=True, eq=False)
class LogFile:
    """An extension's CSV log. The columns in `labels` hold indices into lists of texts."""

    path: str  # from `output_path`
    columns: tuple[str, ...]
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)


class Recorder:
    """This one keeps nothing, as a run in memory needs. Writers override it."""

    wants_maps = False
    wants_logs = False

    def wants(self, table: Table, year: int) -> bool:
        return False

    def write_rows(self, table: Table, year: int, rows: Rows) -> None:
        """The recorder keeps `rows`, so the caller must not change them."""

    def write_map(self, path: str, values: NDArray[Any], variable: Variable | None = None) -> None:
        """One value per active cell; the others are 0, and masked. The recorder keeps `values`."""

    def write_log(self, log: LogFile, values: Floats) -> None:
        """Rows of an extension's log."""


def new_rows(table: Table, count: int) -> Rows:
    return Rows(np.empty((count, 3), np.int32), np.empty((count, len(table.values))))

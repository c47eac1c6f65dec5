"""What the writers of the six tables share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forcs_fast.results.variables import Table
from forcs_fast.scenario.scenario import Scenario
from forcs_kernels.state.layout import Rows
from forcs_kernels.support.arrays import Floats

_RESOLUTION = 2.0**-20  # g C/m²; zeroing the bits below it halves a compressed file


@dataclass
class Written:
    """How far the outputs had got at a checkpoint."""

    lengths: dict[str, int] = field(default_factory=dict)  # bytes, by file
    pages: dict[int, bytes] = field(default_factory=dict)  # of `GuardedFile`


class TableWriter:
    """This one writes nothing, for `--tables none`."""

    def write(self, table: Table, year: int, rows: Rows) -> None:
        return

    def commit(self, written: Written, durable: bool) -> None:
        """Finish what was handed over, and note in `written` how to return to this point."""

    def committed(self) -> None:
        """Called once a checkpoint holds `written`."""

    def finish(self) -> None:
        """Called after the last checkpoint, and again if the run is resumed from that."""

    def close(self) -> None:
        return


def coarsened(values: Floats) -> Floats:
    return np.rint(values / _RESOLUTION) * _RESOLUTION


class ColumnBatches:
    """Turns a table's rows into columns, in batches whose size does not depend on threads."""

    def __init__(self, table: Table, scenario: Scenario, size: int) -> None:
        self._table = table
        self._grid = scenario.grid
        self._size = size
        self._waiting: list[list[NDArray[Any]]] = []
        self._count = 0

    def add(self, year: int, rows: Rows) -> Iterator[list[NDArray[Any]]]:
        """The batches now full. Ecoregions and species are indices."""
        cells = rows.keys[:, 0]
        row, column = np.divmod(self._grid.position[cells], self._grid.shape[1])
        keys = [np.full(len(cells), year), row + 1, column + 1, self._grid.ecoregion[cells]]
        keys += [rows.keys[:, 1 + index] for index in range(len(self._table.keys))]
        values = np.ascontiguousarray(coarsened(rows.values).T)
        self._waiting.append([*(key.astype(np.int32) for key in keys), *values])
        self._count += len(cells)
        if self._count >= self._size:
            (columns,) = self.rest()
            whole = len(columns[0]) // self._size * self._size
            self._waiting = [[column[whole:].copy() for column in columns]]
            self._count = len(columns[0]) - whole
            for first in range(0, whole, self._size):
                yield [column[first : first + self._size] for column in columns]

    def rest(self) -> list[list[NDArray[Any]]]:
        """What is left, as one batch or none."""
        waiting, count, self._waiting, self._count = self._waiting, self._count, [], 0
        return [[np.concatenate(parts) for parts in zip(*waiting, strict=True)]] if count else []

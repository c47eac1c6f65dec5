"""Rows of the stock tables, from the state. In g C/m²."""

from forcs_kernels.state.layout import POOLS, DeadPools, Rows
from forcs_kernels.state.storage import items_of
from forcs_kernels.support.compilation import kernel


@kernel
def pool_rows(pools: DeadPools, first: int, end: int, rows: Rows) -> None:
    """The ten pools of each species in cells `first` to `end`."""
    keys, values = rows
    row = 0
    for cell in range(first, end):
        for pool_row in items_of(pools, cell):
            keys[row, 0], keys[row, 1], keys[row, 2] = cell, pool_row.species, 0
            for pool in range(POOLS):
                values[row, pool] = pool_row.carbon[pool]
            row += 1

"""Rows of the stock tables, from the state. In g C/m²."""

from forcs_kernels.state.layout import POOLS, DeadPools, Rows
from forcs_kernels.support.compilation import kernel


@kernel
def pool_rows(pools: DeadPools, first: int, end: int, rows: Rows) -> None:
    """The ten pools of each species in cells `first` to `end`."""
    keys, values = rows
    row = 0
    for cell in range(first, end):
        for item in range(pools.start[cell], pools.start[cell] + pools.count[cell]):
            keys[row, 0], keys[row, 1], keys[row, 2] = cell, pools.species[item], 0
            for pool in range(POOLS):
                values[row, pool] = pools.carbon[item, pool]
            row += 1

"""How threads share work: each calls the same kernel, which claims items until none is left."""

from forcs_kernels.state.layout import BLOCK_CELLS, Integers
from forcs_kernels.support.compilation import inline
from forcs_kernels.support.intrinsics import fetch_and_increment


@inline
def claim(queue: Integers) -> int:
    """The next unclaimed item, or -1. `queue` holds the next item and the end."""
    item = fetch_and_increment(queue)
    return item if item < queue[1] else -1


@inline
def block_cells(block: int, cells: int) -> tuple[int, int]:
    """A block's first cell, and the one after its last."""
    return block * BLOCK_CELLS, min(cells, (block + 1) * BLOCK_CELLS)

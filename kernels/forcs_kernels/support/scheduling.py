"""How threads share work: each calls the same kernel, which claims items until none is left."""

from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.compilation import inline
from forcs_kernels.support.intrinsics import fetch_and_increment


@inline
def claim(queue: Integers) -> int:
    """The next unclaimed item, or -1. `queue` holds the next item and the end."""
    item = fetch_and_increment(queue)
    return item if item < queue[1] else -1

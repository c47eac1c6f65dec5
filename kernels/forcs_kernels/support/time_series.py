"""Tables whose rows each hold from a year on."""

from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.compilation import inline


@inline
def row_of_year(years: Integers, year: int) -> int:
    """The last row whose year is not after `year`, or else the first."""
    low, high = 0, len(years)
    while high - low > 1:
        middle = (low + high) // 2
        if years[middle] <= year:
            low = middle
        else:
            high = middle
    return low

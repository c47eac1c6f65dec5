"""Sets of species, one per cell, as bits in words of 64."""

from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.compilation import inline
from forcs_kernels.support.intrinsics import count_bits, unsigned


@inline
def contains(mask: Integers, cell: int, species: int) -> bool:
    return (mask[unsigned(cell), unsigned(species >> 6)] >> (species & 63)) & 1 != 0


@inline
def include(mask: Integers, cell: int, species: int) -> None:
    mask[unsigned(cell), unsigned(species >> 6)] |= 1 << (species & 63)


@inline
def clear(mask: Integers, cell: int) -> None:
    # Most masks have one word, and a plain loop would become a call to memset.
    mask[unsigned(cell), 0] = 0
    for word in range(1, mask.shape[1]):
        mask[unsigned(cell), word] = 0


@inline
def size(mask: Integers, cell: int) -> int:
    members = count_bits(mask[unsigned(cell), 0])
    for word in range(1, mask.shape[1]):
        members += count_bits(mask[unsigned(cell), word])
    return members


@inline
def size_without(mask: Integers, other: Integers, cell: int) -> tuple[int, int]:
    """A set's size, and how many of its members the `other` lacks."""
    members = lacking = 0
    for word in range(mask.shape[1]):
        members += count_bits(mask[unsigned(cell), word])
        lacking += count_bits(mask[unsigned(cell), word] & ~other[unsigned(cell), word])
    return members, lacking

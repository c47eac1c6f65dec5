"""Sets of species, one per cell, as bits in words of 64."""

from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.compilation import inline
from forcs_kernels.support.intrinsics import count_bits, lowest_bit, unsigned
from forcs_kernels.support.vectors import Lanes, shift_right

_AT_A_TIME = 4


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
def list_members(members: Integers, count: int, cell: int, word: int, bits: int) -> int:
    """Add to `count` `members` a cell's species in one word of a mask. Returns the new count.

    Some are written whether they exist or not, since a branch on their number is hard to predict.
    So `members` needs room for `WIDTH` more.
    """
    end, first = count + count_bits(bits), cell << 8 | word << 6
    while True:
        for _ in range(_AT_A_TIME):
            members[unsigned(count)] = first + lowest_bit(bits)
            bits, count = bits & (bits - 1), count + 1
        if not bits:
            return end


@inline
def cell_and_species(member: Lanes) -> tuple[Lanes, Lanes]:
    return shift_right(member, 8), member & 0xFF

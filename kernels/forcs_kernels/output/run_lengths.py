"""A band of a map as the run-length encoded blocks of an Imagine file.

A block starts with its least value, its number of runs, the offset of their values, and the bits
of each. Then come the runs' lengths, and their values above the least. A block that this would not
shorten holds its pixels as they are.
"""

from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.compilation import inline, kernel, subroutine
from forcs_kernels.support.intrinsics import unsigned

BLOCK_SIDE = 64
BLOCK_PIXELS = BLOCK_SIDE * BLOCK_SIDE
_HEAD_BYTES = 13
_LONG_RUN = 0x40  # from here a length takes two bytes, and this bit of the first says so
SPARE_BYTES = _HEAD_BYTES + BLOCK_PIXELS  # written past a block before it is found to be too long


@inline
def _put_little_endian(data: Integers, at: int, number: int, size: int) -> None:
    for byte in range(size):
        data[unsigned(at + byte)] = number >> 8 * byte


@subroutine
def _put_block(pixels: Integers, pixel_bytes: int, data: Integers, start: int) -> int:
    """Returns the block's size."""
    least = most = pixels[0]
    for index in range(BLOCK_PIXELS):
        least, most = min(least, pixels[index]), max(most, pixels[index])
    value_bytes = 1 if most - least < 0xFF else 2 if most - least < 0xFFFF else 4
    at, runs, begun = start + _HEAD_BYTES, 0, 0
    for index in range(BLOCK_PIXELS if most == least else 1, BLOCK_PIXELS + 1):
        if index == BLOCK_PIXELS or pixels[unsigned(index)] != pixels[unsigned(begun)]:
            if index - begun >= _LONG_RUN:
                data[unsigned(at)] = _LONG_RUN | (index - begun) >> 8
                at += 1
            data[unsigned(at)] = index - begun
            at, runs, begun = at + 1, runs + 1, index
    size = at - start + runs * value_bytes
    if size >= BLOCK_PIXELS * pixel_bytes:
        for index in range(BLOCK_PIXELS):
            _put_little_endian(data, start + index * pixel_bytes, pixels[index], pixel_bytes)
        return BLOCK_PIXELS * pixel_bytes
    _put_little_endian(data, start, least, 4)
    _put_little_endian(data, start + 4, runs, 4)
    _put_little_endian(data, start + 8, at - start, 4)
    data[start + 12] = 8 * value_bytes
    for index in range(1 if most == least else BLOCK_PIXELS):
        if index == 0 or pixels[index] != pixels[unsigned(index - 1)]:
            for byte in range(value_bytes - 1, -1, -1):
                data[unsigned(at)] = (pixels[index] - least) >> 8 * byte
                at += 1
    return size


@kernel
def encode_band(
    values: Integers,
    position: Integers,
    width: int,
    pixel_bytes: int,
    pixels: Integers,
    data: Integers,
    sizes: Integers,
) -> int:
    """Encode one row of blocks to `data`, and give each its size. Returns the number of bytes.

    `values` are unsigned, and their `position` counts from the band's first pixel. `pixels` is
    working room: zeros, by block.
    """
    row = 0
    for cell in range(len(values)):
        while position[cell] >= (row + 1) * width:
            row += 1
        column = position[cell] - row * width
        place = unsigned(row * BLOCK_SIDE + column % BLOCK_SIDE)
        pixels[unsigned(column // BLOCK_SIDE), place] = values[cell]
    at = 0
    for block in range(len(pixels)):
        sizes[block] = _put_block(pixels[block], pixel_bytes, data, at)
        at += sizes[block]
    return at

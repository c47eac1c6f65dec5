"""The checksum of HDF5's Fletcher-32 filter."""

import numpy as np

from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.compilation import kernel
from forcs_kernels.support.intrinsics import unsigned

_MODULUS = 0xFFFF
_RUN_WORDS = 1 << 15  # a word times its weight then fits 32 bits


@kernel
def fletcher32(words: Integers) -> int:
    """Of bytes that are seen as little-endian pairs. HDF5 pads an odd byte with a zero."""
    total = weighted = 0
    for first in range(0, len(words), _RUN_WORDS):
        count, run_total, run_weighted = min(_RUN_WORDS, len(words) - first), 0, 0
        for index in range(count):
            word = words[unsigned(first + index)]
            run_total += word
            run_weighted += int(np.uint32(word * (count - index)))
        weighted = (weighted + count * (total % _MODULUS) + run_weighted) % _MODULUS
        total += run_total
    if total == 0:
        return 0
    # HDF5's pairs are big-endian, which multiplies the sums by 256, and it writes 0 as the modulus.
    low, high = (256 * total - 1) % _MODULUS + 1, (256 * weighted - 1) % _MODULUS + 1
    return int(high << 16 | low)

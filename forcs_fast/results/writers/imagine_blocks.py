"""Filling an empty Imagine file with pixels.

GDAL holds the GIL while it compresses them, which stops the simulation. So GDAL writes a file with
none, and each map is that file plus its blocks.
"""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forcs_fast.scenario.landscape import Grid
from forcs_kernels.output.run_lengths import (
    BLOCK_PIXELS,
    BLOCK_SIDE,
    SPARE_BYTES,
    Blocks,
    encode_blocks,
)

EMPTY_PROFILE = {"driver": "HFA", "compressed": True, "blocksize": BLOCK_SIDE}
MOST_PIXEL_BYTES = 4  # that the format compresses
_HEADER_POINTER, _ROOT_POINTER = 16, 8  # within the file, and within its header
_NODE = struct.Struct("<I8xII4x64x32s")  # the next node, the first child, the data, and its type
_LIST_START = 22  # of the blocks, in the data of the node that lists them
_BLOCK = np.dtype(
    [("file", "<u2"), ("offset", "<u4"), ("size", "<u4"), ("valid", "<u2"), ("encoded", "<u2")]
)


def with_blocks(empty: bytes, grid: Grid, values: NDArray[Any]) -> bytes:
    """`empty`, written with `EMPTY_PROFILE` for this grid and type, holding per-cell `values`."""
    sizes = np.empty([-(-side // BLOCK_SIDE) for side in grid.shape], np.int64)
    plain_size = BLOCK_PIXELS * values.itemsize
    data = np.empty(sizes.size * plain_size + SPARE_BYTES, np.uint8)
    length = encode_blocks(
        np.ascontiguousarray(values.view(f"u{values.itemsize}"), np.uint32),
        grid.position,
        grid.shape[1],
        np.empty((sizes.shape[1], BLOCK_PIXELS), np.uint32),
        Blocks(data, sizes, values.itemsize),
    )
    head, sizes = bytearray(empty), sizes.ravel()
    listed = np.ndarray(len(sizes), _BLOCK, head, _block_list(empty))
    listed["offset"], listed["size"] = len(head) + sizes.cumsum() - sizes, sizes
    listed["valid"], listed["encoded"] = True, sizes < plain_size
    return b"".join([head, data[:length].data])


def _block_list(file: bytes) -> int:
    """Where the only layer's list of blocks is."""
    (header,) = struct.unpack_from("<I", file, _HEADER_POINTER)
    nodes = list(struct.unpack_from("<I", file, header + _ROOT_POINTER))
    while nodes:
        following, child, data, kind = _NODE.unpack_from(file, nodes.pop())
        if kind.startswith(b"Edms_State\0"):
            return data + _LIST_START
        nodes += filter(None, (following, child))
    raise LookupError("GDAL wrote an Imagine file without a list of blocks")

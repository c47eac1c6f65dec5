"""Allocating the ragged arrays of cohorts and dead pools, and the masks of species."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forcs_fast.engine.workers import Workers
from forcs_kernels.state import storage
from forcs_kernels.state.layout import BLOCK_CELLS, POOLS, Cohorts, DeadPools
from forcs_kernels.support.arrays import Integers


def bounds_of(counts: Integers) -> Integers:
    """Where each run of `counts` items starts, and then the end."""
    bounds = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=bounds[1:])
    return bounds


def ranges(starts: Integers, counts: Integers) -> Integers:
    """The items of all the runs that begin at `starts`, one after another."""
    bounds = bounds_of(counts)
    return np.repeat(starts - bounds[:-1], counts) + np.arange(bounds[-1])


def sums_between(values: NDArray[Any], bounds: Integers) -> Integers:
    """The sum of whole `values` from each of `bounds` to the next."""
    return np.diff(bounds_of(values)[bounds])


def per_block(counts: Integers) -> Integers:
    return np.add.reduceat(counts, np.arange(0, len(counts), BLOCK_CELLS), dtype=np.int64)


def batch_bounds(cells: int) -> Integers:
    """Batches of blocks, which threads claim. They depend on the cells alone, and so totals do."""
    blocks = -(-cells // BLOCK_CELLS)
    batches = min(blocks, math.ceil(4 * math.sqrt(blocks)))
    return np.arange(batches + 1) * blocks // batches


def empty_cohorts(cells: int, bounds: Integers) -> Cohorts:
    items = int(bounds[-1])
    columns = (np.empty(items, np.uint8), np.empty(items, np.int16), np.empty(items, np.int32))
    return Cohorts(bounds, np.zeros(cells, np.int64), np.zeros(cells, np.int32), *columns)


def empty_pools(cells: int, bounds: Integers) -> DeadPools:
    rows = int(bounds[-1])
    columns = (np.empty(rows, np.uint8), np.empty(rows, np.int32), np.empty((rows, POOLS)))
    return DeadPools(bounds, np.zeros(cells, np.int64), np.zeros(cells, np.int32), *columns)


def copy_cohorts(
    workers: Workers, source: Cohorts, origin: Integers, room: Integers | None = None
) -> Cohorts:
    """The cohorts of the cells `origin`, with `room` items for each block, or else packed."""
    room = per_block(source.count[origin]) if room is None else room
    target, batches = empty_cohorts(len(origin), bounds_of(room)), batch_bounds(len(origin))
    workers.run(
        len(batches) - 1,
        lambda queue, _: storage.copy_cohorts(queue, batches, source, origin, target),
    )
    return target


def copy_pools(
    workers: Workers, source: DeadPools, origin: Integers, room: Integers | None = None
) -> DeadPools:
    """Like `copy_cohorts`."""
    room = per_block(source.count[origin]) if room is None else room
    target, batches = empty_pools(len(origin), bounds_of(room)), batch_bounds(len(origin))
    workers.run(
        len(batches) - 1,
        lambda queue, _: storage.copy_pools(queue, batches, source, origin, target),
    )
    return target


def room_for_cohorts(needed: Integers) -> Integers:
    """Cohorts are small, so generous room makes copying them all a rare event."""
    return needed + needed // 4 + 8 * BLOCK_CELLS


def room_for_pools(needed: Integers, species: int) -> Integers:
    return np.minimum(needed + needed // 8 + BLOCK_CELLS, BLOCK_CELLS * species)


def mask_words(species: int) -> int:
    return -(-species // 64)


def mask_of(members: Iterable[int], species: int) -> Integers:
    """One cell's words of a mask over `species`, with the bits of `members` set."""
    words = np.zeros(mask_words(species), np.uint64)
    for index in map(int, members):
        words[index // 64] |= np.uint64(1 << index % 64)
    return words.view(np.int64)

"""Where a stretch of a row of the map lies among the active cells.

Cells are numbered row by row, so those from column `a` up to `b` run from `rank(a)` to `rank(b)`.
A table of two bits a pixel gives that rank, and stays in cache where a map of it would not.
"""

from typing import NamedTuple

from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.compilation import inline
from forcs_kernels.support.intrinsics import count_bits, unsigned

WORD_COLUMNS = 32


class Ranks(NamedTuple):
    """A word has a bit for each active cell among its columns, and above those its first rank."""

    words: Integers  # row, word; they cover one column more than the map
    columns: int


@inline
def rank(ranks: Ranks, row: int, column: int) -> int:
    """The number of active cells before a place, whose column may be the map's width."""
    word = ranks.words[unsigned(row), unsigned(column >> 5)]
    return (word >> WORD_COLUMNS) + count_bits(word & ((1 << (column & 31)) - 1))


@inline
def cells_near(ranks: Ranks, row: int, column: int, reach: int) -> tuple[int, int]:
    """The first cell of `row` within `reach` columns of `column`, and the one after the last."""
    end = min(ranks.columns, column + reach + 1)
    return rank(ranks, row, max(0, column - reach)), rank(ranks, row, end)


@inline
def row_cells(ranks: Ranks, row: int) -> tuple[int, int]:
    """A row's first cell, and the one after its last."""
    return ranks.words[row, 0] >> WORD_COLUMNS, rank(ranks, row, ranks.columns)

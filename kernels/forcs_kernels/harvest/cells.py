"""Choosing cells within one stand."""

from forcs_kernels.compilation import inline, subroutine
from forcs_kernels.harvest.layout import Ground, Sites, Stands
from forcs_kernels.layout import Integers, Record, Records
from forcs_kernels.random_numbers import uniform

DIRECTIONS = 8
_ROW_STEPS = (-1, 1, 0, 0, -1, -1, 1, 1)
_COLUMN_STEPS = (0, 0, -1, 1, -1, 1, -1, 1)


@inline
def next_draw(area: Record) -> float:
    area.draws += 1
    return uniform(area.key, area.draws)


@subroutine
def cell_beside(cell_at: Integers, position: int, direction: int) -> int:
    """The active cell next to a position in the map, or -1. Edges come before corners."""
    rows, columns = cell_at.shape
    row = position // columns + _ROW_STEPS[direction]
    column = position % columns + _COLUMN_STEPS[direction]
    return cell_at[row, column] if 0 <= row < rows and 0 <= column < columns else -1


@inline
def _pick(
    picks: Records, last_damage: Integers, area: Record, cut: Record, cell: int, year: int
) -> bool:
    """Give a cell to the entry being made, unless it was damaged too recently."""
    if cut.min_undamaged and year - last_damage[cell] < cut.min_undamaged:
        return False
    picks[area.end_pick].cell, picks[area.end_pick].entry = cell, area.end_entry
    area.end_pick += 1
    return True


@inline
def pick_stand(
    stands: Stands, ground: Ground, picks: Records, area: Record, cut: Record, stand: int, year: int
) -> None:
    """Every cell of a stand, or those that were booked for a repeat."""
    for index in range(stands.bounds[stand], stands.bounds[stand + 1]):
        cell = stands.cells[index] + 0
        if cut.sites != Sites.SAME_CELLS.value or ground.booked[cell]:
            _pick(picks, ground.last_damage, area, cut, cell, year)


@subroutine
def pick_around(
    ground: Ground, picks: Records, area: Record, cut: Record, start: int, room: int, year: int
) -> None:
    """Up to `room` cells of one stand, breadth first from the cell `start`."""
    head = area.first_cell + 0
    ground.spots[head].queue, ground.place[start], tail = start, 1, head + 1
    while head < tail and room > 0:
        cell = ground.spots[head].queue + 0
        head += 1
        room -= _pick(picks, ground.last_damage, area, cut, cell, year)
        for direction in range(DIRECTIONS):
            other = cell_beside(ground.cell_at, ground.position[cell], direction)
            if other >= 0 and ground.stand[other] == ground.stand[cell] and not ground.place[other]:
                ground.spots[tail].queue, ground.place[other] = other, 1
                tail += 1
    for index in range(area.first_cell, tail):
        ground.place[ground.spots[index].queue] = 0


@inline
def _leave_pool(spots: Records, place: Integers, end: int, cell: int) -> int:
    """Take a cell from the pool that ends at `end`, in which `place` counts from 1."""
    last = spots[end - 1].pool
    spots[place[cell] - 1].pool, place[last] = last, place[cell]
    place[cell] = 0
    return end - 1


@subroutine
def pick_patches(
    stands: Stands, ground: Ground, picks: Records, area: Record, cut: Record, stand: int, year: int
) -> None:
    """Patches from random starts, until the stand's share is picked or its pool of cells is dry."""
    spots, place, first = ground.spots, ground.place, area.first_cell
    end = first + 0
    for index in range(stands.bounds[stand], stands.bounds[stand + 1]):
        spots[end].pool, place[stands.cells[index]] = stands.cells[index], end + 1
        end += 1
    wanted = (end - first) * cut.patch_share
    first_pick = area.end_pick + 0
    while end > first + 1 and area.end_pick - first_pick < wanted:
        spots[first].queue = spots[first + int(next_draw(area) * (end - first - 1))].pool
        end = _leave_pool(spots, place, end, spots[first].queue + 0)
        head, tail, patch = first, first + 1, area.end_pick + 0
        while head < tail and end > first and area.end_pick - first_pick < wanted:
            if area.end_pick - patch >= cut.max_cells:
                break
            cell = spots[head].queue + 0
            head += 1
            for direction in range(DIRECTIONS):
                other = cell_beside(ground.cell_at, ground.position[cell], direction)
                if other >= 0 and ground.stand[other] == stand and place[other]:
                    end = _leave_pool(spots, place, end, other)
                    spots[tail].queue = other
                    tail += 1
            _pick(picks, ground.last_damage, area, cut, cell, year)
        for index in range(head, tail):
            spots[end].pool, place[spots[index].queue] = spots[index].queue, end + 1
            end += 1
        for index in range(patch, area.end_pick * (not cut.patches_touch)):
            for direction in range(DIRECTIONS):
                other = cell_beside(ground.cell_at, ground.position[picks[index].cell], direction)
                if other >= 0 and ground.stand[other] == stand and place[other]:
                    end = _leave_pool(spots, place, end, other)
    for index in range(first, end):
        place[spots[index].pool] = 0

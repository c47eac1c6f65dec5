"""Base Wind: which cells a storm crosses."""

from forcs_kernels.disturbances.fronts import DIRECTIONS, Front, draw_size, offer_neighbours
from forcs_kernels.support.arrays import Integers, Records, record
from forcs_kernels.support.compilation import kernel
from forcs_kernels.support.random_numbers import substream, uniform

SIZES = record(mean_size="f8", min_size="f8", max_size="f8")  # ha
STORM = record(
    size="i8",  # cells, as drawn
    crossed="i8",  # fewer, if the front died out
    calm="f8",  # from 0 to 1: the lower, the more cohorts fall
    starts_in_damage="?",  # whether an earlier storm of the year crossed its first cell
)


@kernel
def spread_storms(
    key: int,
    cell_area: float,
    starts: Integers,
    front: Front,
    sizes: Records,
    ecoregion: Integers,
    crossed: Integers,
    storms: Records,
) -> int:
    """Fill in a storm for each of `starts`, list the cells `crossed`, and return their number.

    A storm may start where another has been, so the list needs room for all cells and all starts.
    """
    head = 0
    for index in range(len(starts)):
        origin, storm = starts[index] + 0, storms[index]
        storm_key = substream(key, origin)
        storm.size = draw_size(storm_key, 0, sizes[ecoregion[origin]], cell_area)
        storm.calm = uniform(storm_key, 1)
        storm.crossed, storm.starts_in_damage = 0, False
        if storm.size == 0:
            continue
        direction = int(uniform(storm_key, 2) * DIRECTIONS)
        storm.starts_in_damage = front.taken[origin]
        # The list is its own queue. It stops growing once it holds the whole storm.
        first, tail = head, head + 1
        crossed[head], front.taken[origin] = origin, True
        while head < tail and tail - first < storm.size:
            cell = crossed[head] + 0
            offers = offer_neighbours(
                substream(storm_key, cell), front, cell, direction, 1.0 - storm.calm, storm.calm
            )
            for offer in range(min(offers, storm.size - (tail - first))):
                crossed[tail], front.taken[front.offers[offer]] = front.offers[offer], True
                tail += 1
            head += 1
        head, storm.crossed = tail, tail - first
    for item in range(head):
        front.taken[crossed[item]] = False
    return head

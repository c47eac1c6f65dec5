"""Growing many cells at once, one in each vector lane.

A cell's cohorts compete in turn, oldest first, so its growth is sequential. Eight cells with like
numbers of cohorts take those turns side by side. Each pass over the turns is short on purpose: a
long one waits on its own chain of steps.
"""

from typing import NamedTuple

from forcs_kernels.forcs import growth
from forcs_kernels.forcs.layout import SHADING_AGE, GrowthWork, Model
from forcs_kernels.forcs.parts import whole_cohort
from forcs_kernels.forcs.root_turnover import root_class, root_litter
from forcs_kernels.state.layout import Parts
from forcs_kernels.support.arrays import CACHE_LINE, WIDTH, Floats, Integers, Record, Records
from forcs_kernels.support.compilation import inline, subroutine
from forcs_kernels.support.intrinsics import clear_items, prefetch, unsigned
from forcs_kernels.support.vector_math import exp
from forcs_kernels.support.vector_memory import gather, load, look_up, scatter, scatter_add, store
from forcs_kernels.support.vectors import (
    Lanes,
    as_float,
    as_whole,
    counting,
    flag_bits,
    shift_right,
    where,
)

Extents = tuple[tuple[int, int], ...]  # of memory: each an address, and a size in bytes
NOTHING_AHEAD = ((0, 0), (0, 0), (0, 0))
_ONE_YEAR = 1 << 32  # in the bits of a `COHORT`, whose lower ones are its biomass


class Results(NamedTuple):
    """Where growth puts what it makes."""

    cohorts: Records
    tallies: Records  # by slot and species, or else from `first_tally` on by age
    first_tally: Integers  # slot, species; or empty
    live_before: Floats  # per slot, the biomass with roots that entered growth
    anpp: Floats  # like `cohorts`; or empty


@inline
def _species_and_age(cohort: Lanes) -> tuple[Lanes, Lanes]:
    return shift_right(cohort, 48) & 0xFF, shift_right(cohort, 32) & 0xFFFF


@inline
def _sort_slots(work: GrowthWork, slots: int) -> None:
    """By counting. Cells beyond the range of `counts` rank alike."""
    counts, most = work.counts, 0
    for slot in work.slots[:slots]:
        most = max(most, min(slot.count, len(counts) - 2))
    clear_items(counts[: most + 2])
    for slot in work.slots[:slots]:
        counts[unsigned(max(0, most - slot.count) + 1)] += 1
    for rank in range(most):
        counts[rank + 1] += counts[rank]
    for place, slot in enumerate(work.slots[:slots]):
        rank = unsigned(max(0, most - slot.count))
        work.order[unsigned(counts[rank])] = place
        counts[rank] += 1


@inline
def _line_up(
    model: Model, source: Records, cells: Record, count: Lanes, turns: Records
) -> tuple[int, Lanes, Lanes]:
    """Fill the turns. Returns their number, and each cell's biomass and competitive weight."""
    first_row = cells.ecoregion * len(model.species)
    cell_biomass = cell_weight = 0.0 * as_float(count)
    number = 0
    while flag_bits(count > number):
        turn, present = turns[unsigned(number)], count > number
        cohort = where(present, look_up(source, where(present, cells.source + number, 0)), 0)
        biomass, (species, age) = cohort & (2**31 - 1), _species_and_age(cohort)
        weight = where(present, growth.competitive_weight(model.weights, biomass), 0.0)
        store(turn.cohort, cohort)
        store(turn.growth_row, first_row + species)
        store(turn.age_row, species * model.ages.shape[1] + age + 1)
        store(turn.biomass, biomass)
        store(turn.weight, weight)
        cell_biomass, cell_weight, number = cell_biomass + biomass, cell_weight + weight, number + 1
    return number, cell_biomass, cell_weight


@inline
def _set_potentials(model: Model, turns: Records, cell_biomass: Lanes) -> None:
    """Production and thinning without competition."""
    shaped = 0
    for turn in turns:
        biomass, limits = load(turn.biomass), gather(model.growth, turn.growth_row)
        space = growth.growing_space(biomass, limits.max_biomass, cell_biomass)
        store(turn.fullness, where(limits.growth_shape > 0.0, biomass / space, 1.0))
        store(turn.thinning, growth.potential_thinning(limits.max_anpp, biomass, space))
        store(turn.production, limits.max_anpp)
        store(turn.growth_shape, limits.growth_shape)
        store(turn.leaf_longevity, limits.leaf_longevity)
        shaped |= flag_bits((limits.growth_shape > 0.0) & (limits.growth_shape < 1.0))
    if shaped:  # many scenarios have shapes of 0 or 1, which need no power
        for turn in turns:
            store(turn.power, growth.log_shaped(load(turn.fullness), load(turn.growth_shape)))
        for turn in turns:
            is_shaped = load(turn.growth_shape) < 1.0
            store(turn.fullness, where(is_shaped, exp(load(turn.power)), load(turn.fullness)))
    for turn in turns:
        production = growth.potential_production(load(turn.production), load(turn.fullness))
        store(turn.production, production)


@inline
def _set_ageing(model: Model, turns: Records, count: Lanes, extra_mortality: float) -> Lanes:
    """What comes of the cohorts' new ages. Returns the first word of each cell's mature mask."""
    mature = 0 * count
    for number, turn in enumerate(turns):
        older = gather(model.ages, turn.age_row)
        lives, share = (
            (count > number) & (older.mortality >= 0.0),
            older.mortality + extra_mortality,
        )
        ageing = growth.age_mortality(load(turn.biomass), share, older.last_year_scale)
        store(turn.ageing, where(lives, ageing, -1.0))
        store(turn.merchantable_share, older.merchantable_share)
        mature |= where(lives, older.seed_bit, 0)
    return mature


@inline
def _shed(model: Model, turn: Record, anpp: Lanes, mortality: Lanes) -> tuple[Parts, Record, Lanes]:
    """A survivor's litter, its class of roots before the year, and its roots after it."""
    before, after, row = load(turn.biomass), load(turn.new_biomass), load(turn.growth_row)
    foliage, wood = growth.litter_above_ground(anpp, mortality, after, load(turn.leaf_longevity))
    if flag_bits(max(before, after) >= model.settings[0].least_root_limit):
        old, new = root_class(model.roots, row, before), root_class(model.roots, row, after)
    else:
        old = new = gather(model.roots, turn.growth_row)
    coarse, fine = root_litter(before, old, after, new)
    merchantable = wood * load(turn.merchantable_share)
    return (merchantable, foliage, wood - merchantable, coarse, fine), old, after * new.ratio


@inline
def _either(flags: Lanes, one: Parts, other: Parts) -> Parts:
    return (
        where(flags, one[0], other[0]),
        where(flags, one[1], other[1]),
        where(flags, one[2], other[2]),
        where(flags, one[3], other[3]),
        where(flags, one[4], other[4]),
    )


@inline
def _take_turns(
    model: Model, turns: Records, slot: Lanes, count: Lanes, cell_weight: Lanes, results: Results
) -> Lanes:
    """Let the cohorts compete, and tally them. Returns the biomass with roots that entered."""
    entered, first_tally = 0.0 * cell_weight, slot * len(model.species)
    for number, turn in enumerate(turns):
        before, weight, ageing = load(turn.biomass), load(turn.weight), load(turn.ageing)
        anpp, mortality, after = growth.compete(
            before, load(turn.production), load(turn.thinning), ageing, weight / cell_weight
        )
        lives, present = ageing >= 0.0, count > number
        after = where(lives, after, 0.0)
        store(turn.new_biomass, after)
        new_weight = growth.competitive_weight(model.weights, as_whole(after))
        cell_weight += where(lives, new_weight, 0.0) - weight

        litter, old, roots = _shed(model, turn, anpp, mortality)
        counted_roots = before * old.ratio
        if flag_bits(present ^ lives):
            share = gather(model.ages, load(turn.age_row) - 1).merchantable_share
            litter = _either(lives, litter, whole_cohort(before, share, old))
            counted_roots *= lives | (not model.settings[0].dying_roots_uncounted)
        species, age = _species_and_age(load(turn.cohort))
        tally = first_tally + species
        if len(results.first_tally):
            tally = look_up(results.first_tally, tally) + age + lives
            store(turn.production, anpp)
        scatter_add(results.tallies, tally, (*litter, after, roots, as_float(lives)), present)
        entered += before + counted_roots
    return entered


@inline
def _store_survivors(turns: Records, place: Lanes, results: Results) -> tuple[Lanes, Lanes, Lanes]:
    """From `place` on. Returns their end, their biomass, and the part of it that shades."""
    biomass = shading = 0.0 * as_float(place)
    for turn in turns:
        cohort, after, lives = load(turn.cohort), load(turn.new_biomass), load(turn.ageing) >= 0.0
        older = ((cohort & -_ONE_YEAR) + _ONE_YEAR) | as_whole(after)
        scatter(results.cohorts, place, older, lives)
        if len(results.anpp):
            scatter(results.anpp, place, load(turn.production), lives)
        place, biomass = place + lives, biomass + after
        shading += where(_species_and_age(cohort)[1] >= SHADING_AGE, after, 0.0)
    return place, biomass, shading


@inline
def _fetch_share(ahead: Extents, first: int, slots: int) -> None:
    """A group's share only: the processor would stall on more."""
    for address, size in ahead:
        share = size // slots + 1
        for offset in range(share * first, min(size, share * (first + WIDTH)), CACHE_LINE):
            prefetch(address + offset)


@subroutine
def grow_cells(
    model: Model,
    source: Records,
    work: GrowthWork,
    slots: int,
    extra_mortality: float,
    results: Results,
    ahead: Extents,
) -> None:
    """Grow the cohorts in `source` of the first `slots` of `work`, and set those slots' results.

    Meanwhile, the three stretches of memory in `ahead` come into cache.
    """
    _sort_slots(work, slots)
    for first in range(0, slots, WIDTH):
        _fetch_share(ahead, first, slots)
        used = counting(first) < slots
        slot = look_up(work.order, min(counting(first), slots - 1))
        cells = gather(work.slots, slot)
        count = where(used, cells.count, 0)
        number, biomass, weight = _line_up(model, source, cells, count, work.turns)
        turns = work.turns[:number]
        _set_potentials(model, turns, biomass)
        mature = _set_ageing(model, turns, count, extra_mortality)
        entered = _take_turns(model, turns, slot, count, weight, results)
        end, biomass, shading = _store_survivors(turns, cells.target, results)
        scatter(work.slots, slot, (end, biomass, shading, mature), used)
        scatter(results.live_before, slot, entered, used)

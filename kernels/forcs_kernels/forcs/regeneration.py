"""Which species recruit in each cell: by planting, serotiny, resprouting or seeding."""

from forcs_kernels.forcs.canopy import shade_class
from forcs_kernels.forcs.layout import Dispersal, Model
from forcs_kernels.forcs.seeding import find_sources
from forcs_kernels.state.layout import State
from forcs_kernels.state.masks import clear, contains, include, size
from forcs_kernels.state.storage import block_cells, count_needs, find_room
from forcs_kernels.support.arrays import WIDTH, Integers, Records
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import lowest_bit, unsigned
from forcs_kernels.support.random_numbers import substream, uniform
from forcs_kernels.support.scheduling import claimed
from forcs_kernels.support.vector_memory import load
from forcs_kernels.support.vectors import counting, flag_bits

# Each kind of test has its own run of counters, one a species. Seeding's starts at 0.
_SEROTINY_DRAWS, _RESPROUTING_DRAWS = 1000, 2000


@inline
def _chance(groups: Records, species: int) -> float:
    return groups[species // WIDTH].chance[species % WIDTH]


@inline
def _after_disturbance(state: State, model: Model, cell: int, shade: int, key: int) -> bool:
    """Planting, serotiny and resprouting. Returns whether any species recruits."""
    site, always_plant = state.sites[cell], model.settings[0].planting_always_succeeds
    establishment, light = model.establishment[site.ecoregion], model.light[shade]
    planted = released = sprouted = False
    for species in range(len(model.species)):
        if contains(state.planted, cell, species) and (
            always_plant or _chance(establishment, species) > 0
        ):
            include(state.recruits, cell, species)
            planted = True
    if planted and not always_plant:
        return True
    rows = state.pending[site.first_pending : site.first_pending + site.pending_count]
    for row in rows:
        species = row.species + 0
        if row.serotinous and not planted:
            chance = _chance(light, species) * _chance(establishment, species)
            if uniform(key, _SEROTINY_DRAWS + species) < chance:
                include(state.recruits, cell, species)
                released = True
    for row in rows:
        species = row.species + 0
        if row.resprouting and not released:
            chance = _chance(light, species) * model.species[species].vegetative_probability
            if uniform(key, _RESPROUTING_DRAWS + species) < chance:
                include(state.recruits, cell, species)
                sprouted = True
    return planted or released or sprouted


@inline
def _viable(light: Records, establishment: Records, word: int, key: int) -> int:
    """One word of the mask of species whose seed would take. Lanes are species here."""
    viable, first = 0, word * (64 // WIDTH)
    for group in range(first, min(len(light), first + 64 // WIDTH)):
        # Being lit and establishing are independent, so one draw serves for both.
        chance = load(light[unsigned(group)].chance) * load(establishment[unsigned(group)].chance)
        takes = uniform(key, counting(group * WIDTH)) < chance
        viable |= flag_bits(takes) << ((group - first) * WIDTH)
    return viable


@inline
def _regenerate_block(
    state: State, model: Model, dispersal: Dispersal, block: int, year_key: int, searches: Records
) -> None:
    first, end = block_cells(block, len(state.sites))
    count = 0
    for cell in range(first, end):
        site = state.sites[unsigned(cell)]
        clear(state.recruits, cell)
        if site.establishment_prevented:
            continue
        ecoregion, key = unsigned(site.ecoregion), substream(year_key, cell)
        shade = shade_class(float(site.shading_biomass), model.ecoregions[ecoregion])
        disturbed = site.pending_count > 0 or size(state.planted, cell) > 0
        if disturbed and _after_disturbance(state, model, cell, shade, key):
            continue
        for word in range(state.recruits.shape[1]):
            viable = _viable(
                model.light[unsigned(shade)], model.establishment[ecoregion], word, key
            )
            has_seed = dispersal.everywhere[0, word] | state.mature[unsigned(cell), word]
            state.recruits[unsigned(cell), word] = viable & has_seed
            waiting = viable & ~has_seed if len(dispersal.offsets) else 0
            while waiting:
                search, species = searches[unsigned(count)], 64 * word + lowest_bit(waiting)
                search.key, search.offset, search.reached = substream(key, species), -1, 0.0
                search.cell, search.species = cell, species
                waiting, count = waiting & (waiting - 1), count + 1
    find_sources(dispersal, state.sites, state.mature, searches, count, state.recruits)


@kernel
def regenerate(
    queue: Integers,
    batch_bounds: Integers,
    state: State,
    model: Model,
    dispersal: Dispersal,
    year: int,
    searches: Records,
) -> tuple[bool, int]:
    """Set the recruits and the needs.

    Returns whether all have room, and the most cohorts that a cell will have.
    """
    year_key, all_fit, most = substream(dispersal.key, year), True, 0
    for batch in claimed(queue):
        for block in range(batch_bounds[batch], batch_bounds[batch + 1]):
            _regenerate_block(state, model, dispersal, block, year_key, searches)
            most = max(most, count_needs(state, block))
        all_fit &= find_room(state, batch_bounds[batch], batch_bounds[batch + 1])
    return all_fit, most

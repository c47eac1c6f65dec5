"""Which species recruit in each cell: by planting, serotiny, resprouting or seeding."""

from forcs_kernels.forcs.seeding import Dispersal, seed_arrives
from forcs_kernels.state.layout import SHADE_CLASSES, Model, State
from forcs_kernels.state.masks import clear, contains, include, size
from forcs_kernels.state.storage import block_cells, new_species_count
from forcs_kernels.support.arrays import Integers, Record
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import lowest_bit, unsigned
from forcs_kernels.support.random_numbers import substream, uniform
from forcs_kernels.support.scheduling import claimed

# Each kind of test has its own run of counters, one a species. Seeding's starts at 0.
_SEROTINY_DRAWS, _RESPROUTING_DRAWS = 1000, 2000


@inline
def shade_class(shade_biomass: float, ecoregion: Record) -> int:
    """0 for full light, up to 5."""
    most = ecoregion.max_biomass
    filled = min(most, shade_biomass) / most if most > 0 else 0.0
    shade = 0
    for candidate in range(1, SHADE_CLASSES):
        shade = candidate if filled >= ecoregion.shade_threshold[candidate - 1] else shade
    return shade


@inline
def _after_disturbance(state: State, model: Model, cell: int, shade: int, key: int) -> bool:
    """Planting, serotiny and resprouting. Returns whether any species recruits."""
    site = state.sites[cell]
    always_plant = model.settings[0].planting_always_succeeds
    planted = released = sprouted = False
    for species in range(model.traits.shape[1]):
        if contains(state.planted, cell, species) and (
            always_plant or model.traits[site.ecoregion, species].establishment > 0
        ):
            include(state.recruits, cell, species)
            planted = True
    if planted and not always_plant:
        return True
    rows = range(site.first_pending, site.first_pending + site.pending_count)
    for row in rows:
        species = state.pending[row].species + 0
        traits = model.traits[site.ecoregion, species]
        if state.pending[row].serotinous and not planted:
            chance = traits.light[shade] * traits.establishment
            if uniform(key, _SEROTINY_DRAWS + species) < chance:
                include(state.recruits, cell, species)
                released = True
    for row in rows:
        species = state.pending[row].species + 0
        traits = model.traits[site.ecoregion, species]
        if state.pending[row].resprouting and not released:
            chance = traits.light[shade] * traits.vegetative_probability
            if uniform(key, _RESPROUTING_DRAWS + species) < chance:
                include(state.recruits, cell, species)
                sprouted = True
    return planted or released or sprouted


@inline
def _seed(
    state: State,
    model: Model,
    dispersal: Dispersal,
    cell: int,
    shade: int,
    key: int,
) -> None:
    site = state.sites[cell]
    species_count = model.traits.shape[1]
    for word in range(state.recruits.shape[1]):
        viable = 0
        for bit in range(min(64, species_count - 64 * word)):
            traits = model.traits[unsigned(site.ecoregion), unsigned(64 * word + bit)]
            # Being lit and establishing are independent, so one draw serves for both.
            chance = traits.light[unsigned(shade)] * traits.establishment
            viable |= int(uniform(key, 64 * word + bit) < chance) << bit
        seeded = viable & (dispersal.everywhere[0, word] | state.mature[cell, word])
        waiting = viable & ~seeded
        while waiting:
            bit = lowest_bit(waiting)
            waiting &= waiting - 1
            species = 64 * word + bit
            draws = substream(key, species)
            if seed_arrives(dispersal, state.mature, site.row, site.column, species, draws):
                seeded |= 1 << bit
        state.recruits[cell, word] = seeded


@kernel
def regenerate(
    queue: Integers,
    batch_bounds: Integers,
    state: State,
    model: Model,
    dispersal: Dispersal,
    key: int,
    year: int,
    needs: Integers,
) -> bool:
    """Set `state.recruits`, and in `needs` each block's cohorts and pool rows with them.

    Returns whether any block lacks the room.
    """
    cohorts, pools = state.cohorts, state.pools
    year_key = substream(key, year)
    cramped = False
    for batch in claimed(queue):
        for block in range(batch_bounds[batch], batch_bounds[batch + 1]):
            cohort_count = row_count = 0
            first, end = block_cells(block, len(state.sites))
            for cell in range(first, end):
                site = state.sites[cell]
                clear(state.recruits, cell)
                if not site.establishment_prevented:
                    shade = shade_class(site.shade_biomass, model.ecoregions[site.ecoregion])
                    draws = substream(year_key, cell)
                    disturbed = site.pending_count > 0 or size(state.planted, cell) > 0
                    if not (disturbed and _after_disturbance(state, model, cell, shade, draws)):
                        _seed(state, model, dispersal, cell, shade, draws)
                cohort_count += cohorts.count[cell] + size(state.recruits, cell)
                row_count += pools.count[cell] + new_species_count(state, cell)
            needs[0, block], needs[1, block] = cohort_count, row_count
            cramped |= cohort_count > cohorts.bounds[block + 1] - cohorts.bounds[block]
            cramped |= row_count > pools.bounds[block + 1] - pools.bounds[block]
    return cramped

"""One cell's year: layers colonise, and then grow in the order in which they take light."""

from forcs_kernels.compilation import inline, kernel, subroutine
from forcs_kernels.intrinsics import unsigned
from forcs_kernels.landcarb.arrays import (
    ABSENT,
    LAYERS,
    LOWER,
    SHRUB,
    TREE_LAYERS,
    UPPER,
    Rules,
    Stands,
)
from forcs_kernels.landcarb.dieout import closing, open_fraction, time_there, upper_tree_area
from forcs_kernels.landcarb.growth import (
    above_ground,
    age_class_mean,
    below_ground,
    foliage_allocation,
    grow_layer,
    growth_rate,
    light_use,
    mortality_rate,
    scale,
    transmission,
)
from forcs_kernels.layout import PARTS, Integers, Record, Records
from forcs_kernels.scheduling import block_cells, claim

# Mg/ha. A shaded-out layer is dropped here, long before its numbers turn subnormal and slow.
_NEGLIGIBLE = 1e-15


@inline
def species_of(clock: Record, layer: int, rules: Rules) -> int:
    """A layer's row of `Rules.plants`, which is also the species of its dead pools."""
    return clock.species[layer] + 0 if layer < TREE_LAYERS else len(rules.ages) + layer - SHRUB


@inline
def may_colonise(clock: Record, layer: int, habitat: Record) -> bool:
    is_due = max(0, clock.age[UPPER]) >= habitat.lag
    return clock.age[layer] == ABSENT and habitat.first_class > 0 and is_due


@inline
def sow(stands: Stands, cell: int, layer: int, habitat: Record) -> None:
    """Give an absent layer its first age class."""
    mass = stands.mass[cell, layer]
    mass.oldest_foliage = habitat.initial_foliage
    mass.foliage = habitat.first_class * habitat.initial_foliage
    stands.clock[cell].age[layer] = 0


@inline
def colonise(stands: Stands, cell: int, rules: Rules, ecoregion: int) -> float:
    """Sow every layer that may colonise. Returns the foliage sown."""
    sown = 0.0
    for layer in range(LAYERS):
        if may_colonise(stands.clock[cell], layer, rules.habitats[ecoregion, layer]):
            sow(stands, cell, layer, rules.habitats[ecoregion, layer])
            sown += stands.mass[cell, layer].foliage
    return sown


@inline
def _age_upper_trees(canopy: Record, age: int, plant: Record, first: float, window: float) -> None:
    canopy.area = upper_tree_area(canopy.area, age, plant, window)
    canopy.closed = age_class_mean(canopy.closed, closing(age, plant.time_close, window), first)


@inline
def _rest(flux: Record, light: float) -> None:
    for part in range(PARTS):
        flux.litter[part] = 0.0
    flux.npp = flux.maintenance = flux.rot_respiration = 0.0
    flux.light = flux.light_out = light


@subroutine
def grow_cell(
    stands: Stands, cell: int, rules: Rules, ecoregion: int, year: int, fluxes: Records
) -> None:
    """Take a cell's layers through `year`, and fill one of `fluxes` for each."""
    clock, canopy = stands.clock[unsigned(cell)], stands.canopy[unsigned(cell)]
    settings = rules.settings[0]
    for layer in range(LAYERS):
        if clock.age[layer] != ABSENT:
            clock.age[layer] = time_there(clock.age[layer] + 0)
    upper_age = max(0, clock.age[UPPER])
    upper, lower = unsigned(clock.species[UPPER] + 0), unsigned(clock.species[LOWER] + 0)
    upper_plant, upper_row = rules.plants[upper], rules.ages[upper, unsigned(upper_age)]
    gives_way = upper_age == 0 or upper_age > upper_plant.time_close + settings.close_window
    if clock.age[LOWER] != ABSENT and (clock.released > 0 or gives_way):
        clock.released = time_there(clock.released + 0)
    row = settings.first_index_row + (upper_age if settings.index_by_age else year)
    row = min(max(0, row), len(rules.production) - 1)

    light = open_fraction(upper_row, rules.plants[lower].canopy_spread, settings.crown_width)
    for layer in range(LAYERS):
        mass, flux = stands.mass[unsigned(cell), layer], fluxes[layer]
        plant = rules.plants[unsigned(species_of(clock, layer, rules))]
        habitat = rules.habitats[unsigned(ecoregion), layer]
        is_lit = light > plant.compensation_point
        if clock.age[layer] == ABSENT:
            _rest(flux, light)
            continue
        if not is_lit and above_ground(mass) + below_ground(mass) < _NEGLIGIBLE:
            scale(mass, 0.0)
            _rest(flux, light)
            continue

        # Spread over the whole cell, the foliage passes on the geometric mean of the light in
        # gaps and under crowns. That feeds just the foliage that the two would carry apart.
        passed = transmitted = transmission(plant.extinction, mass.foliage)
        density, area = mass.foliage, 1.0
        wood_rate = growth_rate(habitat, rules.production[unsigned(row), layer])
        old_share = rot_rate = 0.0
        if layer == UPPER:
            if canopy.area < 1:
                density /= canopy.area
                transmitted = transmission(plant.extinction, density)
            _age_upper_trees(canopy, upper_age, plant, habitat.first_class, settings.close_window)
            infected = age_class_mean(
                canopy.infected[UPPER], upper_row.infection, habitat.first_class
            )
            canopy.infected[UPPER], rot_rate = infected, plant.heart_rot_rate * infected
            area, old_share = canopy.area, canopy.closed
            wood_rate *= 1.0 - upper_row.hydraulic_loss[UPPER]
        elif layer == LOWER:
            # Their age classes are the yearly openings that the upper trees leave.
            since = rules.ages[lower, unsigned(clock.released + 0)]
            infected = age_class_mean(
                canopy.infected[LOWER], since.infection, upper_plant.dieout_share
            )
            canopy.infected[LOWER], old_share = infected, since.old_share
            rot_rate = plant.heart_rot_rate * infected * since.rot_adjustment
            own_row = rules.ages[lower, unsigned(clock.age[LOWER] + 0)]
            wood_rate *= 1.0 - own_row.hydraulic_loss[LOWER]

        oldest = mass.oldest_foliage
        used = light_use(light, transmission(plant.extinction, oldest), plant.compensation_point)
        oldest += foliage_allocation(plant.foliage_rate, used, density)
        # Wherever there is light, a layer that was shaded out starts again.
        mass.oldest_foliage = max(oldest, habitat.initial_foliage if is_lit else 0.0)
        foliage = area * age_class_mean(density, mass.oldest_foliage, habitat.first_class)
        crowding = min(1.0, light_use(light, transmitted, plant.compensation_point))
        rates = (wood_rate, crowding, mortality_rate(plant, crowding, old_share), rot_rate)
        grow_layer(mass, plant, habitat, foliage, *rates, layer < TREE_LAYERS, flux)
        flux.light = light
        flux.light_out = light = light * passed


@kernel
def grow_cells(
    queue: Integers, stands: Stands, rules: Rules, ecoregion: Integers, year: int, fluxes: Records
) -> None:
    """Growth alone, a block of cells an item. `fluxes` has a row for each cell."""
    while True:
        block = claim(queue)
        if block < 0:
            break
        first, end = block_cells(block, len(ecoregion))
        for cell in range(first, end):
            grow_cell(stands, cell, rules, ecoregion[cell] + 0, year, fluxes[cell])


@kernel
def colonise_cells(stands: Stands, rules: Rules, ecoregion: Integers) -> float:
    """Returns the foliage sown in all."""
    sown = 0.0
    for cell in range(len(ecoregion)):
        sown += colonise(stands, cell, rules, ecoregion[cell] + 0)
    return sown

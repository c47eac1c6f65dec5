"""One cell's year: layers colonise, and then grow in the order in which they take light."""

from forcs_kernels.landcarb.dieout import (
    closing,
    foliage_on_area,
    open_fraction,
    thinning_onset,
    time_there,
    upper_tree_area,
)
from forcs_kernels.landcarb.growth import (
    NEGLIGIBLE,
    age_class_mean,
    foliage_allocation,
    grow_parts,
    growth_rate,
    light_use,
    mortality_rate,
    transmission,
)
from forcs_kernels.landcarb.layout import (
    ABSENT,
    HERB,
    LAYERS,
    LOWER,
    SHRUB,
    TREE_LAYERS,
    UPPER,
    Rules,
    Stands,
)
from forcs_kernels.state.storage import block_cells
from forcs_kernels.support.arrays import Integers, Record, Records
from forcs_kernels.support.compilation import inline, kernel
from forcs_kernels.support.intrinsics import unsigned
from forcs_kernels.support.scheduling import claimed
from forcs_kernels.support.vector_memory import load, store
from forcs_kernels.support.vectors import Lanes, lanes, where


@inline
def species_of(clock: Record, layer: int, rules: Rules) -> int:
    """The species of a layer's dead pools. Shrubs and herbs follow the trees."""
    return clock.species[layer] + 0 if layer < TREE_LAYERS else len(rules.ages) + layer - SHRUB


@inline
def may_colonise(clock: Record, layer: int, habitat: Record) -> bool:
    if clock.age[layer] != ABSENT:
        return False
    return habitat.first_class[layer] > 0 and max(0, clock.age[UPPER]) >= habitat.lag[layer]


@inline
def sow(stands: Stands, cell: int, layer: int, habitat: Record) -> None:
    """Give an absent layer its first age class."""
    mass = stands.mass[cell]
    mass.oldest_foliage[layer] = habitat.initial_foliage[layer]
    mass.foliage[layer] = habitat.first_class[layer] * habitat.initial_foliage[layer]
    stands.clock[cell].age[layer] = 0


@inline
def colonise(stands: Stands, cell: int, habitat: Record) -> float:
    """Sow every layer that may colonise. Returns the foliage sown."""
    sown = 0.0
    for layer in range(LAYERS):
        if may_colonise(stands.clock[cell], layer, habitat):
            sow(stands, cell, layer, habitat)
            sown += stands.mass[cell].foliage[layer]
    return sown


@inline
def _tick(clock: Record, release_age: float) -> Lanes:
    """Age a cell's layers by a year. Returns their ages."""
    age = clock.age
    for layer in range(LAYERS):
        age[layer] = time_there(age[layer] + 0) if age[layer] != ABSENT else ABSENT
    is_released = (clock.released > 0) | (age[UPPER] == ABSENT) | (age[UPPER] > release_age)
    clock.released = time_there(clock.released + 0) * (is_released & (age[LOWER] != ABSENT))
    return lanes(age[UPPER] + 0.0, age[LOWER] + 0.0, age[SHRUB] + 0.0, age[HERB] + 0.0)


@inline
def _grow_foliage(
    mass: Record, plants: Record, habitat: Record, ages: Lanes, sky: float, area: float
) -> tuple[Lanes, Lanes, Lanes]:
    """Pass the light of the open `sky` down through the layers, and grow their foliage.

    Returns each layer's new foliage, its `light_use` up to 1, and the light that it passes on.
    `area` is the upper trees'.
    """
    extinction, least_light = load(plants.extinction), load(plants.compensation_point)
    foliage, oldest = load(mass.foliage), load(mass.oldest_foliage)
    transmitted, under_oldest = transmission(extinction, foliage), transmission(extinction, oldest)
    below_upper = sky * transmitted[UPPER]
    below_lower = below_upper * transmitted[LOWER]
    below_shrubs = below_lower * transmitted[SHRUB]
    light = lanes(sky, below_upper, below_lower, below_shrubs)
    per_area = lanes(1.0 / area, 1.0, 1.0, 1.0)

    # Age classes lag while they grow up. Later they meet a change of light together.
    is_grown = ages > max(plants.time_close[UPPER], load(habitat.filling_time))
    # Allocation is from the mean foliage. In a decline that lags above the oldest class's own,
    # and would make it swing.
    source = where(is_grown, oldest, min(foliage * per_area, oldest))
    used = light_use(light, under_oldest, least_light)
    oldest = oldest + foliage_allocation(load(plants.foliage_rate), used, source)
    # Wherever there is light again, a layer that was shaded out starts afresh.
    seedlings = where(ages > 0.0, load(habitat.initial_foliage), 0.0)
    oldest = max(oldest, where(light > least_light, seedlings, 0.0))
    store(mass.oldest_foliage, oldest)
    broken = foliage_on_area(under_oldest[UPPER], extinction[UPPER], area)
    leading = where(per_area > 1.0, broken, oldest)
    return (
        where(is_grown, leading, age_class_mean(foliage, leading, load(habitat.first_class))),
        min(1.0, light_use(light, transmitted, least_light) * per_area),
        lanes(below_upper, below_lower, below_shrubs, below_shrubs * transmitted[HERB]),
    )


@inline
def _infect(canopy: Record, upper: Record, lower: Record, plants: Record, habitat: Record) -> Lanes:
    """Spread heart-rot, by two rows of `AGE`. Returns the rates at which heartwood rots."""
    infected = canopy.infected
    infected[UPPER] = age_class_mean(infected[UPPER], upper.infection, habitat.first_class[UPPER])
    # The lower trees' age classes are the yearly openings that the upper trees leave.
    infected[LOWER] = age_class_mean(infected[LOWER], lower.infection, plants.dieout_share[UPPER])
    rotting = lanes(infected[UPPER], infected[LOWER] * lower.rot_adjustment, 0.0, 0.0)
    return rotting * load(plants.heart_rot_rate)


@inline
def grow_cell(
    stands: Stands, cell: int, rules: Rules, habitat: Record, year: int, flux: Record
) -> float:
    """Take a cell through `year`, and fill `flux`. Returns the light reaching its upper trees."""
    mass, canopy = stands.mass[unsigned(cell)], stands.canopy[unsigned(cell)]
    clock, settings = stands.clock[unsigned(cell)], rules.settings[0]
    upper, lower = unsigned(clock.species[UPPER] + 0), unsigned(clock.species[LOWER] + 0)
    plants = rules.plants[upper, lower]
    release_age = plants.time_close[UPPER] + settings.close_window
    ages = _tick(clock, release_age)
    age = max(0, clock.age[UPPER])
    at_upper_age = rules.ages[upper, unsigned(age)]
    at_lower_age = rules.ages[lower, unsigned(max(0, clock.age[LOWER]))]
    since_release = rules.ages[lower, unsigned(clock.released + 0)]

    sky = open_fraction(at_upper_age, plants.canopy_spread[LOWER], settings.crown_width)
    canopy.area = upper_tree_area(canopy.area, age, release_age, plants.dieout_share[UPPER])
    foliage, crowding, light = _grow_foliage(mass, plants, habitat, ages, sky, canopy.area)
    store(flux.light, light)

    onset = thinning_onset(stands.thinning[unsigned(cell)], crowding[UPPER], settings.close_window)
    stands.thinning[unsigned(cell)] = onset
    thinning = min(crowding, lanes(onset, 1.0, 1.0, 1.0))
    stopped = closing(age, plants.time_close[UPPER], settings.close_window)
    canopy.closed = age_class_mean(canopy.closed, stopped, habitat.first_class[UPPER])
    old_share = lanes(canopy.closed, since_release.old_share, 0.0, 0.0)
    mortality = mortality_rate(
        load(plants.max_mortality), thinning, load(plants.dieout_rate), old_share
    )
    row = settings.first_index_row + (age if settings.index_by_age else year)
    indices = rules.production[unsigned(min(max(0, row), len(rules.production) - 1))]
    index = lanes(indices[UPPER], indices[LOWER], indices[SHRUB], indices[HERB])
    loss = lanes(at_upper_age.hydraulic_loss[UPPER], at_lower_age.hydraulic_loss[LOWER], 0.0, 0.0)
    climate = rules.climate[unsigned(habitat.ecoregion)]
    factor = lanes(climate[upper], climate[lower], climate[unsigned(len(rules.ages))], 0.0)
    fixed = factor * load(habitat.fixed_growth)
    wood_rate = growth_rate(fixed, load(habitat.growth_per_index), index, loss)
    rot_rate = _infect(canopy, at_upper_age, since_release, plants, habitat)
    rates = (wood_rate, crowding, mortality, rot_rate)
    grow_parts(mass, plants, habitat, where(foliage > NEGLIGIBLE, foliage, 0.0), *rates, flux)
    return sky


@kernel
def grow_cells(
    queue: Integers, stands: Stands, rules: Rules, ecoregion: Integers, year: int, fluxes: Records
) -> float:
    """Growth alone, a block of cells an item. Returns the light reaching the last cell grown."""
    sky = 1.0
    for block in claimed(queue):
        first, end = block_cells(block, len(ecoregion))
        for cell in range(first, end):
            habitat = rules.habitats[unsigned(ecoregion[cell] + 0)]
            sky = grow_cell(stands, cell, rules, habitat, year, fluxes[cell])
    return sky


@kernel
def colonise_cells(stands: Stands, rules: Rules, ecoregion: Integers) -> float:
    """Returns the foliage sown in all."""
    sown = 0.0
    for cell in range(len(ecoregion)):
        sown += colonise(stands, cell, rules.habitats[ecoregion[cell]])
    return sown

"""The equations of LANDCARB's GROWTH module (chapter 8 of its manual), for one layer's year."""

from forcs_kernels.compilation import inline
from forcs_kernels.layout import Part, Record
from forcs_kernels.vector_math import exp

_LEAST_LIGHT = 1e-9  # keeps MaxLightAbsorb above 0


@inline
def transmission(extinction: float, foliage: float) -> float:
    """LightOut over LightIn."""
    return exp(max(-700.0, -extinction * foliage))


@inline
def light_use(light_in: float, transmitted: float, compensation_point: float) -> float:
    """LightAbsorbed over MaxLightAbsorb. It is above 1 where a layer has too much foliage."""
    return light_in * (1.0 - transmitted) / max(_LEAST_LIGHT, light_in - compensation_point)


@inline
def foliage_allocation(max_rate: float, used: float, foliage: float) -> float:
    """FoliageAlloc: the net growth of foliage that makes this `light_use`."""
    return max_rate * (1.0 - used * used) * foliage


@inline
def age_class_mean(previous: float, oldest: float, first_class: float) -> float:
    """The mean over age classes, from last year's mean and the oldest class's new value.

    Each class repeats the one before it a year later, on `1 - first_class` times its area. So
    all but the oldest together repeat last year's mean, and no history need be kept.
    """
    return previous + first_class * (oldest - previous)


@inline
def growth_rate(habitat: Record, production_index: float) -> float:
    """GrowthRate: a site index gives the fixed term, and a production index the other."""
    return habitat.fixed_growth + habitat.growth_per_index * production_index


@inline
def allocate(plant: Record, foliage: float, rate: float) -> tuple[float, float, float, float]:
    """New fine roots, sapwood, branches and coarse roots. `rate` is net of GPPDecrease."""
    sapwood = rate * foliage
    branches, coarse_roots = plant.branch_ratio * sapwood, plant.coarse_root_ratio * sapwood
    return plant.fine_root_ratio * foliage, sapwood, branches, coarse_roots


@inline
def mortality_rate(plant: Record, crowding: float, old_share: float) -> float:
    """TreeMortRate: self-thinning, but ExtRate for the `old_share` of the trees (chapter 9)."""
    return (1.0 - old_share) * plant.max_mortality * crowding + old_share * plant.dieout_rate


@inline
def balance(
    old: float, gain: float, respiration: float, death: float, conversion: float
) -> tuple[float, float, float, float]:
    """A part's new mass, and what it respires, sheds and passes on at these three rates.

    If they would take more than it has, they share what it has.
    """
    held, rate = old + gain, respiration + death + conversion
    exposed = old
    if old * rate > held:
        exposed = held / rate
    return (
        max(0.0, held - exposed * rate),
        exposed * respiration,
        exposed * death,
        exposed * conversion,
    )


@inline
def grow_layer(
    mass: Record,
    plant: Record,
    habitat: Record,
    new_foliage: float,
    wood_rate: float,
    crowding: float,
    mortality: float,
    rot_rate: float,
    has_bole: bool,
    flux: Record,
) -> None:
    """Allocation, respiration, heartwood, heart-rot, mortality, pruning and the live stores.

    `crowding` is `light_use`, at most 1. Every loss is a share of last year's mass.
    """
    foliage = mass.foliage
    to_fine, to_sapwood, to_branches, to_coarse = allocate(plant, foliage, wood_rate)
    turnover = mortality + plant.max_root_turnover * crowding
    fine = balance(mass.fine_roots, to_fine, habitat.fine_roots_respiration, turnover, 0.0)
    pruning = mortality + plant.max_branch_pruning * crowding
    branches = balance(mass.branches, to_branches, habitat.branches_respiration, pruning, 0.0)
    pruning = mortality + plant.max_root_pruning * crowding
    coarse = balance(mass.coarse_roots, to_coarse, habitat.coarse_roots_respiration, pruning, 0.0)
    respiration = habitat.sapwood_respiration * plant.sapwood_activity
    sapwood = balance(mass.sapwood, to_sapwood, respiration, mortality, plant.heartwood_rate)
    heartwood = balance(mass.heartwood, sapwood[3], 0.0, mortality, rot_rate)
    rot = balance(mass.heart_rot, heartwood[3], habitat.heart_rot_respiration, mortality, 0.0)
    mass.foliage, mass.fine_roots, mass.branches = new_foliage, fine[0], branches[0]
    mass.sapwood, mass.heartwood, mass.heart_rot = sapwood[0], heartwood[0], rot[0]
    mass.coarse_roots = coarse[0]

    # Foliage's allocation is net, so whatever it drops was replaced by production.
    replaced = foliage * (plant.foliage_turnover + mortality)
    stems = sapwood[2] + heartwood[2]
    flux.litter[Part.MERCHANTABLE.value] = stems if has_bole else 0.0
    flux.litter[Part.FOLIAGE.value] = replaced + max(0.0, foliage - new_foliage)
    flux.litter[Part.OTHER_WOOD.value] = branches[2] + rot[2] + (0.0 if has_bole else stems)
    flux.litter[Part.COARSE_ROOT.value] = coarse[2]
    flux.litter[Part.FINE_ROOT.value] = fine[2]
    allocated = (to_fine + to_sapwood) + (to_branches + to_coarse)
    respired = (fine[1] + sapwood[1]) + (branches[1] + coarse[1])
    flux.npp = allocated - respired + replaced + max(0.0, new_foliage - foliage)
    flux.maintenance = respired + habitat.foliage_respiration * foliage
    flux.rot_respiration = rot[1]


@inline
def above_ground(mass: Record) -> float:
    return (mass.foliage + mass.branches) + (mass.sapwood + mass.heartwood + mass.heart_rot)


@inline
def below_ground(mass: Record) -> float:
    return mass.fine_roots + mass.coarse_roots


@inline
def scale(mass: Record, factor: float) -> None:
    """Multiply all seven parts."""
    mass.foliage *= factor
    mass.fine_roots *= factor
    mass.branches *= factor
    mass.sapwood *= factor
    mass.heartwood *= factor
    mass.heart_rot *= factor
    mass.coarse_roots *= factor

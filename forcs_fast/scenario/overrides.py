"""Values given in Python that the growth model, or another setting, leaves without effect."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from forcs_fast.errors import InputError

if TYPE_CHECKING:
    from forcs_fast.scenario.scenario import Scenario

_FORCS_GROWTH = (
    "max_anpp", "anpp_deviation", "max_biomass", "establishment", "seeding", "shade_threshold",
    "light", "roots", "biomass_spinup", "spinup_mortality", "snags", "maturity", "shade_tolerance",
    "effective_seed_distance", "max_seed_distance", "universal_seed", "vegetative_probability",
    "min_sprout_age", "max_sprout_age", "post_fire", "leaf_longevity", "mortality_shape",
    "merchantable_age", "merchantable_a", "merchantable_b", "growth_shape",
)  # fmt: skip
_SEED_DISTANCES = ("effective_seed_distance", "max_seed_distance")


def refuse_foreign(scenario: "Scenario", names: Iterable[str]) -> None:
    """Refuse parameters and species' traits of ForCS's growth under another growth model."""
    if scenario.growth_model and (unused := [name for name in names if name in _FORCS_GROWTH]):
        raise InputError(f"{unused[0]} has no effect on {scenario.growth_model.name}'s growth")


def idle_parameters(scenario: "Scenario", names: Iterable[str]) -> list[str]:
    """Warnings about those of the parameters `names` that `scenario` does not use."""
    parameters, communities, reasons = scenario.parameters, scenario.communities, {}
    if not parameters.soil_spinup:
        reasons = dict.fromkeys(("spinup_tolerance", "spinup_rotations"), "soil_spinup is off")
        if not parameters.biomass_spinup and parameters.spinup_mortality:
            reasons["spinup_mortality"] = "biomass_spinup and soil_spinup are off"
    found = [f"{name} has no effect, since {reasons[name]}" for name in names if name in reasons]
    if "biomass_spinup" in names:
        found += dropped_biomass(scenario)
    for snag in parameters.snags if "snags" in names else ():
        is_snag = (communities.species == snag.species) & (communities.age == snag.age)
        if not (is_snag & communities.used()).any():
            name = scenario.species[snag.species].name
            found.append(f"the snag {name} of age {snag.age} matches no cohort, and has no effect")
    return found


def idle_traits(scenario: "Scenario", index: int, names: Iterable[str]) -> list[str]:
    """Likewise, for the traits of one species."""
    species, seeding, reasons = scenario.species[index], scenario.parameters.seeding, {}
    if seeding != "WardSeedDispersal":
        reasons = dict.fromkeys(_SEED_DISTANCES, f"seeding is {seeding}")
    if species.vegetative_probability == 0:
        reasons |= dict.fromkeys(("min_sprout_age", "max_sprout_age"), "it never resprouts")
    elif species.max_sprout_age == 0:
        reasons["vegetative_probability"] = "its max_sprout_age is 0"
    for extension in scenario.extensions:
        if index in getattr(extension, "tolerance", ()):
            reasons["fire_tolerance"] = f"the Species_CSV_File of {extension.name} gives it"
    return [
        f"{name} of {species.name} has no effect, since {reasons[name]}"
        for name in names
        if name in reasons
    ]


def dropped_biomass(scenario: "Scenario") -> list[str]:
    """The warning, if any, that the spin-up replaces the biomass supplied."""
    if not (scenario.parameters.biomass_spinup and scenario.communities.supplies_biomass()):
        return []
    return [
        "the biomass of the initial cohorts has no effect, since biomass spin-up grows them from "
        "their ages. To keep it, pass biomass_spinup=False"
    ]

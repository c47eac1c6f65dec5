"""LANDCARB's layers as a landscape's growth model."""

from dataclasses import dataclass

from forcs_fast.growth.landcarb.parameter_folder.parameters import LayeredParameters, Plant, Site
from forcs_fast.scenario.parameters import Series
from forcs_fast.scenario.plugins import GrowthParameters

_COHORT_PARAMETERS = (
    "max_anpp", "anpp_deviation", "max_biomass", "establishment", "seeding", "shade_threshold",
    "light", "roots", "biomass_spinup", "spinup_mortality", "snags", "maturity", "shade_tolerance",
    "effective_seed_distance", "max_seed_distance", "universal_seed", "vegetative_probability",
    "min_sprout_age", "max_sprout_age", "post_fire", "leaf_longevity", "mortality_shape",
    "merchantable_age", "merchantable_a", "merchantable_b", "growth_shape",
)  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class LayeredGrowth(GrowthParameters):
    """The scenario's species are these `trees`, then shrubs and herbs."""

    parameters: LayeredParameters
    trees: tuple[Plant, ...]
    sites: tuple[Site, ...]  # by ecoregion
    production: Series | None  # by calendar year and layer
    calendar_year: int | None  # of year 0; None if the production index goes by stand age
    default_upper: int  # species
    default_lower: int

    name = "LANDCARB"
    unused = _COHORT_PARAMETERS
    cell_bytes = 470  # the layers, and the pools of the shrubs and herbs

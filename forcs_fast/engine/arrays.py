"""A scenario's parameters as the kernels' arrays, with the compatibility switches applied."""

import functools
import math

import numpy as np

from forcs_fast.scenario.compat import Compatibility
from forcs_fast.scenario.parameters import POST_FIRE_MODES, Parameters
from forcs_fast.scenario.scenario import Scenario
from forcs_kernels.forcs.growth import COMPETITION_POWER
from forcs_kernels.state import layout
from forcs_kernels.state.layout import Forcing, Model
from forcs_kernels.support.arrays import Floats, Records

_TABULATED_BIOMASS = 1 << 16  # g/m²; larger cohorts have their weight worked out
_SPECIES_TRAITS = (
    "growth_shape", "leaf_longevity", "maturity", "non_merchantable_share",
    "vegetative_probability", "min_sprout_age", "max_sprout_age",
)  # fmt: skip


def resolve_model(scenario: Scenario, switches: Compatibility, oldest: int) -> Model:
    """`oldest` is the greatest age of any cohort at the start."""
    parameters, species = scenario.parameters, scenario.species
    traits = np.zeros((len(scenario.ecoregions), len(species)), layout.TRAITS)
    for name in _SPECIES_TRAITS:
        traits[name] = [getattr(each, name) for each in species]
    traits["post_fire"] = [POST_FIRE_MODES.index(each.post_fire) for each in species]
    traits["light"] = parameters.light[[each.shade_tolerance - 1 for each in species]]
    shapes = [each.mortality_shape * switches.rounding_at_longevity for each in species]
    traits["last_year_scale"] = [math.exp(shape) for shape in shapes]
    traits["base_decay_rate"] = parameters.decay_rate
    traits["q10"] = parameters.q10
    traits["initial_carbon"] = parameters.initial_carbon
    roots, traits["first_root_class"] = _root_classes(parameters.roots)

    ecoregions = np.zeros(len(scenario.ecoregions), layout.ECOREGION)
    ecoregions["shade_threshold"] = parameters.shade_threshold
    ecoregions["temperature"] = np.nan
    ecoregions["in_use"][scenario.grid.ecoregion] = True
    ages = _age_table(scenario, oldest)
    return Model(_settings(parameters, switches), traits, ecoregions, ages, roots, _weights())


def _settings(parameters: Parameters, switches: Compatibility) -> Records:
    settings = np.zeros(1, layout.SETTINGS)
    for name in layout.SETTINGS.names or ():
        settings[name] = getattr(switches if hasattr(switches, name) else parameters, name)
    if switches.roots_split_in_half:
        settings["fine_above"] = settings["coarse_above"] = 0.5
    return settings


def _root_classes(rows: Floats) -> tuple[Records, Floats]:
    """All classes, and the place of each ecoregion and species' first."""
    # The last row that applies wins, so a row holds up to the least minimum of those after it.
    minimum = rows[..., 0]
    after = np.concatenate([minimum[..., 1:], np.full((*minimum.shape[:2], 1), np.inf)], axis=-1)
    limit = np.minimum.accumulate(after[..., ::-1], axis=-1)[..., ::-1]
    kept = minimum < limit
    classes = np.zeros(np.count_nonzero(kept), layout.ROOT_CLASS)
    classes["least"], ratio, fine_share, fine_turnover, coarse_turnover = rows[kept].T
    classes["limit"], classes["ratio"], classes["fine_share"] = limit[kept], ratio, fine_share
    classes["coarse_shed"] = ratio * (1 - fine_share) * coarse_turnover
    classes["fine_shed"] = ratio * fine_share * fine_turnover
    counts = kept.sum(axis=-1)
    return classes, counts.cumsum().reshape(counts.shape) - counts


def _age_table(scenario: Scenario, oldest: int) -> Records:
    age = np.arange(max(oldest, *(each.longevity for each in scenario.species)) + 2)
    table = np.zeros((len(scenario.species), len(age)), layout.AGE)
    for row, species in zip(table, scenario.species, strict=True):
        lived = np.minimum(1.0, age / species.longevity)
        mortality = np.exp(species.mortality_shape * (lived - 1))
        row["mortality"] = np.where(age > species.longevity, -1.0, mortality)
        share = species.merchantable_a * (1 - species.merchantable_b**age)
        row["merchantable_share"] = np.where(age >= species.merchantable_age, share, 0.0)
    return table


@functools.cache
def _weights() -> Floats:
    return np.maximum(1.0, np.arange(_TABULATED_BIOMASS) ** COMPETITION_POWER)


def resolve_forcing(parameters: Parameters) -> Forcing:
    series = {
        "anpp": parameters.max_anpp,
        "anpp_deviation": parameters.anpp_deviation,
        "max_biomass": parameters.max_biomass,
        "establishment": parameters.establishment,
    }
    years = np.unique(np.concatenate([each.years for each in series.values()]))
    values = np.zeros((len(years), *parameters.max_anpp.values.shape[1:]), layout.FORCING)
    for name, each in series.items():
        values[name] = each.at(years)
    temperature = parameters.temperature
    return Forcing(years, values, temperature.years.copy(), temperature.values.copy())

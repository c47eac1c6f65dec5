"""A scenario's parameters as the kernels' arrays, with the compatibility switches applied."""

import functools
import math
from collections.abc import Iterable

import numpy as np

from forcs_fast.scenario.compat import Compatibility
from forcs_fast.scenario.parameters import POST_FIRE_MODES, Matrix, Parameters, fire_label
from forcs_fast.scenario.scenario import Scenario, seed_radius
from forcs_kernels.forcs.growth import COMPETITION_POWER
from forcs_kernels.forcs.seeding import Dispersal
from forcs_kernels.state import layout
from forcs_kernels.state.layout import Floats, Forcing, Integers, Kind, Model, Records

_TABULATED_BIOMASS = 1 << 16  # g/m²; larger cohorts have their weight worked out
_NO_ROWS = Matrix()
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


def resolve_matrix(
    parameters: Parameters,
    kind: Kind,
    detail: int | str | None,
    with_dead_rows: bool,
    with_other_rows: bool = True,
) -> tuple[Records, bool]:
    """The matrix of a fire's severity, a harvest's prescription or another kind.

    Also tells whether its live rows assign all the carbon.
    """
    dead, live = _choose_rows(parameters, kind, detail, with_other_rows)
    matrix = np.zeros(1, layout.MATRIX)
    matrix["kind"] = kind
    if with_dead_rows:
        matrix["has_dead_rows"] = dead.has_dead_rows
        shares = _at_most_one(dead.dead)
        shares[1, [pool for pool in layout.Pool if not pool.name.endswith("SNAG")]] = 0
        matrix["dead_to_air"], matrix["dead_to_ground"], matrix["dead_to_products"] = shares
    matrix["live_to_air"], _, matrix["live_to_products"] = _at_most_one(live.live)
    return matrix, live.is_complete


def tables_from_other(parameters: Parameters, kind: Kind, detail: int | str | None) -> list[str]:
    """The tables in which a disturbance has no rows, and takes those of `other`."""
    own, taken = (_choose_rows(parameters, kind, detail, each) for each in (False, True))
    return [
        table
        for table, before, after in zip(("DOM", "biomass"), own, taken, strict=True)
        if before is not after
    ]


def _choose_rows(
    parameters: Parameters, kind: Kind, detail: int | str | None, with_other_rows: bool
) -> tuple[Matrix, Matrix]:
    """The matrices that give the dead and the live rows: each the first in line that has any."""
    matrices = parameters.matrices
    if kind == Kind.FIRE:
        line = [matrices.get(fire_label(int(detail or 0)), _NO_ROWS)]
    else:
        labels = [kind.name.lower(), *["other"] * with_other_rows]
        line = [find_prescription(parameters, str(detail))] if detail else []
        line += [matrices.get(label, _NO_ROWS) for label in labels]
    return (
        next((each for each in line if each.has_dead_rows), _NO_ROWS),
        next((each for each in line if each.has_live_rows), _NO_ROWS),
    )


def find_prescription(parameters: Parameters, name: str) -> Matrix:
    """A prescription's own rows, in any letter case; none, if the matrices do not name it."""
    matrices = parameters.matrices
    alike = (matrix for label, matrix in matrices.items() if label.casefold() == name.casefold())
    return matrices.get(name) or next(alike, _NO_ROWS)


def _at_most_one(rows: Floats) -> Floats:
    """The columns of `rows`, scaled down where rounding has put a row's sum above 1."""
    shares = np.nan_to_num(rows)
    return (shares / np.maximum(1.0, shares.sum(axis=1, keepdims=True))).T


def arrival_probability(distance: Floats, effective: float, most: float, cell: float) -> Floats:
    """Ward's probability that an offset fires. All lengths are in metres."""
    if most == 0:
        return np.zeros_like(distance)
    inner = np.maximum(0.0, distance - cell)

    def near(at: Floats) -> Floats:
        return np.exp(math.log(0.05) * at / max(effective, 1e-9))

    def far(at: Floats) -> Floats:
        return 0.05 * np.exp(np.minimum(700.0, math.log(0.01) * (at - effective) / max(most, 1e-9)))

    if cell <= effective:
        close, is_close = near(inner) - near(distance), distance <= effective
    else:
        close, is_close = near(inner) - far(distance), distance <= cell
    return np.clip(np.where(is_close, close, far(inner) - far(distance)), 0.0, 1.0)


def resolve_dispersal(scenario: Scenario) -> Dispersal:
    grid, species, algorithm = scenario.grid, scenario.species, scenario.parameters.seeding
    is_universal = algorithm == "UniversalDispersal"
    unbound = [index for index, each in enumerate(species) if is_universal or each.universal_seed]
    everywhere = mask_of(unbound, len(species))[np.newaxis]
    reach = 0
    if algorithm == "WardSeedDispersal":
        reach = int(min(seed_radius(species, grid), max(grid.shape) - 1))
    down, across = (axis.ravel() for axis in np.mgrid[1 : reach + 1, 0 : reach + 1])
    distance = np.sqrt((down * grid.cell_length) ** 2 + (across * grid.cell_length) ** 2)
    within = distance <= max(each.max_seed_distance for each in species) + grid.cell_length / 2
    order = np.flatnonzero(within)[np.argsort(distance[within], kind="stable")]
    hazard = np.zeros((len(species), len(order)))
    for row, each in zip(hazard, species if len(order) else (), strict=False):
        chance = arrival_probability(
            distance[order], each.effective_seed_distance, each.max_seed_distance, grid.cell_length
        )
        row[:] = np.cumsum(-np.log1p(-np.minimum(chance, 1 - 1e-16)))
    offsets = np.column_stack([down[order], across[order]]).astype(np.int32)
    cell_at = grid.cell_at if len(order) else np.zeros((1, 1), np.int32)
    return Dispersal(cell_at, np.ascontiguousarray(offsets), hazard, everywhere)


def mask_words(species: int) -> int:
    return -(-species // 64)


def mask_of(members: Iterable[int], species: int) -> Integers:
    """One cell's words of a mask over `species`, with the bits of `members` set."""
    words = np.zeros(mask_words(species), np.uint64)
    for index in map(int, members):
        words[index // 64] |= np.uint64(1 << index % 64)
    return words.view(np.int64)

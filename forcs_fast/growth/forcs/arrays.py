"""ForCS's parameters as the kernels' arrays."""

import math

import numpy as np

from forcs_fast.engine.ragged import mask_of
from forcs_fast.scenario.scenario import Scenario, seed_radius
from forcs_kernels.forcs.seeding import Dispersal
from forcs_kernels.support.arrays import Floats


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

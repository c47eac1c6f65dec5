"""The parts of a spin-up that both growth models share."""

from dataclasses import dataclass

import numpy as np

from forcs_fast.engine import ragged
from forcs_fast.engine.matrices import resolve_matrix
from forcs_fast.engine.state import SimulationState
from forcs_fast.scenario.scenario import Scenario, refusal
from forcs_kernels.carbon.soil_spinup import OUTCOME, SOIL_SETTINGS, Rotations, Soil, SoilMethod
from forcs_kernels.state.layout import POOL_ROW, POOLS, Cohorts, DeadPools, Kind
from forcs_kernels.support.arrays import Floats, Integers, Records, aligned

FIRE_SEVERITY = 4


@dataclass(frozen=True)
class Pairs:
    """The distinct pairs of community and ecoregion, sorted by ecoregion and then by age."""

    community: Integers
    ecoregion: Integers
    oldest: Integers  # the age of the community's oldest cohort, or 0
    of_cell: Integers


@dataclass(frozen=True)
class SpinUp:
    """Year 0, with a cell for each pair."""

    pairs: Pairs
    cohorts: Cohorts
    pools: DeadPools
    outcomes: Records
    at_age_zero: Floats  # row of the pools, pool: before the last rotation


def find_pairs(scenario: Scenario) -> Pairs:
    communities = scenario.communities
    oldest = np.append(communities.age, 0)[communities.bounds[:-1]]
    oldest[np.diff(communities.bounds) == 0] = 0
    by_age = np.argsort(oldest, kind="stable")
    rank = np.empty_like(by_age)
    rank[by_age] = np.arange(len(by_age))
    keys = scenario.grid.ecoregion.astype(np.int64) * len(rank) + rank[communities.of_cell]
    distinct, of_cell = np.unique(keys, return_inverse=True)
    ecoregion, community = distinct // len(rank), by_age[distinct % len(rank)]
    return Pairs(community, ecoregion, oldest[community], of_cell.astype(np.int32))


def pools_of(species: Integers, counts: Integers) -> DeadPools:
    """Pools for pairs that hold `counts` species each, listed in ascending order in `species`."""
    pools = ragged.packed(counts, POOL_ROW)
    pools.items["species"] = species
    return pools


def prepare_soil(state: SimulationState, method: str, pools: DeadPools) -> Soil:
    parameters = state.scenario.parameters
    settings = np.zeros(1, SOIL_SETTINGS)
    settings["method"] = SoilMethod[method.upper()] if parameters.soil_spinup else SoilMethod.NONE
    settings["tolerance"] = parameters.spinup_tolerance
    settings["max_rotations"] = parameters.spinup_rotations
    settings["absent_species_count"] = state.switches.spinup_counts_absent_species
    burns_dead = not state.switches.spinup_fire_spares_dead
    fire, _ = resolve_matrix(parameters, Kind.FIRE, FIRE_SEVERITY, burns_dead)
    return Soil(
        settings, fire, np.zeros(len(pools.count), OUTCOME), np.empty((len(pools.items), POOLS))
    )


def new_rotations(species: int) -> Rotations:
    return Rotations(
        np.zeros((species, POOLS, POOLS)),
        np.full((species, 2), -1),
        aligned(species, POOL_ROW),
        aligned(1, POOL_ROW),
    )


def refuse_unbounded(scenario: Scenario, spin_up: SpinUp) -> None:
    """Raise an `InputError` if an exact spin-up met a pool with no steady state."""
    unbounded = np.flatnonzero(spin_up.outcomes["unbounded_pool"] >= 0)
    if len(unbounded):
        pair, outcome = unbounded[0], spin_up.outcomes[unbounded[0]]
        code = scenario.communities.map_code[spin_up.pairs.community[pair]]
        raise refusal(
            scenario,
            f"pool {outcome['unbounded_pool'] + 1} of "
            f"{scenario.species[outcome['unbounded_species']].name} in ecoregion "
            f"{scenario.ecoregions[spin_up.pairs.ecoregion[pair]].name} has no steady state: it "
            f"gains carbon in every rotation and loses none (community {code}; "
            f"{len(unbounded):,} in all). Give it a decay rate above 0 in EcoSppDOMParameters, "
            "or use --spinup iterate",
        )

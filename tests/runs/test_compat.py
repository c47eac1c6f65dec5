"""Each compatibility switch: the default behaviour, and how the releases depart from it."""

import logging
import math

import numpy as np
import pytest

from forcs_fast import Matrix, Simulation, Species, build_scenario
from reference_model import ReferenceCell

RELEASES = pytest.mark.parametrize("release", ["3.1", "4.1"])
FIR, BIRCH = Species(name="fir", maturity=10), Species(name="birch", maturity=10)
STILL = {"decay_rate": 0, "stem_fall": 0, "branch_fall": 0, "slow_mixing": 0}
BURN_ALL_DEAD = Matrix(dead=[[1, 0, 0]] * 10, live=[[0, 1, 0]] * 5)


def stand(*cohorts, species=(FIR, BIRCH), **parameters):
    """One cell, whose cohorts have the biomass given with them, if any."""
    parameters.setdefault("biomass_spinup", not cohorts or len(cohorts[0]) == 2)
    return build_scenario(
        species=species, communities={1: cohorts}, community_map=[[1]], **parameters
    )


def after_a_year(scenario, compat=None, **disturbance):
    simulation = Simulation(scenario, compat=compat)
    if disturbance:
        simulation.disturb(**disturbance)
    simulation.step()
    return simulation


def pools(simulation):
    return simulation.dead_pools().carbon.sum(axis=0)


def value(simulation, name):
    return simulation.cell_values(name)[0]


def test_recruits_come_after_growth_and_count_in_nbp():
    scenario = stand(seeding="UniversalDispersal", establishment=[1, 0], max_anpp=400)
    for compat in (None, "4.1"):
        simulation = after_a_year(scenario, compat)
        assert (simulation.cohorts().age, simulation.cohorts().biomass) == ([1], [400])
        assert value(simulation, "NBP") == 250
    assert after_a_year(scenario, "3.1").cohorts().age == [2]


def test_dead_pool_rows_act_though_nothing_dies():
    scenario = stand(
        ("fir", 50, 1000), initial_carbon=10, matrices={"wind": BURN_ALL_DEAD}, **STILL
    )
    for compat, lost in ((None, 100), ("3.1", 100), ("4.1", 0)):
        simulation = after_a_year(scenario, compat, kind="wind", share=0)
        assert value(simulation, "NEP") - value(simulation, "NBP") == pytest.approx(lost)
        assert simulation.totals()["wind_cells"][1] == 0


@RELEASES
def test_the_file_sets_the_share_of_roots_above_ground(release):
    scenario = stand(("fir", 50, 1000), fine_above=1, coarse_above=1, **STILL)
    assert not pools(after_a_year(scenario))[[1, 3]].any()
    halves = after_a_year(scenario.override(fine_above=0.5, coarse_above=0.5))
    np.testing.assert_allclose(pools(after_a_year(scenario, release)), pools(halves))


@RELEASES
def test_the_spin_up_fire_burns_dead_pools(release):
    matrices = {"fire severity 4": BURN_ALL_DEAD}
    scenario = stand(("fir", 30), soil_spinup=True, initial_carbon=7, matrices=matrices, **STILL)
    assert pools(Simulation(scenario))[9] == 0
    assert pools(Simulation(scenario, compat=release))[9] == 7


@RELEASES
def test_absent_species_do_not_stop_the_spin_up(release):
    alone = stand(("fir", 30), soil_spinup=True, spinup_tolerance=1)
    crowded = alone.override(initial_carbon=[[0], [1e6]])
    np.testing.assert_array_equal(pools(Simulation(crowded)), pools(Simulation(alone)))
    once = Simulation(alone.override(spinup_rotations=1), compat=release)
    np.testing.assert_array_equal(pools(Simulation(crowded, compat=release)), pools(once))


@RELEASES
def test_a_snag_dies_through_its_causes_rows(release):
    taken = Matrix(live=[[0, 0.25, 0.75], *[[0, 0, 1]] * 4], dead=[[0.5, 0, 0]] * 10)
    fir = Species(name="fir", merchantable_a=0.8, merchantable_b=0)
    scenario = stand(
        ("fir", 60, 4000),
        ("fir", 20, 100),
        species=[fir],
        snags=(("fir", 60, 0, "bda"),),
        matrices={"bda": taken},
        initial_carbon=8,
        **STILL,
    )
    simulation = Simulation(scenario)
    assert simulation.cohorts().age.tolist() == [20]
    stems = 0.5 * 3600 * 0.8 * 0.25
    np.testing.assert_allclose(pools(simulation), [4, 4, 4, 4, 4, 4, 4, 4 + stems, 4, 4])
    assert Simulation(scenario, compat=release).cohorts().age.tolist() == [60, 20]


def test_a_grown_snag_has_its_biomass_of_the_year_before_and_decays_since_its_death(caplog):
    only_stems = Matrix(live=[[0, 1, 0], *[[1, 0, 0]] * 4])
    fir = Species(name="fir", merchantable_age=40, merchantable_a=1, merchantable_b=0)
    settings = {"species": [fir], "matrices": {"wind": only_stems}, **STILL, "stem_fall": 0.1}
    biomass = Simulation(stand(("fir", 39), **settings)).cohorts().biomass[0]
    for years_dead, falls in ((0, 0), (6, 6), (90, 40)):
        with caplog.at_level(logging.WARNING):
            simulation = Simulation(
                stand(("fir", 40), snags=(("fir", 40, years_dead, "wind"),), **settings)
            )
        assert pools(simulation)[7] == pytest.approx(0.5 * (biomass - biomass // 10) * 0.9**falls)
        assert ("before the last rotation" in caplog.text) == (years_dead == 90)


@RELEASES
def test_mature_cohorts_seed_in_the_first_year(release):
    scenario = stand(("fir", 30, 100), establishment=1, seeding="NoDispersal")
    assert after_a_year(scenario).cohorts().age.tolist() == [31, 1]
    assert after_a_year(scenario, release).cohorts().age.tolist() == [31]
    assert len(after_a_year(scenario, release, kind="wind", share=0).cohorts().age) == 2


def test_supplied_biomass_still_feeds_the_soil_spin_up():
    supplied = stand(("fir", 50, 123), soil_spinup=True, initial_carbon=100)
    simulation = Simulation(supplied)
    assert simulation.cohorts().biomass == [123]
    grown = Simulation(supplied.override(biomass_spinup=True))
    np.testing.assert_array_equal(pools(simulation), pools(grown))
    assert pools(Simulation(supplied, compat="4.1")).sum() < 1000 < pools(simulation).sum()


@RELEASES
def test_planting_needs_establishment_and_stops_resprouting(release):
    birch = Species(name="birch", vegetative_probability=1, max_sprout_age=100)
    cut = {"kind": "harvest", "plant": ["fir"]}
    for establishment, recruits in ((1e-9, [0]), (0, [1])):
        scenario = stand(("birch", 50, 900), species=[FIR, birch], establishment=establishment)
        assert after_a_year(scenario, **cut).cohorts().species.tolist() == recruits
        assert after_a_year(scenario, release, **cut).cohorts().species.tolist() == [0, 1]


@RELEASES
def test_npp_can_be_negative(release):
    # Growing into a class with far fewer roots loses more than the year produces.
    roots = [[0, 1, 0.1, 0, 0], [5001, 0.01, 0.1, 0, 0]]
    scenario = stand(("fir", 50, 5000), roots=roots)
    simulation = after_a_year(scenario)
    assert value(simulation, "NPP") < -1500
    assert simulation.totals()["MaxResidual"][1] < 1e-9
    assert value(after_a_year(scenario, release), "NPP") == 0


@RELEASES
def test_dying_of_age_is_no_production(release):
    scenario = stand(("fir", 200, 1000))
    assert value(after_a_year(scenario), "NPP") == pytest.approx(0, abs=1e-9)
    assert value(after_a_year(scenario, release), "NPP") == pytest.approx(0.5 * 250)


@RELEASES
@pytest.mark.parametrize(("small_ratio", "dying"), [(0.3, 200), (0.9, 0)])
def test_a_partial_cut_kills_the_fall_in_roots(release, small_ratio, dying):
    roots = [[0, small_ratio, 0.1, 0, 0], [3000, 0.2, 0.1, 0, 0]]
    roots_taken = Matrix(live=[[0, 1, 0]] * 3 + [[0, 0, 1]] * 2)
    scenario = stand(("fir", 50, 4000), roots=roots, matrices={"harvest": roots_taken})
    simulation = after_a_year(scenario, kind="harvest", share=0.5)
    assert value(simulation, "ToFPS") == pytest.approx(0.5 * dying)
    assert simulation.totals()["MaxResidual"][1] < 1e-9
    released = after_a_year(scenario, release, kind="harvest", share=0.5)
    assert value(released, "ToFPS") == pytest.approx(0.5 * 2000 * small_ratio)


@RELEASES
def test_equal_ages_grow_in_species_order(release):
    cohorts = ("birch", 40, 3000), ("fir", 40, 300)
    listed, swapped = stand(*cohorts, max_anpp=2000.5), stand(*cohorts[::-1], max_anpp=2000.5)
    reference = ReferenceCell(listed)
    reference.step()
    for scenario in (listed, swapped):
        assert np.column_stack(after_a_year(scenario).cohorts()[1:]).tolist() == reference.cohorts
    assert after_a_year(listed, release).cohorts().species.tolist() == [1, 0]


@RELEASES
def test_a_cohort_that_reaches_its_longevity_keeps_one_gram(release):
    for biomass in range(2, 60):
        scenario = stand(("fir", 199, biomass), max_anpp=0)
        assert after_a_year(scenario).cohorts().biomass == [1]
        rounds_down = biomass * math.exp(15) / math.exp(15) < biomass
        assert after_a_year(scenario, release).cohorts().biomass == [1 + rounds_down]


def merged(lists):
    """The releases' queue of species' lists, step by step."""
    queue, visited = [], []

    def enqueue(cohorts):
        queue.insert(sum(other[0][1] >= cohorts[0][1] for other in queue), cohorts)

    for cohorts in lists:
        enqueue(cohorts)
    while queue:
        visited.append(queue[0].pop(0))
        if not queue[0]:
            queue.pop(0)
        elif len(queue) > 1 and queue[0][0][1] < queue[1][0][1]:
            enqueue(queue.pop(0))
    return visited


@RELEASES
def test_merge_order_holds_through_recruits_deaths_and_returns(release):
    random, ages = np.random.default_rng(1), (9, 14, 11, 25, 7)
    species = [Species(name=f"s{at}", longevity=age) for at, age in enumerate(ages)]
    scenario = stand(species=species, seeding="UniversalDispersal", establishment=0.3, light=1)
    simulation, arrivals = Simulation(scenario, compat=release, seed=1), []

    def check():
        _, kinds, ages, _ = simulation.cohorts()
        cohorts = list(zip(kinds.tolist(), ages.tolist(), strict=True))
        young = [kind for kind in set(kinds) if ages[kinds == kind].max() == 1 and release == "4.1"]
        arrivals[:] = [kind for kind in arrivals if kind in kinds and kind not in young]
        arrivals.extend(sorted(set(kinds.tolist()) - set(arrivals)))
        assert cohorts == merged([[c for c in cohorts if c[0] == kind] for kind in arrivals])

    for _ in range(400):
        simulation.step()
        check()
        if random.random() < 0.2:
            simulation.disturb("wind", share=random.random(len(simulation.cohorts().age)) < 0.4)
            check()

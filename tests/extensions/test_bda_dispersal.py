"""Base BDA's epicentres and zones, by the rules of 4.0 and of 4.1."""

import numpy as np
import pytest

from natural_scenarios import (
    FIR_DIES,
    FIR_SURVIVES,
    Results,
    agent_file,
    assert_reproducible,
    bda_files,
    is_binomial,
    make_scenario,
    mixed_forest,
)

# Each outbreak kills the cohorts that have reached 100, so a struck cell loses one a year.
AGEING = "acersacc " + " ".join(map(str, range(90, 101)))
OLDEST_DIES = "acersacc  0 1  0 1  0 1   100 1  100 1  100 1  no"
POINTS = {"Dispersal": "yes", "DispersalRate": 1}  # a zone is its epicentres alone
SINCE_4_1 = {"SeedEpicenterMax": 0}


def zones(folder, ecoregions, *agents, years=1, timestep=1, stands=AGEING, layout=None):
    """Per year, the cells damaged."""
    files = bda_files(*agents, timestep=timestep)
    results = Results(
        make_scenario(folder, ecoregions, stands, layout=layout, years=years, BDA=files)
    )
    return [
        results.map(f"bda/worm-severity-{year}") > 1
        if (results.folder / f"bda/worm-severity-{year}.tif").exists()
        else np.zeros(np.shape(ecoregions), bool)
        for year in range(timestep, years + 1, timestep)
    ]


def around_the_dry_cell(folder, ecoregions, timestep=1, **values):
    """Only a dry cell is rich enough to be seeded, but the calibrator makes all cells certain."""
    agent = agent_file(
        "acersacc  0 1  0 1  0 1   0 1  0 1  0 1  no",
        Dispersal="yes",
        InitialEpicenterNum=0,
        SeedEpicenter="yes",
        SeedEpicenterMax=1,
        SeedEpicenterCoeff=0,
        NeighborFlag="yes",
        NeighborRadius=10_000,
        BDPCalibrator=100_000,
        tables="mesic -1",
        **values,
    )
    return zones(folder, ecoregions, agent, years=timestep, timestep=timestep)[0]


@pytest.mark.parametrize("centre", [(7, 8), (1, 15)])
def test_a_disc_reaches_the_rate_times_the_timestep(centre, tmp_path):
    ecoregions = np.ones((15, 17), int)
    ecoregions[:, 10:13], ecoregions[centre] = 0, 2
    rows, columns = np.indices(ecoregions.shape)
    expected = (np.hypot(rows - centre[0], columns - centre[1]) <= 5) & (ecoregions > 0)
    found = around_the_dry_cell(tmp_path, ecoregions, timestep=2, DispersalRate=250)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(("template", "cells"), [("4N", 2), ("8N", 3), ("12N", 4), ("24N", 5)])
def test_templates_cross_gaps_of_their_own_kind_within_the_distance(template, cells, tmp_path):
    ecoregions = np.zeros((4, 10), int)
    chain = [(0, 0), (0, 1), (1, 2), (1, 4), (2, 6), (2, 7)]  # the last is over 700 m away
    for cell in chain:
        ecoregions[cell] = 1
    ecoregions[0, 0] = 2
    found = around_the_dry_cell(tmp_path, ecoregions, DispersalRate=700, DispersalTemplate=template)
    assert [tuple(cell) for cell in np.argwhere(found)] == chain[:cells]


@pytest.mark.parametrize(("rules", "crosses"), [({}, False), (SINCE_4_1, True)])
def test_only_in_4_0_do_poor_cells_stop_a_template(rules, crosses, tmp_path):
    """A bare cell parts the map in two. No epicentre of this seed falls on it."""
    agent = agent_file(
        OLDEST_DIES, Dispersal="yes", DispersalRate=50_000, DispersalTemplate="4N", **rules
    )
    layout = [[0] * 100 + [1] + [0] * 100]
    (zone,) = zones(tmp_path, np.ones((1, 201)), agent, stands=[AGEING, ""], layout=layout)
    assert sorted([zone[0, :100].sum(), zone[0, 101:].sum()]) == [100 * crosses, 100]


@pytest.mark.parametrize("rules", [{}, SINCE_4_1])
def test_first_epicentres_fall_anywhere(rules, tmp_path):
    ecoregions = np.ones((100, 100), int)
    ecoregions[:, :20] = 0
    agent = agent_file(OLDEST_DIES, **POINTS, InitialEpicenterNum=4000, **rules)
    (zone,) = zones(tmp_path, ecoregions, agent)
    for half in (zone[:50], zone[50:]):  # with replacement
        assert is_binomial(half.sum(), 4000, 1 - np.exp(-0.5))


def test_4_0_seeds_rich_cells_outside_the_last_zone_by_decay(tmp_path):
    """About 2,500 eligible cells become 337, 124, 16 and 0, with one seed for each fall."""
    ecoregions = np.tile([1, 2], (50, 50))
    agent = agent_file(
        OLDEST_DIES,
        **POINTS,
        InitialEpicenterNum=2,
        SeedEpicenter="yes",
        SeedEpicenterCoeff=1,
        OutbreakEpicenterThresh=0,
        tables="dry -0.6",
    )
    first, second, third = zones(tmp_path, ecoregions, agent, years=3)
    assert second.sum() == 3 and not (second & (first | (ecoregions == 2))).any()
    # After three epicentres: 124, 45, 6 and 0.
    assert third.sum() == 3 and not (third & (second | (ecoregions == 2))).any()


def test_4_0_starts_afresh_with_as_many_epicentres_when_none_is_seeded(tmp_path):
    agent = agent_file(OLDEST_DIES, **POINTS, InitialEpicenterNum=5, OutbreakEpicenterThresh=0)
    first, second = zones(tmp_path, np.ones((50, 50)), agent, years=2)
    assert first.sum() == second.sum() == 5 and not (first & second).any()


def test_4_1_seeds_by_the_vulnerable_share_and_strikes_the_last_zone_again(tmp_path):
    """A quarter of the cells is rich, so 30 * 0.25 / (0.5 + 0.25) are seeded each year."""
    ecoregions = np.tile([1, 2, 2, 2], (50, 12))
    agent = agent_file(
        OLDEST_DIES,
        **POINTS,
        InitialEpicenterNum=0,
        SeedEpicenter="yes",
        SeedEpicenterMax=30,
        SeedEpicenterCoeff=0.5,
        tables="dry -0.6",
    )
    first, second, third = zones(tmp_path, ecoregions, agent, years=3)
    assert [each.sum() for each in (first, second, third)] == [10, 20, 20]
    assert second[first].all() and third[second & ~first].all()
    assert not (first | second | third)[ecoregions == 2].any()


@pytest.mark.parametrize(("threshold", "counts"), [(2, range(24, 37)), (3, [0])])
def test_4_1_keeps_a_share_of_severely_hit_cells_as_epicentres(threshold, counts, tmp_path):
    agent = agent_file(
        OLDEST_DIES,
        **POINTS | SINCE_4_1,
        InitialEpicenterNum=40,
        OutbreakEpicenterCoeff=0.5,
        OutbreakEpicenterThresh=threshold,
        IntensityClass3_BDP=2,
    )
    found = zones(tmp_path, np.ones((150, 150)), agent, years=3)
    # Year 2 strikes the first zone again, and year 3 the half of it that was kept, and a new half.
    assert [each.sum() for each in found[:2]] == [40, 40]
    assert found[2].sum() in counts and found[0][found[2]].all()


@pytest.mark.parametrize(("interval", "again"), [(1, True), (2, False)])
def test_4_1_forgets_an_outbreak_after_a_quiet_year(interval, again, tmp_path):
    agent = agent_file(
        OLDEST_DIES,
        **POINTS | SINCE_4_1,
        InitialEpicenterNum=5,
        OutbreakEpicenterCoeff=1,
        MinInterval=interval,
        MaxInterval=interval,
    )
    found = zones(tmp_path, np.ones((50, 50)), agent, years=4)
    assert found[1].sum() == found[3].sum() == 5
    assert (found[1] & found[3]).sum() == 5 * again


def test_4_1_hands_an_outbreak_on_to_an_agent_of_the_same_name(tmp_path):
    common = POINTS | SINCE_4_1 | {"InitialEpicenterNum": 6, "OutbreakEpicenterCoeff": 0.5}
    agents = [agent_file(OLDEST_DIES, StartYear=year, EndYear=year, **common) for year in (1, 2)]
    first, second = zones(tmp_path, np.ones((50, 50)), *agents, years=2)
    assert (first.sum(), second.sum(), (first & second).sum()) == (6, 3, 3)


@pytest.mark.parametrize(("rules", "outside"), [({}, (0, 50)), (SINCE_4_1, (100, 100))])
def test_only_4_1_rates_neighbourhoods_outside_the_zone(rules, outside, tmp_path):
    agent = agent_file(FIR_SURVIVES, **POINTS, InitialEpicenterNum=0, NeighborFlag="yes", **rules)
    results = Results(make_scenario(tmp_path, [[1, 1]], BDA=bda_files(agent)))
    assert tuple(results.map(f"bda/worm-{name}-1")[0, 0] for name in ("NRD", "BDP")) == outside


@pytest.mark.parametrize("rules", [{}, {"SeedEpicenterMax": 4, "DispersalTemplate": "8N"}])
def test_runs_are_reproducible(rules, tmp_path):
    agent = agent_file(
        FIR_DIES.replace("0 1  0 1  0 1  yes", "0 0.1  30 0.2  50 0.3  yes"),
        tables="dry -0.2\nDisturbanceModifiers\n0.3 4 worm",
        MaxInterval=3,
        TemporalType="variablepulse",
        Dispersal="yes",
        DispersalRate=600,
        EpidemicThresh=0.3,
        InitialEpicenterNum=3,
        OutbreakEpicenterCoeff=0.2,
        SeedEpicenter="yes",
        SeedEpicenterCoeff=0.1,
        NeighborFlag="yes",
        NeighborRadius=300,
        NeighborSpeedUp="2x",
        **rules,
    )
    assert_reproducible(mixed_forest(tmp_path, BDA=bda_files(agent)), "bda")

"""Base BDA and Climate BDA: timing, resource dominance, mortality and input files."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import forcs_fast
from helpers import edit
from natural_scenarios import (
    FIR_DIES,
    FIR_SURVIVES,
    Results,
    agent_file,
    assert_mutations_are_handled,
    bda_files,
    errors_of,
    fire_file,
    is_binomial,
    make_scenario,
    survivors,
    warnings_of,
    wind_file,
)

NORMAL = {"OutbreakPattern": "CyclicNormal", "MaxInterval": None, "MinInterval": None}
GRADED = "abiebals  10 0.2  30 0.5  50 0.9   0 0  0 0  0 0  yes"
PINE = "pinustro  0 0.3  0 0.3  0 0.3   0 0  0 0  0 0  no"


def outbreaks(folder, years, timestep=1, **values):
    files = bda_files(agent_file(**values), timestep=timestep)
    return Results(make_scenario(folder, [[1]], years=years, BDA=files), maps=False).log(
        "bda/log.csv"
    )


def every(years):
    return {"MinInterval": years, "MaxInterval": years}


@pytest.mark.parametrize(
    ("timestep", "values", "years"),
    [
        (1, every(12) | {"TimeSinceLastEpidemic": 5}, [7, 19, 31]),
        (1, every(12) | {"TimeSinceLastEpidemic": 50}, [1, 13, 25, 37]),
        (1, every(12) | {"StartYear": 10, "EndYear": 34}, [22, 34]),
        (1, every(0) | {"StartYear": 3, "EndYear": 5}, [3, 4, 5]),
        (5, every(12), [15, 30]),
        # Half a timestep is taken off a normal interval, so that rounding up does not bias it.
        (5, NORMAL | {"Mean": 12.9, "StDev": 0}, [10, 20, 30, 40]),
    ],
)
def test_outbreak_years(timestep, values, years, tmp_path):
    assert outbreaks(tmp_path, 40, timestep, **values)["Time"].tolist() == years


def test_uniform_intervals_and_variable_pulses(tmp_path):
    log = outbreaks(tmp_path, 1500, MinInterval=2, MaxInterval=5, TemporalType="variablepulse")
    for values, possible in ((np.diff(log["Time"]), (2, 3, 4)), (log["ROS"], (1, 2, 3))):
        assert set(values) == set(possible)
        assert all(is_binomial((values == each).sum(), len(values), 1 / 3) for each in possible)


def test_normal_intervals_are_truncated(tmp_path):
    intervals = np.diff(outbreaks(tmp_path, 2000, **NORMAL, Mean=6, StDev=1)["Time"])
    for below, chance in ((5, 0.1587), (6, 0.5), (7, 0.8413)):
        assert is_binomial((intervals < below).sum(), len(intervals), chance)


def test_the_least_status_holds_between_outbreaks_and_outside_the_agents_years(tmp_path):
    log = outbreaks(tmp_path, 7, **every(2), MinROS=1, StartYear=1, EndYear=5)
    assert log["ROS"].tolist() == [1, 1, 3, 1, 3, 1, 1]


def test_a_branch_with_another_agent_file_keeps_the_rhythm(tmp_path):
    agent = agent_file(MinInterval=3, MaxInterval=12)
    case = make_scenario(tmp_path, [[1]], years=60, BDA=bda_files(agent))
    whole = Results(case, "whole").log("bda/log.csv")["Time"]
    Results(case, "first", years=int(whole[2]))
    edit(case / "agent-0.txt", "BDPCalibrator 1", "BDPCalibrator 2")
    branch = Results(case, "branch", start_from=case / "first" / "checkpoint.h5")
    np.testing.assert_array_equal(branch.log("bda/log.csv")["Time"], whole[3:])


def test_site_dominance_and_its_ecoregion_modifier(tmp_path):
    stands = [
        "abiebals 9", "abiebals 10", "abiebals 5 30", "abiebals 50", "abiebals 50, acersacc 9",
        "abiebals 50, betupapy 9", "abiebals 30, pinustro 9", "acersacc 9", "",
    ]  # fmt: skip
    common = {"hosts": f"{GRADED}\n{PINE}", "after": "IgnoredSpecies\nbetupapy", "MaxROS": 2}
    agents = [
        agent_file(BDAAgentName=mode, SRDMode=mode, tables="mesic 0.15\ndry -0.3", **common)
        for mode in ("mean", "max")
    ]
    ecoregions, layout = [[1] * 9, [2] * 9], [range(9)] * 2
    results = Results(
        make_scenario(tmp_path, ecoregions, stands, layout=layout, BDA=bda_files(*agents))
    )
    assert results.map("bda/mean-SRD-1").tolist() == [[0, 20, 50, 90, 45, 90, 40, 0, 0]] * 2
    assert results.map("bda/max-SRD-1").tolist() == [[0, 20, 50, 90, 90, 90, 50, 0, 0]] * 2
    # Two thirds of the modified dominance, which stays within 0 and 1, and 0 without hosts.
    assert results.map("bda/mean-BDP-1").tolist() == [
        [0, 23, 43, 67, 40, 67, 37, 0, 0],
        [0, 0, 13, 40, 10, 40, 7, 0, 0],
    ]


@pytest.mark.parametrize(
    ("shape", "weigh"),
    [
        ("uniform", lambda distance: 1),
        ("linear", lambda distance: 1 - distance / 301),
        ("gaussian", lambda distance: np.exp(-((distance / 150) ** 2))),
    ],
)
def test_neighbourhood_dominance(shape, weigh, tmp_path):
    generator = np.random.default_rng(2)
    ecoregions, layout = generator.integers(0, 3, (9, 12)), generator.integers(0, 4, (9, 12))
    stands = [f"abiebals {age}" for age in (5, 10, 30, 50)]
    agent = agent_file(
        GRADED,
        tables="dry 0.07",
        NeighborFlag="yes",
        NeighborRadius=301,
        NeighborShape=shape,
        NeighborWeight=3,
    )
    results = Results(
        make_scenario(tmp_path, ecoregions, stands, layout=layout, BDA=bda_files(agent))
    )
    food = (np.array([0, 0.2, 0.5, 0.9])[layout] + 0.07 * (ecoregions == 2)) * (layout > 0)
    around, active = np.zeros(food.shape), [tuple(each) for each in np.argwhere(ecoregions)]
    for cell in active:
        distances = {other: 100 * np.hypot(*np.subtract(cell, other)) for other in active}
        near = {other: weigh(far) for other, far in distances.items() if 0 < far <= 301}
        around[cell] = np.average([food[other] for other in near], weights=[*near.values()])
    has_hosts = (ecoregions > 0) & (layout > 0)
    for name, expected in (("NRD", around), ("BDP", (food + 3 * around) / 4)):
        assert np.abs(results.map(f"bda/worm-{name}-1") - 100 * expected * has_hosts).max() < 0.5001


def test_a_speed_up_looks_at_a_random_share_of_the_neighbours(tmp_path):
    """Each centre has two rich and two bare neighbours, and looks at two of the four."""
    ecoregions = np.tile([[0, 1, 0, 0], [1, 2, 1, 0], [0, 1, 0, 0], [0] * 4], (30, 30))
    layout = np.tile([[0] * 4, [0, 0, 1, 0], [0, 1, 0, 0], [0] * 4], (30, 30))
    agent = agent_file(FIR_SURVIVES, NeighborFlag="yes", NeighborSpeedUp="3x")
    case = make_scenario(
        tmp_path, ecoregions, ["abiebals 60", ""], layout=layout, BDA=bda_files(agent)
    )
    around = Results(case).map("bda/worm-NRD-1")
    for value, chance in ((0, 1 / 6), (50, 4 / 6), (100, 1 / 6)):
        assert is_binomial((around[ecoregions == 2] == value).sum(), 900, chance)
    assert (around[0, 1::4] == 100).all()  # a lone neighbour is always looked at


def test_one_draw_decides_the_cell_and_all_its_cohorts(tmp_path):
    hosts = "abiebals  0 0.8  0 0.8  0 0.8   10 0.25  30 0.5  50 0.1  yes"
    case = make_scenario(
        tmp_path, np.ones((60, 60)), "abiebals 9 10 30 50", BDA=bda_files(agent_file(hosts))
    )
    left = [tuple(sorted(age for _, age in cell)) for cell in survivors(case)]
    # The oldest cohort has passed through the second class, and stays as vulnerable.
    expected = {(9,): 0.8 * 0.25, (9, 10): 0.8 * 0.25, (9, 10, 30, 50): 0.6}
    assert set(left) == set(expected)
    assert all(is_binomial(left.count(ages), 3600, chance) for ages, chance in expected.items())


def test_severity_classes_the_log_and_the_cells_reached(tmp_path):
    hosts = "abiebals  10 0.2  30 0.33  50 0.67   0 0.5  0 0  0 0  yes"
    layout = np.tile([0, 1, 2], (40, 13))
    stands = [f"abiebals 5 {age}" for age in (10, 30, 50)]
    files = bda_files(agent_file(hosts))
    case = make_scenario(tmp_path, np.ones_like(layout), stands, layout=layout, BDA=files)
    edit(case / "matrices.txt", "wind  9  0  1  0", "wind  9  0  1  0\nbda  8  0  0.5  0")
    results = Results(case, tables="csv")
    severity = results.map("bda/worm-severity-1") - 1
    damaged, reached = severity > 0, np.zeros(layout.shape, bool)
    reached[tuple(np.transpose([*results.reached(4)]))] = True
    np.testing.assert_array_equal(severity[damaged], layout[damaged] + 1)
    assert reached[damaged].all()
    for index, chance in enumerate((0.2, 0.33, 0.67)):
        assert is_binomial(reached[layout == index].sum(), 520, chance)
        assert is_binomial(damaged[layout == index].sum(), 520, chance / 2)
    mean = round(severity[damaged].mean(), 2)
    assert (results.folder / "bda/log.csv").read_text().splitlines() == [
        "Time,ROS,AgentName,CohortsKilled,DamagedSites,MeanSeverity,",
        f"1, 3, worm, {2 * damaged.sum()}, {damaged.sum()}, {mean:g}, ",
    ]


def test_agents_act_in_order_on_what_is_left(tmp_path):
    agents = [agent_file(BDAAgentName=name) for name in ("first", "second")]
    results = Results(make_scenario(tmp_path, [[1, 0]], BDA=bda_files(*agents)))
    log = results.log("bda/log.csv")
    assert log["AgentName"].tolist() == ["first", "second"]
    assert log["CohortsKilled"].tolist() == [1, 0]
    assert results.map("bda/first-severity-1").tolist() == [[4, 0]]
    assert results.map("bda/second-severity-1").tolist() == [[1, 0]]


def test_of_two_maps_with_one_name_the_later_wins(tmp_path):
    case = make_scenario(tmp_path, [[1]], BDA=bda_files(agent_file()))
    edit(case / "bda.txt", "-severity-", "-BDP-")
    assert Results(case).map("bda/worm-BDP-1") == 100


@pytest.mark.parametrize(
    ("order", "by_fire", "by_wind"),
    [
        (("Wind", "Fire", "BDA"), [0, 8, 16, 0, 0, 0, 0], [0, 0, 5, 10, 15, 0, 0]),
        (("BDA", "Wind", "Fire"), [0, 8, 16, 24, 0, 0, 0], [0, 0, 5, 10, 15, 20, 0]),
    ],
)
def test_fire_and_wind_modifiers_grow_until_that_extension_runs_again(
    order, by_fire, by_wind, tmp_path
):
    table = "DisturbanceModifiers\n0.4 10 Fire\n0.2 5 FireSeverity2 WindSeverity3\n0.2 4 Wind"
    files = {
        "Fire": fire_file(
            fuel="mesic -1 100 -1 -1 -1\ndry -1 -1 -1 -1 -1",
            wind="dry -1 -1 -1 -1 -1",
            timestep=3,
        ),
        "Wind": wind_file("1 1 1 2000000000", "1 1 1 1", mortality=(0, 0, 0, 0, 1), timestep=4),
        "BDA": bda_files(agent_file(PINE, tables=table, SRDMode="max")),
    }
    stands = ["pinustro 120", "pinustro 120, abiebals 130"]
    chosen = {name: files[name] for name in order}
    results = Results(make_scenario(tmp_path, [[1, 2]], stands, layout=[[0, 1]], years=9, **chosen))
    added = np.array([results.map(f"bda/worm-BDP-{year}")[0] - 30 for year in range(3, 10)])
    assert added.T.tolist() == [by_fire, by_wind]


def test_agent_modifiers_last_their_duration_and_harvest_modifiers_do_nothing(tmp_path):
    table = "DisturbanceModifiers\n0.3 3 killer\n-0.1 2 BDA\n0.5 9 worm Harvest"
    agents = agent_file(PINE, tables=table, SRDMode="max"), agent_file(BDAAgentName="killer")
    stands = ["pinustro 120, abiebals 9", "pinustro 120"]
    case = make_scenario(
        tmp_path, [[1, 1]], stands, layout=[[0, 1]], years=5, BDA=bda_files(*agents)
    )
    edit(case / "agent-1.txt", "SRDMode mean", "SRDMode max")
    results = Results(case)
    chances = np.array([results.map(f"bda/worm-BDP-{year}")[0] for year in range(1, 6)])
    assert chances.T.tolist() == [[30, 35, 40, 60, 30], [30] * 5]
    assert '"Harvest" has no effect' in warnings_of(case)


def test_climate_bda_runs_without_its_climate_options(tmp_path):
    agent = agent_file(
        "abiebals  0 1  0 1  0 1   0 1  0 1  0 1  dark",
        tables="ClimateModifiers",
        after="AdvancedRegenSpecies\nabiebals\nAgeCutoff 90",
        SeedEpicenterMax=25,
    )
    files = {name: text.replace("Base", "Climate") for name, text in bda_files(agent).items()}
    case = make_scenario(tmp_path, [[1]], years=2, BDA=files)
    assert "spare no cohort" in warnings_of(case)
    results = Results(case)
    assert results.log("bda/log.csv")["CohortsKilled"].tolist() == [1, 0]
    assert [path.name for path in results.folder.glob("bda/*severity*")] == ["worm-severity-1.tif"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"OutbreakPattern": "Climate", "OutbreakLag": 1}, "OutbreakPattern Climate is not sup"),
        (
            {"tables": "ClimateModifiers\nSPEI Library <-1 5:9 Sum 1 0.2"},
            "ClimateModifiers are not",
        ),
        ({"Mean": 3}, "Mean does not belong to OutbreakPattern CyclicUniform"),
        ({"MinROS": 4}, "at least MinROS"),
        ({"DispersalTemplate": "6N"}, "MaxRadius, 4N, 8N, 12N, 24N"),
        ({"NeighborWeight": None}, "NeighborWeight is missing"),
        ({"tables": "messic 0.1"}, 'did you mean "mesic"'),
        ({"tables": "DisturbanceModifiers\n0.1 5"}, "expected a disturbance"),
        ({"hosts": "abiebals 0 1 0 1"}, "expected 14"),
        ({"after": "IgnoredSpecies\noak"}, "expected a species"),
        (
            {"NeighborFlag": "yes", "NeighborRadius": 150_000, "NeighborShape": "linear"},
            "NeighborRadius passes the limit",
        ),
    ],
)
def test_mistakes_and_unsupported_options_are_named(values, message, tmp_path):
    case = make_scenario(tmp_path, np.ones((1, 1200)), BDA=bda_files(agent_file(**values)))
    assert message in errors_of(case)


@pytest.mark.parametrize("name", ["bda.txt", "agent-0.txt"])
def test_mutated_files(name, tmp_path):
    agent = agent_file(
        tables="dry 0.1\nDisturbanceModifiers\n0.1 5 BDA Fire",
        Dispersal="yes",
        SeedEpicenter="yes",
        NeighborFlag="yes",
    )
    case = make_scenario(tmp_path, np.tile([1, 2], (9, 5)), BDA=bda_files(agent))
    assert_mutations_are_handled(case, name)


def test_fire_wind_and_insects_act_on_landcarb_layers(tmp_path):
    example = Path(forcs_fast.__file__).parent / "growth" / "landcarb" / "example"
    case = shutil.copytree(example, tmp_path / "example")
    wind = wind_file("50 9 1 40", "50 9 1 40").replace("mesic", "valley").replace("dry", "ridge")
    agent = agent_file(FIR_DIES.replace("abiebals", "douglas_fir"), **every(20), MaxROS=1)
    for name, text in (bda_files(agent) | {"wind.txt": wind}).items():
        (case / name).write_text(text)
    with (case / "scenario.txt").open("a") as file:
        file.write('\n"Base Wind" wind.txt\n"Base BDA" bda.txt\n')
    totals = Results(case, years=60, maps=False).log("totals.csv")
    assert all(totals[f"{kind}_cells"].sum() > 0 for kind in ("fire", "wind", "bda"))
    assert totals["MaxResidual"].max() < 1e-6


@pytest.mark.parametrize("name", ["boreal-stormy", "montmorency"])
def test_real_users_files_are_read_and_run(name, shared):
    scenario = forcs_fast.load_scenario(shared / "landscapes" / name)
    simulation = forcs_fast.Simulation(scenario, seed=1)
    simulation.step(13)
    totals = simulation.totals()
    assert np.flatnonzero(totals["bda_cells"]).tolist() == [12]  # every 32 years, 20 of them past
    assert totals["wind_cells"].sum() > 0
    assert totals["MaxResidual"].max() < 1e-6

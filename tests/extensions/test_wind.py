"""Base Wind and Original Wind."""

import numpy as np
import pytest

from helpers import edit
from natural_scenarios import (
    Results,
    assert_mutations_are_handled,
    assert_reproducible,
    errors_of,
    is_binomial,
    make_scenario,
    mixed_forest,
    survivors,
    warnings_of,
    wind_file,
)

EVENTS, SUMMARY = "wind-events-log.csv", "wind-summary-log.csv"
USUAL = (0.05, 0.1, 0.5, 0.85, 0.95)
CALM = "1 1 1 2000000000"


def in_every_mesic_cell(size):
    """A rotation period of 0 makes the start of a storm certain."""
    return f"{size} {size} {size} 0"


def test_storms_start_by_rotation_mean_size_cell_area_and_timestep(tmp_path):
    ecoregions = np.tile([1, 2], (100, 50))
    wind = wind_file("8 8 8 10", "16 16 16 50", timestep=2)
    results = Results(make_scenario(tmp_path, ecoregions, years=2, cell_length=200, Wind=wind))
    events = results.log(EVENTS)
    in_mesic = events["InitColumn"] % 2 == 1
    assert is_binomial(in_mesic.sum(), 5000, 2 * 4 / (10 * 8))
    assert is_binomial((~in_mesic).sum(), 5000, 2 * 4 / (50 * 16))
    np.testing.assert_array_equal(events["TotalSites"], np.where(in_mesic, 2, 4))
    summary = results.log(SUMMARY)
    assert summary["NumberEvents"] == len(in_mesic)
    assert summary["TotalSitesDisturbed"] == events["DamagedSites"].sum()


def test_sizes_are_exponential_and_moved_inside_their_bounds(tmp_path):
    case = make_scenario(tmp_path, np.ones((60, 60)), Wind=wind_file("20 10 3 0"))
    sizes = Results(case).log(EVENTS)["TotalSites"]
    assert (sizes.min(), sizes.max()) == (3, 20)
    for least in (4, 10, 20):
        assert is_binomial((sizes >= least).sum(), 3600, np.exp(-least / 10))


def test_sizes_are_truncated_with_a_single_precision_cell_area(tmp_path):
    """0.09 ha is a little more in single precision, so 0.9 ha are 9 cells and not 10."""
    case = make_scenario(tmp_path, [[1]], cell_length=30, Wind=wind_file(in_every_mesic_cell(0.9)))
    assert Results(case).log(EVENTS)["TotalSites"] == 9


def test_a_storm_crosses_its_size_and_reaches_dead_pools_where_nothing_falls(tmp_path):
    ecoregions = np.full((21, 21), 2)
    ecoregions[10, 10] = 1
    wind = wind_file(in_every_mesic_cell(30), mortality=(0,) * 5)
    results = Results(make_scenario(tmp_path, ecoregions, Wind=wind), tables="csv")
    crossed = np.array(sorted(results.reached(3)))
    assert len(crossed) == 30 and [10, 10] in crossed.tolist()
    gaps = np.abs(crossed[:, None] - crossed).max(axis=2) + 99 * np.eye(30)
    assert gaps.min(axis=1).max() <= 2
    assert (results.map("wind/1") == 1).all()
    assert (results.folder / EVENTS).read_text().splitlines() == [
        "Time,InitRow,InitColumn,TotalSites,DamagedSites,CohortsKilled,MeanSeverity,",
        "1, 11, 11, 30, 0, 0, 0, ",
    ]


@pytest.mark.parametrize(
    ("column", "chance"),
    [
        # Only storms with a calm below 0.5 fell trees. Their mean calm is 0.25.
        (1, 0.5 * (4 - 0.75) / 8),
        (2, 0.5 * 0.25 / 8),
    ],
)
def test_stronger_storms_spread_and_leap_less(column, chance, tmp_path):
    tile = np.zeros((3, 5), int)
    tile[0, 0], tile[0, column] = 1, 2
    ecoregions = np.tile(tile, (100, 100))
    wind = wind_file(in_every_mesic_cell(2), mortality=(0.5,) * 5)
    damaged = Results(make_scenario(tmp_path, ecoregions, Wind=wind)).map("wind/1") > 1
    assert is_binomial(damaged[ecoregions == 2].sum(), 10_000, chance)


def test_one_draw_decides_all_age_classes_and_the_youngest_victim_sets_the_severity(tmp_path):
    stand = "acersacc 30 100 180 240 290"
    case = make_scenario(tmp_path, np.ones((70, 70)), stand, Wind=wind_file(mortality=USUAL))
    results = Results(case)
    severity = results.map("wind/1").ravel() - 1
    for level, chance in zip(range(5, 0, -1), USUAL, strict=True):
        assert is_binomial((severity >= level).sum(), 4900, chance)
    events = results.log(EVENTS)
    np.testing.assert_array_equal(events["CohortsKilled"], severity)
    np.testing.assert_array_equal(events["MeanSeverity"], severity)


def test_class_limits_are_tested_in_single_precision(tmp_path):
    """So 20% and 85% round up into the next class, and 50% and 70% stay in their own."""
    stand = "acersacc 59 60 150 151 210 211 254 255"
    case = make_scenario(tmp_path, [[1]], stand, Wind=wind_file(mortality=(1, 0, 1, 0, 1)))
    assert survivors(case) == [{("acersacc", age) for age in (60, 150, 211, 254)}]


def test_severity_never_falls_within_a_storm(tmp_path):
    ecoregions = np.full((15, 15), 2)
    ecoregions[7, 7] = 1
    wind = wind_file(in_every_mesic_cell(20), mortality=(0, 0, 1, 0, 0))
    stands = ["acersacc 30", "acersacc 180"]
    results = Results(
        make_scenario(tmp_path, ecoregions, stands, layout=ecoregions == 1, Wind=wind)
    )
    assert (results.map("wind/1") == 4).sum() == 20
    events = results.log(EVENTS)
    assert (events["DamagedSites"], events["CohortsKilled"], events["MeanSeverity"]) == (20, 1, 3)
    assert results.log("totals.csv")["wind_cells"][1] == 1


def test_a_storm_may_start_where_another_has_been(tmp_path):
    wind = wind_file(in_every_mesic_cell(3))
    results = Results(make_scenario(tmp_path, np.ones((20, 20)), Wind=wind), tables="csv")
    events = results.log(EVENTS)
    assert len(events["Time"]) == events["CohortsKilled"].sum() == 400
    assert len(results.log("log_FluxDOM.csv")["Time"]) == 400
    assert (results.map("wind/1") == 1).any()  # struck again, with nothing left to fell


def test_sizes_of_0_turn_wind_off(tmp_path):
    results = Results(make_scenario(tmp_path, [[1, 2]], Wind=wind_file("0 0 0 0", "0 0 0 100")))
    assert results.log(SUMMARY)["NumberEvents"] == 0


def test_log_names_in_each_dialect(tmp_path):
    case = make_scenario(tmp_path, [[1]], Wind=wind_file())
    old = Results(case, "old").files()
    assert old[EVENTS] == old["wind/log.csv"]
    assert old[SUMMARY] == b"Time,TotalSitesDisturbed,NumberEvents,\n1, 1, 1, \n"
    edit(case / "wind.txt", "LogFile wind/log.csv", "SummaryLogFile s.csv\nEventLogFile e.csv")
    for name in ("wind.txt", "scenario.txt"):
        edit(case / name, "Base Wind", "Original Wind")
    new = Results(case, "new").files()
    assert (new["e.csv"], new["s.csv"]) == (old[EVENTS], old[SUMMARY]) and EVENTS not in new


def test_runs_are_reproducible(tmp_path):
    wind = wind_file("500 30 1 3", "50 10 0 30", mortality=USUAL)
    assert_reproducible(mixed_forest(tmp_path, Wind=wind), "wind")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (f"dry {CALM}\n", "", "no row for the ecoregion dry"),
        ("dry ", "mesic ", "mesic was given on line 3"),
        ("mesic 1 1 1", "mesic 1 5 9", "in falling order"),
        ("4 20%", "4 25%", "20%, so that the classes leave no gap"),
        ("3 50% to", "2 50% to", "expected severity 3"),
        ("to 100%", "to 95%", "100% for severity 1"),
        ("5 0% to 20% 1\n", "", "found 4 rows"),
        ("LogFile", "EventLogFile", "SummaryLogFile is missing"),
    ],
)
def test_mistakes_are_named(old, new, message, tmp_path):
    case = make_scenario(tmp_path, [[1, 2]], Wind=wind_file())
    edit(case / "wind.txt", old, new)
    assert message in errors_of(case)


def test_only_ecoregions_with_cells_need_rows(tmp_path):
    wind = wind_file("5 5 5 0").replace(f"dry {CALM}", "water 0 0 0 0")
    assert "starts in every cell" in warnings_of(make_scenario(tmp_path, [[1, 0]], Wind=wind))


def test_mutated_files(tmp_path):
    case = make_scenario(tmp_path, np.tile([1, 2], (9, 5)), Wind=wind_file("50 9 1 5", "9 3 1 9"))
    assert_mutations_are_handled(case, "wind.txt")

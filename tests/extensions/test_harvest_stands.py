"""Which stands are cut: rankings, qualifications and implementations.

Cells are 1 ha. A year's harvest comes before its growth, so in year 1 ages are those of the map.
"""

import math

import numpy as np
import pytest

from harvest_scenarios import BIRCH, FIR, JACK, MAPLE, PINE, harvest, prescription

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
ROW = [[30, 90, 50, 70, 10]]


def test_max_cohort_age_takes_the_oldest_until_the_target_is_passed(tmp_path):
    result = harvest(tmp_path, ROW, prescription(), "1 Cut 30%", years=3)
    assert [result.cut(year) for year in (1, 2, 3)] == [[2, 4], [1, 3], [5]]
    assert result.column("StandRank") == [90, 70, 31, 51, 12]


def test_a_stands_age_is_the_mean_of_its_cells_oldest_rounded_down(tmp_path):
    cells = [[{FIR: [20, 100], PINE: [60]}, 0, 51, 51]]
    result = harvest(tmp_path, cells, prescription(), stands=[[7, 7, 7, 3]])
    assert result.column("Stand") == [7, 3]
    assert result.column("StandAge") == [50, 51]
    assert result.column("EventID") == [2, 1]
    assert result.column("HarvestedSites") == [2, 1]


def test_economic_rank_adds_each_cohort_that_is_old_enough(tmp_path):
    cells = [[{FIR: [39, 40, 80]}, {PINE: [100], BIRCH: [90]}, {PINE: [60]}, {PINE: [49]}, 200]]
    rank = f"Economic\n{FIR} 20 40\n{PINE} 100 50\n{MAPLE} 100 0"
    result = harvest(tmp_path, cells, prescription(rank=rank), stands=[[1, 2, 2, 3, 4]])
    assert result.column("StandRank") == [20 + 40, (200 + 120) / 2]
    assert result.cut() == [1, 2, 3]


def test_each_of_many_economic_rankings_has_its_own_values(tmp_path):
    rules = [prescription(name=f"Cut{at}", rank=f"Economic\n{MAPLE} {at} 10") for at in range(1, 7)]
    jobs = "\n".join(f"1 Cut{at} 1%" for at in (6, 2, 5, 3))
    result = harvest(tmp_path, [[50] * 8], "".join(rules), jobs)
    ranks = dict(zip(result.column("Prescription"), result.column("StandRank"), strict=True))
    assert ranks == {"Cut2": 10, "Cut3": 15, "Cut5": 25, "Cut6": 30}


def test_regulate_ages_weighs_frequency_by_whole_decades(tmp_path):
    cells = [[45, 45, 45, 59, 41, 30]]
    result = harvest(tmp_path, cells, prescription(rank="RegulateAges"), version=8)
    expected = [math.exp(4) / 2] * 3 + [math.exp(decades) / 6 for decades in (5, 4, 3)]
    assert result.column("StandRank") == pytest.approx(expected, abs=1e-6)
    assert result.column("EventID")[3:] == [4, 5, 6]


@pytest.mark.parametrize("rank", ["Random", "Random\nMinimumAge 1", "MaxCohortAge"])
def test_random_ranks_and_ties_favour_no_stand(tmp_path, rank):
    rules = prescription(rank=rank, sites="CompleteStandSpread 1 1", cut="PlantOnly")
    result = harvest(tmp_path, [[50] * 20], rules, "1 Cut 25%Stands", years=200)
    stands = np.reshape(result.column("Stand"), (200, 5)).astype(int)
    counts = np.bincount(stands.ravel())[1:]
    assert ((counts - 50) ** 2 / 37.5).sum() < 46  # chi-squared's 0.1% tail, for 19 degrees
    pairs = sum(np.count_nonzero(np.diff(row) == 1) for row in stands)
    assert abs(pairs - 200) < 45  # 19 neighbours are both cut with probability 1/19; SD 11


def test_random_ranks_are_a_permutation(tmp_path):
    result = harvest(tmp_path, [[50] * 13] * 7, prescription(rank="Random"))
    assert sorted(result.column("StandRank")) == list(range(1, 92))
    assert np.add(result.column("StandRank"), result.column("EventID")).tolist() == [92] * 91


def test_many_stands_come_out_in_the_order_of_a_sort(tmp_path):
    ages = np.random.default_rng(1).permutation(np.arange(2, 282))
    result = harvest(tmp_path, ages.reshape(14, 20).tolist(), prescription(), "1 Cut 75%")
    assert result.cut() == (np.flatnonzero(ages > 71) + 1).tolist()
    assert np.add(result.column("StandAge"), result.column("EventID")).tolist() == [282] * 210


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["MinimumAge 50"], [2, 3, 4]),
        (["MaximumAge 50"], [1, 3, 5]),
        (["MinimumAge 31", "MaximumAge 70"], [3, 4]),
        (["MinimumTimeSinceLastHarvest 51"], [2, 3, 4]),  # as if cut in year -50
        (["MinimumTimeSinceLastHarvest 52"], [2, 4]),
        (["StandAdjacency 50", "AdjacencyType StandAge"], [1, 3, 5]),
        (["StandAdjacency 72", "AdjacencyType TimeSinceLastHarvested"], [1]),
        (["SpatialArrangement 30"], [1, 2, 3, 5]),
    ],
)
@pytest.mark.parametrize("rank", ["MaxCohortAge", "Random"])
def test_qualifications(tmp_path, lines, expected, rank):
    assert harvest(tmp_path, ROW, prescription(*lines, rank=rank)).cut() == expected


def test_a_stand_rests_after_a_harvest(tmp_path):
    rules = prescription("MinimumTimeSinceLastHarvest 3", cut=f"SpeciesList\n{MAPLE} 1-99(10%)")
    assert harvest(tmp_path, [[50]], rules, years=8).column("Time") == [1, 4, 7]


def test_adjacency_looks_into_other_areas_and_spatial_arrangement_does_not(tmp_path):
    rules = prescription("StandAdjacency 5", "AdjacencyType TimeSinceLastHarvested")
    options = {"areas": [[1, 2, 2, 9]], "implementations": "1 Cut 100%\n2 Cut 100%"}
    assert harvest(tmp_path / "a", [[50, 50, 50, 2]], rules, **options).cut() == [1, 3]
    rules = prescription("SpatialArrangement 30")
    assert harvest(tmp_path / "b", [[10, 50, 50, 2]], rules, **options).cut() == [1, 2, 3]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([f"Required 40-99 highest {FIR}"], [1, 3]),
        ([f"Required 40-99 highest {FIR} {JACK}"], [1, 2, 3]),
        ([f"Forbidden 40-99 highest {FIR}"], [2, 4]),
        ([f"Required 40-99 90% {FIR}"], [1, 2, 3]),  # LANDIS-II is content with one cell
        ([f"Required 1-39 0% {FIR}"], [4]),
        ([f"Optional 1-39 0% {FIR}", f"Optional 1-99 0% {JACK}"], [2, 4]),
        ([f"Required 1-99 0% {FIR}", f"Forbidden 1-99 0% {PINE}"], [1, 4]),
    ],
)
def test_forest_types(tmp_path, rows, expected):
    cells = [
        [{FIR: [50]}, {FIR: [60]}],
        [{FIR: [50], PINE: [45]}, {JACK: [50], PINE: [70]}],
        [{FIR: [50]}, {PINE: [50, 60, 70]}],
        [{FIR: [39]}, 50],
    ]
    stands = [[row, row] for row in (1, 2, 3, 4)]
    result = harvest(tmp_path, cells, prescription("ForestTypeTable", *rows), stands=stands)
    assert result.column("Stand") == expected


@pytest.mark.parametrize("kind", ["fire", "wind"])
def test_time_since_disturbance_is_the_mean_year_of_the_last_one(tmp_path, kind):
    events = [(1, kind, [[1, 0, 0, 0, 0, 0]]), (4, kind, [[0, 1, 0, 1, 0, 0]])]
    rules = prescription(f"TimeSinceLast{kind.title()} 2", rank="TimeSinceDisturbance")
    stands = [[1, 2, 2, 3, 3, 3]]
    result = harvest(tmp_path, [[50] * 6], rules, stands=stands, years=4, events=events)
    assert [result.column(name) for name in ("Time", "Stand", "StandRank")] == [[4], [2], [1]]


def test_without_fire_no_stand_has_a_time_since_it(tmp_path):
    assert harvest(tmp_path, ROW, prescription("TimeSinceLastFire 0")).cut() == []


def test_mapped_harvests_count_as_a_stands_last(tmp_path):
    rules, events = prescription("MinimumTimeSinceLastHarvest 3"), [(2, "harvest", [[0.5, 0]])]
    result = harvest(tmp_path, [[50, 50]], rules, "1 Cut 100% 3", years=5, events=events)
    assert (result.column("Time"), result.column("Stand")) == ([3, 5], [2, 1])


def test_implementations_keep_to_their_areas_years_and_timestep(tmp_path):
    table = "7 Cut 25% 3 6\n7 Cut 50% 8\n5 Cut 100% 4 4\n6 Cut 100%"
    options = {"areas": [[7, 7, 7, 7, 5, 8]], "timestep": 2, "years": 8}
    result = harvest(tmp_path, [[20, 30, 40, 50, 60, 70]], prescription(), table, **options)
    assert [result.cut(year) for year in (2, 4, 6, 8)] == [[], [4, 5], [3], [1, 2]]
    assert result.summary["ManagementArea"].tolist() == [7, 5, 7, 7]


def test_only_cells_that_lose_something_count_toward_the_target(tmp_path):
    cells = [[{FIR: [90]}, {FIR: [80]}, 70, 60, 50]]
    result = harvest(tmp_path, cells, prescription(cut=f"SpeciesList\n{MAPLE} All"), "1 Cut 40%")
    assert result.column("HarvestedSites") == [0, 0, 1, 1]


def test_a_share_of_stands_is_of_those_that_qualify(tmp_path):
    rules = prescription("MinimumAge 30", sites="CompleteStandSpread 1 1")
    assert harvest(tmp_path, ROW, rules, "1 Cut 50%Stands").cut() == [2, 4]


def test_prescriptions_share_out_scarce_stands_and_none_is_cut_twice(tmp_path):
    rules = prescription() + prescription(name="Other")
    table, ages = "1 Cut 90%\n1 Other 90%", np.arange(2, 202).reshape(10, 20).tolist()
    result = harvest(tmp_path, ages, rules, table)
    assert result.column("Stand") == list(range(1, 201))
    assert abs(np.count_nonzero(result.codes() == 2) - 100) < 20  # hypergeometric, SD 4.7


def test_a_prescription_keeps_its_turn_when_its_best_stand_has_been_taken(tmp_path):
    # Both want the same stands in the same order, and as neither removes anything, odds stay even.
    rules = prescription(cut="PlantOnly") + prescription(name="Other", cut="PlantOnly")
    result = harvest(tmp_path, [list(range(1, 292))], rules, "1 Cut 100%\n1 Other 100%")
    changes = np.count_nonzero(np.diff(result.codes()[0]))
    assert abs(changes - 145) < 30  # binomial, SD 8.5

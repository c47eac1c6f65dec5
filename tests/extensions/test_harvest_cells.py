"""Which cells and cohorts are cut, what follows a cut, and repeats."""

import numpy as np
import pytest

import forcs_fast
from harvest_scenarios import (
    BIRCH,
    FIR,
    JACK,
    MAPLE,
    PINE,
    Outcome,
    ages_left,
    harvest,
    make_scenario,
    prescription,
)
from helpers import edit

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
THIN = f"SpeciesList\n{MAPLE} 1-300(10%)"
HILL = [[20, 60, 85], [40, 90, 50], [80, 10, 30]]


def simulate(case, years=1, **options):
    simulation = forcs_fast.Simulation(forcs_fast.load_scenario(case), **options)
    simulation.step(years)
    return simulation


@pytest.mark.parametrize("method", ["CompleteStandSpread", "PartialStandSpread"])
@pytest.mark.parametrize(
    ("sizes", "expected"),
    [("1 1", [5]), ("1 3", [2, 3, 5]), ("1 4.5", [2, 3, 4, 5, 6]), ("1 6", [2, 3, 4, 5, 6, 7])],
)
def test_a_spread_goes_to_the_best_neighbour_across_an_edge(tmp_path, method, sizes, expected):
    result = harvest(tmp_path, HILL, prescription(sites=f"{method} {sizes}"), "1 Cut 1%")
    assert result.cut() == expected
    assert set(result.column("EventID")) == {1}


@pytest.mark.parametrize(
    ("stands", "expected"),
    [
        ([[1, 2, 3], [4, 5, 6], [7, 8, 9]], [2, 4, 5]),
        ([[1, 5, 3], [4, 5, 6], [7, 8, 9]], [1, 2, 5]),
    ],
)
def test_equal_neighbours_go_in_the_order_of_the_map(tmp_path, stands, expected):
    cells, rules = [[50] * 3, [50, 90, 50], [50] * 3], prescription(sites="CompleteStandSpread 1 3")
    assert harvest(tmp_path, cells, rules, "1 Cut 1%", stands=stands).cut() == expected


def test_a_spread_that_stays_too_small_is_given_up(tmp_path):
    cells = [[90, 80, 10, 50, 50, 55, None, 60, 70, 70]]
    rules, areas = prescription("MinimumAge 20", sites="CompleteStandSpread 3 9"), [[1] * 9 + [2]]
    assert harvest(tmp_path, cells, rules, areas=areas).cut() == [4, 5, 6]


def test_a_complete_spread_passes_its_size_by_whole_stands(tmp_path):
    rules, stands = prescription(sites="CompleteStandSpread 1 3"), [[1, 1, 2, 2, 2, 3]]
    result = harvest(tmp_path, [[90, 90, 50, 50, 50, 40]], rules, "1 Cut 1%", stands=stands)
    assert result.cut() == [1, 2, 3, 4, 5]


def test_a_partial_spread_enters_a_stand_at_its_first_touching_cell(tmp_path):
    stands, cells = [[2, 2, 2, 2], [2, 2, 2, 2], [2, 2, 2, 1]], [[50] * 4] * 2 + [[50, 50, 50, 90]]
    rules = prescription(sites="PartialStandSpread 1 5")
    result = harvest(tmp_path, cells, rules, "1 Cut 1%", stands=stands)
    assert result.cut() == [3, 6, 7, 11, 12]  # 12, then 7 by its corner, then above, below, left
    assert result.column("HarvestedSites") == [4, 1]


def test_the_least_size_is_also_read_as_a_number_of_cells(tmp_path):
    large = prescription(sites="CompleteStandSpread 4 4")
    result = harvest(tmp_path / "a", [[90, 80]], large, cell_length=200)
    assert (result.cut(), result.column("HarvestedSites")) == ([], [0, 0])
    small = prescription(sites="CompleteStandSpread 2 4")
    result = harvest(tmp_path / "b", [[90, 80]], small, cell_length=50)
    assert (result.cut(), result.column("EventID")) == ([1, 2], [0, 0])


@pytest.mark.parametrize(
    ("sites", "expected"),
    [
        ("CompleteStandSpread 1 9", [1, 4, 5]),
        ("PartialStandSpread 1 9", [1, 4, 5]),
        ("Complete", [1, 2, 3, 4, 5]),
    ],
)
def test_recently_damaged_cells_are_passed_over(tmp_path, sites, expected):
    events = [(1, "wind", [[0.1, 0, 0, 0, 0]]), (2, "wind", [[0, 0.1, 0, 0, 0]])]
    events += [(3, "fire", [[0, 0, 1, 0, 0]]), (3, "bda", [[0, 0, 0, 0.1, 0]])]
    rules = prescription(sites=f"{sites}\nMinTimeSinceDamage 3")
    options = {"stands": [[1] * 5], "years": 4, "events": events}
    assert harvest(tmp_path, [[50] * 5], rules, "1 Cut 100% 4", **options).cut(4) == expected


def patch_sizes(cut):
    """Of the groups of cells that touch at an edge or a corner."""
    left, sizes = set(map(tuple, np.argwhere(cut))), []
    while left:
        patch = [left.pop()]
        for row, column in patch:
            near = {(row + down, column + right) for down in (-1, 0, 1) for right in (-1, 0, 1)}
            patch += left & near
            left -= near
        sizes.append(len(patch))
    return sizes


def test_patches_have_their_size_and_stay_apart(tmp_path):
    rules = prescription(sites="PatchCutting 12.5% 3.5", cut=THIN)
    result = harvest(tmp_path, [[50] * 16] * 16, rules, stands=np.ones((16, 16), int), years=10)
    sizes = [patch_sizes(result.codes(year) == 2) for year in range(1, 11)]
    assert [sum(each) for each in sizes] == [32] * 10
    assert max(map(max, sizes)) == 4
    assert sum(each.count(4) for each in sizes) >= 70


def test_patches_that_may_touch_can_cover_more(tmp_path):
    options = {"cells": [[50] * 10] * 10, "stands": np.ones((10, 10), int)}
    apart = harvest(
        tmp_path / "a", prescriptions=prescription(sites="PatchCutting 80% 1"), **options
    )
    assert 16 <= len(apart.cut()) + 1 <= 26  # kings on a board, less a last start that is not cut
    touching = prescription(sites="PatchCutting 80% 1 AllowOverlap")
    assert len(harvest(tmp_path / "b", prescriptions=touching, **options).cut()) == 80


def test_a_stand_of_one_cell_has_no_patches(tmp_path):
    assert harvest(tmp_path, HILL, prescription(sites="PatchCutting 100% 5")).cut() == []


@pytest.mark.parametrize(
    ("rule", "left"),
    [
        ("All", []),
        ("Oldest", [10, 20, 30, 40]),
        ("Youngest", [20, 30, 40, 50]),
        ("AllExceptOldest", [50]),
        ("AllExceptYoungest", [10]),
        ("1/1", []),
        ("1/2", [10, 30, 50]),
        ("1/3", [10, 20, 40, 50]),
        ("1/6", [10, 20, 30, 40, 50]),
        ("50 11-30", [10, 40]),
    ],
)
@pytest.mark.parametrize("title", ["Biomass Harvest", "Base Harvest"])
def test_cohort_selectors(tmp_path, rule, left, title):
    cells = [[{FIR: [10, 20, 30, 40, 50], PINE: [5, 30, 70]}]]
    rules = prescription(cut=f"SpeciesList\n{FIR} {rule}")
    found = ages_left(simulate(make_scenario(tmp_path, cells, rules, title=title)))
    assert found.get(FIR, []) == [age + 1 for age in left]
    assert found[PINE] == [6, 31, 71]


def test_percentages_remove_whole_grams(tmp_path):
    cells = [[{FIR: [10, 20, 30, 40, 50], PINE: [70]}]]
    rules = prescription(cut=f"SpeciesList\n{FIR} 1-10(33.37%) 20 ( 0% ) 25-35 40(100%) 50(0.01%)")
    case = make_scenario(tmp_path, cells, rules, cell_length=200)
    cohorts, events = simulate(case, 0).cohorts(), Outcome(case).events
    biomass = dict(zip(cohorts.age, cohorts.biomass, strict=True))
    assert 0 < biomass[50] < 10_000 and biomass[10] > 3
    per_hectare = (biomass[10] * 3337 // 10_000 + biomass[30] + biomass[40]) / 100
    assert events["MgBioRemovedPerDamagedHa"] == pytest.approx([per_hectare])
    assert events["MgBiomassRemoved"] == pytest.approx([4 * per_hectare])
    assert events[f"BiomassHarvestedMg_{FIR}"] == pytest.approx([4 * per_hectare])
    counts = "TotalCohortsPartialHarvest", "TotalCohortsCompleteHarvest", f"CohortsHarvested_{FIR}"
    assert [events[name][0] for name in counts] == [1, 2, 3]


@pytest.mark.parametrize(("cut", "others"), [("ClearCut", {}), ("PlantOnly", {MAPLE: [51]})])
def test_planting(tmp_path, cut, others):
    rules = prescription("MinimumAge 40", cut=f"{cut}\nPlant {PINE} {JACK}")
    simulation = simulate(make_scenario(tmp_path, [[50, 30]], rules, version=8), compat="4.1")
    assert ages_left(simulation) == {PINE: [1], JACK: [1], **others}
    assert ages_left(simulation, 1) == {MAPLE: [31]}


def test_preventing_establishment_stops_sprouts_and_seedlings_for_good(tmp_path):
    rules = prescription("MinimumAge 40", sites="Complete\nPreventEstablishment")
    case = make_scenario(tmp_path, [[{BIRCH: [50]}, 0]], rules)
    edit(case / "forcs.txt", "NoDispersal", "UniversalDispersal")
    edit(case / "forcs.txt", f"0  mesic  {FIR}  0\n", f"0  mesic  {FIR}  1\n")
    simulation = simulate(case, 3)
    assert (ages_left(simulation), ages_left(simulation, 1)) == ({}, {FIR: [1, 2, 3]})


@pytest.mark.parametrize(
    ("title", "sizes"), [("Biomass Harvest", [3, 1]), ("Base Harvest", [3, 3])]
)
def test_only_biomass_harvest_drops_prevented_cells_from_their_stand(tmp_path, title, sizes):
    rules = prescription(sites="Complete\nPreventEstablishment", cut=f"SpeciesList\n{MAPLE} All")
    options = {"stands": [[1, 1, 1]], "years": 2, "title": title}
    result = harvest(tmp_path, [[50, {FIR: [60]}, 50]], rules, **options)
    assert result.column("NumberOfSites") == sizes


def test_a_single_repeat_returns_to_the_damaged_cells_with_its_own_cut(tmp_path):
    second = f"SingleRepeat 3\nCohortsRemoved ClearCut\nPlant {JACK}"
    rules = prescription(cut=f"{THIN}\n{second}") + prescription(name="Other", cut="PlantOnly")
    table, cells = "1 Cut 100% 2 2\n1 Other 100% 4", [[50, {FIR: [60]}]]
    options = {"stands": [[1, 1]], "years": 8, "timestep": 2}  # so the interval is 4
    result = harvest(tmp_path, cells, rules, table, **options)
    assert [result.codes(year)[0].tolist() for year in (2, 4, 6, 8)] == [
        [2, 2], [1, 1], [2, 1], [3, 3],
    ]  # fmt: skip
    assert result.column("Prescription") == ["Cut", "Cut(1)", "Other"]
    assert result.column("EventID") == [1, 1, 2]
    simulation = simulate(result.folder.parent, 6, compat="4.1")
    assert (ages_left(simulation), ages_left(simulation, 1)) == ({JACK: [1]}, {FIR: [66]})


def test_multiple_repeats_outlast_the_implementation_and_add_to_its_target(tmp_path):
    rules = prescription(cut=f"{THIN}\nMultipleRepeat 2")
    result = harvest(tmp_path, [[90, 80, 70, 60]], rules, "1 Cut 25% 1 3", years=6)
    assert [result.cut(year) for year in range(1, 7)] == [[1], [2], [1, 3], [2], [1, 3], [2]]
    assert result.summary["Prescription"].tolist()[2:] == [
        "Cut(1)", "Cut", "Cut(1)", "Cut(2)", "Cut(1)", "Cut(2)",
    ]  # fmt: skip
    assert set(result.summary["HarvestedSites"]) == {1}


def test_a_stand_is_free_again_after_its_times_to_repeat(tmp_path):
    rules = prescription(cut=f"{THIN}\nMultipleRepeat 2\nTimesToRepeat 2")
    result = harvest(tmp_path, [[90]], rules, years=8)
    assert result.column("Time") == [1, 3, 5, 6, 8]
    assert result.column("Prescription") == ["Cut", "Cut(1)", "Cut(2)", "Cut", "Cut(1)"]


@pytest.mark.parametrize(
    ("version", "sites", "repeat", "expected"),
    [
        (7, "Complete", "MultipleRepeat 1", [1, 2]),
        (8, "Complete", "MultipleRepeat 1", [1]),
        (7, "CompleteStandSpread 1 3", "MultipleRepeat 1", []),
        (7, "CompleteStandSpread 1 3", "MultipleRepeat 1\nRepeatExactCells yes", [1, 3]),
        (8, "CompleteStandSpread 1 3", "MultipleRepeat 1", [1, 3]),
        (7, "CompleteStandSpread 1 3", "SingleRepeat 1\nCohortsRemoved ClearCut", [1]),
        (8, "CompleteStandSpread 1 3", "SingleRepeat 1\nCohortsRemoved ClearCut", [1, 3]),
    ],
)
def test_the_cells_of_a_repeat_depend_on_the_version(tmp_path, version, sites, repeat, expected):
    rules, cells = prescription(sites=sites, cut=f"{THIN}\n{repeat}"), [[90, {FIR: [90]}, 50]]
    options = {"stands": [[1, 1, 2]], "years": 2, "version": version}
    assert harvest(tmp_path, cells, rules, "1 Cut 1% 1 1", **options).cut(2) == expected


@pytest.mark.parametrize(
    ("version", "line", "same"), [(7, "", False), (8, "", True), (8, "RepeatExactCells no", False)]
)
def test_repeated_patches(tmp_path, version, line, same):
    rules = prescription(sites="PatchCutting 10% 2", cut=f"{THIN}\nMultipleRepeat 1\n{line}")
    options = {"stands": np.ones((10, 10), int), "years": 2, "version": version}
    result = harvest(tmp_path, [[50] * 10] * 10, rules, **options)
    assert len(result.cut(2)) == 10
    assert (result.cut(1) == result.cut(2)) == same


def test_patches_never_start_in_the_last_free_cell(tmp_path):
    def expected(free):
        """The mean count of one-cell patches, over every start that LANDIS-II may draw."""
        rests = ([x for x in free if abs(x - start) >= 2] for start in free[:-1])
        return 1 + sum(map(expected, rests)) / (len(free) - 1) if len(free) > 1 else 0

    stands = np.arange(1, 401).reshape(20, 20).repeat(4, 0).repeat(4, 1)
    rules = prescription(sites="PatchCutting 60% 1", cut=THIN)
    result = harvest(tmp_path, [[50] * 80] * 80, rules, stands=stands, years=5)
    cut = np.array([result.codes(year) == 2 for year in range(1, 6)])
    assert not cut[:, 3::4, 3::4].any()
    square = [complex(row, column) for row in range(4) for column in range(4)]
    assert cut.mean() * 16 == pytest.approx(expected(square), abs=0.04)  # 3.60, with an SE of 0.012


@pytest.mark.parametrize(("cell_length", "cells"), [(100, 10), (30, 10), (90, 11)])
def test_a_share_of_whole_cells_is_judged_in_single_precision(tmp_path, cell_length, cells):
    """In single precision, 20 cells of 0.81 ha are a little more than twice 10 of them."""
    rules = prescription(sites="PatchCutting 50% 0.01 AllowOverlap")
    options = {"stands": np.ones((4, 5), int), "cell_length": cell_length}
    assert len(harvest(tmp_path, [[50] * 5] * 4, rules, **options).cut()) == cells


def passing_over(method, repeat):
    """Year 1 thins the oldest stand, so that a spread from it in year 2 takes its neighbour."""
    first = prescription("MinimumAge 190", name="First", cut=THIN)
    sites = f"{method} 1 1\nMinTimeSinceDamage 5"
    spread = prescription("MinimumAge 100", name="Spread", sites=sites, cut=f"{THIN}\n{repeat}")
    return first + spread + prescription("MinimumAge 190", name="Clear")


@pytest.mark.parametrize("version", [7, 8])
@pytest.mark.parametrize("method", ["CompleteStandSpread", "PartialStandSpread"])
@pytest.mark.parametrize("repeat", ["SingleRepeat 5\nCohortsRemoved ClearCut", "MultipleRepeat 5"])
def test_a_spreads_origin_is_set_aside_though_it_gave_no_cell(tmp_path, version, method, repeat):
    """With the first of each, these are the rows of Biomass Harvest 4.4."""
    plan = "1 First 100% 1 1\n1 Spread 30% 2 2\n1 Clear 100% 3 4"
    rules = passing_over(method, repeat)
    result = harvest(tmp_path, [[200, 150, 20]], rules, plan, years=7, version=version)
    assert result.column("Time") == [1, 2, 7, 7]
    assert result.column("Prescription") == ["First", "Spread", "Spread(1)", "Spread(1)"]
    assert result.column("Stand") == result.column("EventID") == [1, 2, 1, 2]
    assert result.column("HarvestedSites") == [1, 1, 0, version == 8]
    assert [result.cut(year) for year in (3, 4)] == [[], []]


def test_an_origin_that_gave_no_cell_stays_free_without_a_repeat(tmp_path):
    plan = "1 First 100% 1 1\n1 Spread 30% 2 2\n1 Clear 100% 3 4"
    rules = passing_over("CompleteStandSpread", "")
    result = harvest(tmp_path, [[200, 150, 20]], rules, plan, years=3)
    assert [result.cut(year) for year in (1, 2, 3)] == [[1], [2], [1]]


def test_what_was_cut_from_an_origin_counts_again_if_it_is_cut_that_year(tmp_path):
    """Clear needs two cells, but is credited with the spread's if that comes first."""
    plan = "1 First 10% 1 1\n1 Spread 10% 2 2\n1 Clear 40% 2 2"
    rules = passing_over("CompleteStandSpread", "")
    case = make_scenario(tmp_path, [[220, 150, 20, 200, 195]], rules, plan, years=2)
    runs = [Outcome(case, f"seed-{seed}", seed=seed).codes(2)[0].tolist() for seed in range(1, 9)]
    spread_first = [codes for codes in runs if codes[1] == 3 and codes[3] != 4]
    assert spread_first
    assert all(codes == [4, 3, 1, 1, 1] for codes in spread_first)


def test_the_summary_counts_each_repeat_once_and_has_no_empty_rows(tmp_path):
    rules = prescription(cut=f"{THIN}\nMultipleRepeat 2")
    summary = harvest(tmp_path, [[90, 80]], rules, "1 Cut 50%", years=5).summary
    assert summary["Time"].tolist() == [1, 2, 3, 4, 5]
    assert summary["Prescription"].tolist() == ["Cut", "Cut", "Cut(1)", "Cut(1)", "Cut(2)"]
    assert summary["HarvestedSites"].tolist() == [1] * 5

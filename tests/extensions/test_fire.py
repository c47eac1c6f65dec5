"""Base Fire and Original Fire."""

import numpy as np
import pytest

import forcs_fast
from helpers import PARITY, copy_case, edit, read_raster, read_table
from natural_scenarios import (
    ALWAYS_5,
    Results,
    assert_mutations_are_handled,
    assert_reproducible,
    errors_of,
    fire_file,
    is_binomial,
    make_scenario,
    mixed_forest,
    survivors,
    warnings_of,
    wind_file,
)

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
FREQUENT = fire_file(
    "mesic 1 40 2 200 0.002 3\ndry 2 15 0 50 0.001 20",
    fuel="mesic 1 5 30 60 90\ndry -1 2 -1 40 -1",
    wind="mesic -1 2 4 -1 -1",
)


def islands(pattern, rows, columns):
    """Copies of `pattern`, too far apart for a fire to cross, and the size of each tile."""
    tile = np.pad(pattern, ((0, 2), (0, 2)))
    return np.tile(tile, (rows, columns)), tile.shape


@pytest.mark.parametrize("case", ["fire-3.1", "fire-4.1"])
def test_logs_and_maps_match_the_release_where_they_are_not_random(case, tmp_path):
    forcs_fast.run(PARITY / case, tmp_path, compat=case[-3:], tables="none")
    folders = (tmp_path / "fire", PARITY / case / "expected" / "fire")
    assert len({frozenset(path.name for path in folder.iterdir()) for folder in folders}) == 1
    for year in (15, 30):
        ours, theirs = (read_raster(folder / f"severity-{year}.tif") for folder in folders)
        np.testing.assert_array_equal(ours, theirs, strict=True)
    for name in ("events.csv", "summary.csv"):
        assert len({(folder / name).read_text().splitlines()[0] for folder in folders}) == 1
    ours, theirs = (read_table(folder / "events.csv") for folder in folders)
    for year in (15, 30):
        assert len({log["CohortsKilled"][log["Time"] == year].sum() for log in (ours, theirs)}) == 1
    assert [ours[name][0] for name in ("Time", "Row", "Column")] == [15, 1, 1]
    np.testing.assert_array_equal(ours["SitesChecked"], ours["BurnedSites"])
    summary = read_table(folders[0] / "summary.csv")
    burnt = [ours["BurnedSites"][ours["Time"] == year].sum() for year in (15, 30)]
    assert summary["TotalSitesBurned"].tolist() == burnt


def test_ignition_follows_region_timestep_and_years_since_fire(tmp_path):
    ecoregions = np.tile([1, 2], (100, 50))
    fire = fire_file("mesic 1 1 1 1 0.2 0\ndry 2 1 1 1 0.05 40", timestep=3)
    results = Results(make_scenario(tmp_path, ecoregions, "abiebals 27", years=3, Fire=fire))
    burnt = results.map("fire/3") == 6
    assert is_binomial(burnt[ecoregions == 1].sum(), 5000, 0.6)
    assert is_binomial(burnt[ecoregions == 2].sum(), 5000, 0.15 * (1 - np.exp(-30 / 40)))
    assert is_binomial(burnt[:50][ecoregions[:50] == 1].sum(), 2500, 0.6)
    summary = results.log("fire/summary.csv")
    assert summary["NumberFires"] == summary["TotalSitesBurned"] == burnt.sum()
    assert summary["EcoCounts_dry"] == burnt[ecoregions == 2].sum()


def test_sizes_are_exponential_and_moved_inside_their_bounds(tmp_path):
    """With 4 ha cells, a mean of 6 ha and a greatest size of 11 ha, fires have 0, 1 or 2 cells."""
    block = np.full((5, 5), 2)
    block[2, 2] = 1
    ecoregions, _ = islands(block, 40, 40)
    fire = fire_file("mesic 1 6 1 11 1 0\ndry 2 99 99 99 0 0")
    results = Results(make_scenario(tmp_path, ecoregions, cell_length=200, Fire=fire))
    events = results.log("fire/events.csv")
    assert results.log("fire/summary.csv")["NumberFires"] == 1600
    assert is_binomial(len(events["Time"]), 1600, np.exp(-4 / 6))
    # A fire of 2 cells goes on into the dry region, unless all nine offers fail: about 0.1%.
    assert is_binomial((events["SitesEventdry"] > 0).sum(), 1600, np.exp(-8 / 6))


def test_the_least_size_holds_and_each_region_has_its_own(tmp_path):
    block = np.full((9, 9), 2)
    block[4, 4] = 1
    ecoregions, _ = islands(block, 6, 6)
    for dry, expected in (("1e-9 3 3", 4), ("1e-9 12 12", 12), ("0 5 5", 2)):
        fire = fire_file(f"mesic 1 1e-9 7 7 1 0\ndry 2 {dry} 0 0")
        events = Results(make_scenario(tmp_path / dry, ecoregions, Fire=fire)).log(
            "fire/events.csv"
        )
        assert events["BurnedSites"].max() == np.median(events["BurnedSites"]) == expected


@pytest.mark.parametrize(
    ("step", "chance"),
    [
        # Over all directions, a neighbour's chance is the mean of (4 - speed) / 8.
        ((0, 1), 3.5 / 8),
        ((1, 1), 3.5 / 8),
        # A leap needs one direction in eight, and then has the speed's mean.
        ((2, 0), 0.5 / 8),
        ((2, 2), 0.5 / 8),
        ((2, 1), 0),
    ],
)
def test_spread_to_a_lone_neighbour(step, chance, tmp_path):
    pair = np.zeros((3, 3), int)
    pair[0, 0], pair[step] = 1, 2
    ecoregions, _ = islands(pair, 60, 60)
    fire = fire_file("mesic 1 9 9 9 1 0\ndry 2 9 9 9 0 50")
    burnt = Results(make_scenario(tmp_path, ecoregions, "abiebals 59", Fire=fire)).map("fire/1") > 1
    assert burnt[ecoregions == 1].all()
    assert is_binomial(burnt[ecoregions == 2].sum(), 3600, chance * (1 - np.exp(-60 / 50)))


def test_spread_leans_downwind(tmp_path):
    """Six directions in eight favour one side at the other's cost; two favour neither."""
    ecoregions, (height, width) = islands([[2, 1, 2]], 150, 150)
    fire = fire_file("mesic 1 9 9 9 1 0\ndry 2 9 9 9 0 0")
    burnt = Results(make_scenario(tmp_path, ecoregions, Fire=fire)).map("fire/1") > 1
    speed = (np.arange(1000) + 0.5) / 1000
    plain = (4 - speed) / 8
    upwind, downwind = plain * (1 - speed), plain * (1 + speed)
    # Neither side burns only if the first cell passes fire to neither.
    neither = np.mean(6 / 8 * (1 - upwind) * (1 - downwind) + 2 / 8 * (1 - plain) ** 2)
    spared = ~burnt[::height, ::width] & ~burnt[::height, 2::width]
    assert is_binomial(spared.sum(), spared.size, neither)
    assert not is_binomial(spared.sum(), spared.size, np.mean((1 - plain) ** 2))


def test_the_fuel_curve_counts_from_the_oldest_cohort_and_then_from_the_fire(tmp_path):
    stands = ["", "acersacc 3", "acersacc 9", "acersacc 5 28", "acersacc 29", "acersacc 200"]
    fire = fire_file(fuel=f"mesic 3 10 -1 30 90\ndry {ALWAYS_5}")
    case = make_scenario(tmp_path, [[1] * 6], stands, layout=[range(6)], years=4, Fire=fire)
    results = Results(case)
    assert [(results.map(f"fire/{year}")[0] - 1).tolist() for year in range(1, 5)] == [
        [0, 1, 2, 2, 4, 5],
        [0, 0, 0, 0, 0, 0],
        [1, 0, 0, 0, 0, 0],
        [0, 1, 1, 1, 1, 1],
    ]
    assert forcs_fast.load_scenario(case).extensions[0].severities == (1, 2, 4, 5)


def test_wind_curves_count_from_year_0_and_only_with_wind(tmp_path):
    fire = fire_file(fuel="mesic 0 -1 -1 -1 -1\ndry 0 -1 -1 -1 -1", wind="mesic -1 1 2 -1 -1")
    wind = wind_file("1 1 1 2000000000", "1 1 1 1", mortality=(0, 0, 0, 0, 1), timestep=3)

    def severities(name, **files):
        case = make_scenario(tmp_path / name, [[1, 2]], "pinustro 240", years=4, **files)
        results = Results(case)
        return np.array([results.map(f"fire/{year}")[0] - 1 for year in range(1, 5)]).T.tolist()

    # The dry region has no wind curve, which means severity 5 in the very year of a storm.
    assert severities("wind", Wind=wind, Fire=fire) == [[4, 3, 1, 1], [1, 1, 5, 1]]
    assert severities("calm", Fire=fire) == [[1] * 4] * 2
    fire = fire.replace("Base Fire", "Original Fire")
    assert severities("after", Wind=wind, Fire=fire) == [[4, 3, 1, 1], [1, 1, 5, 1]]
    assert severities("before", Fire=fire, Wind=wind) == [[1] * 4] * 2


@pytest.mark.parametrize(
    ("severity", "maples", "pines"),
    [
        # Maple lives 300 years and has tolerance 2; pine 260 and 4.
        (1, {151, 255, 256}, {52, 53, 130, 131, 221, 222}),
        (2, {256}, {53, 130, 131, 221, 222}),
        (3, set(), {131, 221, 222}),
        (4, set(), {222}),
        (5, set(), set()),
    ],
)
def test_the_damage_table(severity, maples, pines, tmp_path):
    curve = " ".join("0" if level == severity else "-1" for level in range(1, 6))
    stand = "acersacc 60 150 151 255 256, pinustro 52 53 130 131 221 222"
    case = make_scenario(tmp_path, [[1]], stand, Fire=fire_file(fuel=f"mesic {curve}"))
    expected = {("acersacc", age) for age in maples} | {("pinustro", age) for age in pines}
    assert survivors(case) == [expected]


def test_version_8_takes_tolerances_from_its_own_table(tmp_path):
    fire = fire_file(fuel="mesic -1 0 -1 -1 -1").replace("Base Fire", "Original Fire")
    fire = fire.replace("Timestep 1\n", "Timestep 1\nSpecies_CSV_File tolerances.csv\n")
    case = make_scenario(tmp_path, [[1]], "abiebals 20, pinustro 200, acersacc 290", Fire=fire)
    (case / "tolerances.csv").write_text("FireTolerance;SpeciesCode\n5;abiebals\n1;pinustro\n")
    assert survivors(case) == [{("abiebals", 20)}]
    assert "lacks betupapy, pinubank, acersacc" in warnings_of(case)


def test_a_fire_that_kills_nothing_reaches_dead_pools_but_is_not_logged(tmp_path):
    fire = fire_file(fuel="mesic 0 -1 -1 -1 -1\ndry -1 -1 -1 -1 -1")
    results = Results(make_scenario(tmp_path, [[1, 2, 0]], "pinustro 200", Fire=fire), tables="csv")
    assert results.reached(1) == {(0, 0)}
    assert results.map("fire/1").tolist() == [[2, 1, 0]]
    summary = results.log("fire/summary.csv")
    assert (summary["NumberFires"], summary["TotalSitesBurned"]) == (1, 0)
    assert len(results.log("fire/events.csv")["Time"]) == 0


def test_regions_change_in_years_when_fire_runs(tmp_path):
    fire = fire_file(
        "safe 1 1 1 1 0 0\nrisky 2 1 1 1 1 0",
        dynamic="3 everywhere.tif\n4 swapped.tif\n8 everywhere.tif\n50 absent.tif",
        timestep=2,
    )
    maps = {"swapped": [[2, 1]], "everywhere": [[2, 2]]}
    case = make_scenario(tmp_path, [[1, 2]], years=8, Fire=fire, **maps)
    results = Results(case)
    burnt = [results.map(f"fire/{year}")[0].tolist() for year in (2, 4, 6, 8)]
    assert burnt == [[1, 6], [6, 1], [6, 1], [6, 6]]
    assert "does not run in year 3" in warnings_of(case) and "absent.tif" in warnings_of(case)


def test_a_fire_caused_through_the_api_resets_the_fuel(tmp_path):
    fire = fire_file(fuel=f"mesic -1 -1 -1 -1 30\ndry {ALWAYS_5}", timestep=2)
    case = make_scenario(tmp_path, [[1, 1]], "acersacc 90", Fire=fire)
    simulation = forcs_fast.Simulation(forcs_fast.load_scenario(case))
    simulation.disturb("fire", [0], 0.0, severity=1)
    simulation.step(2)
    assert simulation.cohorts().cell.tolist() == [0]


def test_runs_are_reproducible(tmp_path):
    wind = wind_file("50 10 1 30", "50 10 1 30")
    assert_reproducible(mixed_forest(tmp_path, Wind=wind, Fire=FREQUENT), "fire")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dry    2 ", "dry    3 ", "found 2 at row 1, column 4"),
        ("dry    2 ", "dry    1 ", "the map code 1 was given on line 4"),
        ("1.0  1\n", "1.5  1\n", "the ignition probability"),
        ("dry    -1  1", "dyr    -1  1", "expected a fire region"),
        ("-1  -1  -1  -1  1", "-1  -1  -1  9  1", "more years than for the severity before"),
        ("50%   -1", "10%   -1", "above those of the row before"),
        ("-{timestep}", "", "a template with {timestep}"),
        ("WindCurveTable\n", "", "WindCurveTable is missing"),
        ("RegionTable\n", "RegionTable\n15 absent.tif\n", "found no file"),
    ],
)
def test_mistakes_are_named(old, new, message, tmp_path):
    case = copy_case("fire-3.1", tmp_path)
    edit(case / "fire.txt", old, new)
    assert message in errors_of(case)


def test_mutated_files(tmp_path):
    case = make_scenario(tmp_path, np.tile([1, 2], (20, 10)), Fire=FREQUENT)
    assert_mutations_are_handled(case, "fire.txt")

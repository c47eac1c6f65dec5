"""Disturbance Maps, the two output extensions, and the order of disturbances."""

import numpy as np
import pytest

import forcs_fast
from forcs_fast import Simulation, load_scenario
from forcs_fast.errors import InputError
from helpers import command, copy_case, edit, read_raster, read_table, write_raster

STANDS = """LandisData "Initial Communities"
MapCode 1
abiebals 90 (1000) 41 (500) 10 (100)
betupapy 41 (2000)
MapCode 2
pinubank 7 (30)
MapCode 3
"""


@pytest.fixture
def case(tmp_path):
    """Three active cells, with the biomass above, and then a lake."""
    case = copy_case("supplied-biomass-4.1", tmp_path)
    write_raster(case / "ecoregions.tif", [[1, 1, 2, 0]])
    write_raster(case / "communities.tif", [[1, 2, 3, 1]])
    (case / "communities.csv").write_text(STANDS)
    return case


def add_extension(case, name, text):
    file = name.replace(" ", "-") + ".txt"
    (case / file).write_text(f'LandisData "{name}"\n{text}')
    edit(case / "scenario.txt", "RandomNumberSeed", f'"{name}" {file}\nRandomNumberSeed')


def test_mapped_events_do_what_the_same_disturbances_do_from_python(case):
    by_hand = Simulation(load_scenario(case))
    write_raster(case / "burn.tif", [[4, 1, 0, 5]])
    write_raster(case / "share.tif", np.array([[0.7, np.nan, 1, 1]], np.float32))
    events = (
        "1 Slashburn share.tif\n2 DEFOL share.tif abiebals\n2 fire burn.tif\n3 drought share.tif"
    )
    add_extension(
        case, "Disturbance Maps", f"FireMortality\n0.1 0 0 0.5 1\nDisturbanceTable\n{events}"
    )
    by_hand.disturb("harvest", [0, 2], 0.7, prescription="Slashburn")
    by_hand.step()
    by_hand.disturb("defol", [0, 2], 0.7 * (by_hand.cohorts().species == 0))
    by_hand.disturb("fire", [0], 0.5, severity=4)
    by_hand.disturb("fire", [1], 0.1, severity=1)
    by_hand.step()
    by_hand.disturb("drought", [0, 2], 0.7)
    by_hand.step()
    mapped = Simulation(load_scenario(case))
    mapped.step(3)
    np.testing.assert_equal(mapped.cohorts(), by_hand.cohorts())
    np.testing.assert_equal(mapped.totals(), by_hand.totals())
    assert mapped.totals()["MaxResidual"].max() < 1e-6


def test_mapped_events_are_logged_and_missing_rows_warned_of_once(case, tmp_path):
    edit(case / "matrices.txt", "\nother", "\ndefol", -1)  # or drought would take those rows
    write_raster(case / "share.tif", [[0.5, 0, 1, 1]])
    events = "DisturbanceTable\n1 drought share.tif\n2 drought share.tif"
    add_extension(case, "Disturbance Maps", f"LogFile events.csv\n{events}")
    result = command("run", case, "-o", tmp_path / "out", "--years", 2)
    assert result.stderr.count("goes to DOM") == 1
    first = (tmp_path / "out" / "events.csv").read_text().splitlines()[1]
    assert first == "1, drought, 2, 1, 18, "  # half of 3,600 g/m² on one hectare
    totals = read_table(tmp_path / "out" / "totals.csv")
    np.testing.assert_array_equal(totals["NBP"], totals["NEP"])


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [("fire", 6, "severity"), ("fire", 2.5, "severity"), ("wind", 50, "share killed")],
)
def test_a_map_of_the_wrong_values_is_refused(case, kind, value, message):
    write_raster(case / "map.tif", [[0, value, 0, 0]])
    add_extension(case, "Disturbance Maps", f"DisturbanceTable\n1 {kind} map.tif")
    with pytest.raises(InputError, match=f"map.tif: found {value} at row 1, column 2.*{message}"):
        load_scenario(case)


def test_disturbances_act_in_the_scenarios_order_unless_it_is_random(case):
    write_raster(case / "all.tif", [[1, 1, 1, 1]])
    add_extension(case, "Disturbance Maps", "DisturbanceTable\n1 wind all.tif")
    add_extension(
        case,
        "Base Harvest",
        "Timestep 1\nManagementAreas all.tif\nStands all.tif\nPrescription Clear\n"
        "StandRanking Random\nSiteSelection Complete\nCohortsRemoved ClearCut\n"
        "HarvestImplementations\n1 Clear 100%\nPrescriptionMaps {timestep}.tif\n"
        "EventLog events.csv\nSummaryLog summary.csv",
    )

    def times_wind_came_first():
        scenario = load_scenario(case)
        simulations = [Simulation(scenario, seed=seed) for seed in range(100)]
        for simulation in simulations:
            simulation.step()
        return sum(simulation.totals()["wind_cells"][1] > 0 for simulation in simulations)

    assert times_wind_came_first() == 100
    edit(case / "scenario.txt", "RandomNumberSeed", "DisturbancesRandomOrder yes\nRandomNumberSeed")
    assert 30 < times_wind_came_first() < 70


def test_output_biomass(case, tmp_path):
    text = (
        "Timestep 5\nMakeTable yes\nSpecies abiebals\npinubank\nMapNames b/{species}-{timestep}.img"
    )
    add_extension(
        case, "Output Biomass", text + "\nDeadPools both\nMapNames b/{pool}-{timestep}.tif"
    )
    forcs_fast.run(case, tmp_path / "out", years=6)
    maps = tmp_path / "out" / "b"
    assert len(list(maps.iterdir())) == 2 * 5
    assert (maps / "abiebals-0.img").read_bytes().startswith(b"EHFA_HEADER_TAG")
    assert read_raster(maps / "abiebals-0.img").tolist() == [[1600, 0, 0, 0]]
    assert read_raster(maps / "TotalBiomass-0.img").tolist() == [[3600, 30, 0, 0]]
    pools = Simulation(load_scenario(case)).dead_pools()
    carbon = pools.carbon[pools.cell == 0].sum(axis=0)
    assert read_raster(maps / "non-woody-0.tif")[0, 0] == int(carbon[:2].sum()) > 0
    assert read_raster(maps / "woody-0.tif")[0, 0] == int(carbon[2:].sum())
    table = read_table(tmp_path / "out" / "spp-biomass-log.csv")
    assert table["Time"].tolist() == [0, 0, 5, 5]
    assert (table["NumActiveSites"][0], table["AboveGroundBiomass_betupapy"][0]) == (2, 1000)


def test_output_cohort_statistics(case, tmp_path):
    # The first cell has the ages 90, 41, 41 and 10; its firs have 90, 41 and 10.
    expected = {
        "MAX": [90, 7], "MIN": [10, 7], "MED": [41, 7], "AVG": [45, 7], "SD": [33, 0],
        "COUNT": [4, 1], "RICH": [3, 1], "EVEN": [94, 100],
    }  # fmt: skip
    of_firs = {"MAX": 90, "MIN": 10, "MED": 41, "AVG": 47, "SD": 40}
    lines = ["Timestep 1", "SpeciesAgeStats", "MapNames {species}-{statistic}-{timestep}.tif"]
    lines += [f"{name} abiebals" for name in of_firs]
    lines += ["SiteAgeStats", "MapNames {statistic}-{timestep}.tif", *expected]
    lines += ["SiteSpeciesStats", "MapNames species-{statistic}-{timestep}.tif", "RICH"]
    add_extension(case, "Output Cohort Statistics", "\n".join(lines))
    forcs_fast.run(case, tmp_path / "out", years=0)
    expected |= {f"abiebals-{name}": [value, 0] for name, value in of_firs.items()}
    for name, values in (expected | {"species-RICH": [2, 1]}).items():
        assert read_raster(tmp_path / "out" / f"{name}-0.tif").tolist() == [[*values, 0, 0]], name


def test_evenness_is_landis_iis_at_its_edges(case, tmp_path):
    """Cohorts of one age have none, and three equal shares fall a rounding error short."""
    stands = [
        "abiebals 9 (5)\nbetupapy 9 (5)",
        "abiebals 9 (5) 8 (5) 7 (5)",
        "abiebals 9 (5) 8 (5)",
    ]
    lines = [f"MapCode {code}\n{stand}\n" for code, stand in enumerate(stands, 1)]
    (case / "communities.csv").write_text('LandisData "Initial Communities"\n' + "".join(lines))
    text = "Timestep 1\nSiteAgeStats\nMapNames {statistic}-{timestep}.tif\nEVEN"
    add_extension(case, "Output Cohort Statistics", text)
    forcs_fast.run(case, tmp_path / "out", years=0)
    assert read_raster(tmp_path / "out" / "EVEN-0.tif").tolist() == [[0, 99, 100, 0]]


@pytest.mark.parametrize("line", ["MapName {species}-{timestep}.tif", "MapNames {timestep}.tif"])
def test_one_mistake_in_output_biomass_gives_one_error(case, line):
    add_extension(case, "Output Biomass", f"Timestep 1\nSpecies all\n{line}")
    with pytest.raises(InputError) as raised:
        load_scenario(case)
    assert str(raised.value).count("Output-Biomass.txt") == 1

"""Harvest in whole runs: its outputs, threads, checkpoints, and real users' files."""

import numpy as np
import pytest

import forcs_fast
from forcs_fast.engine.extension import NEVER, Landscape, prescription_code
from forcs_kernels.state.layout import Kind
from harvest_scenarios import (
    FIR,
    JACK,
    MAPLE,
    SPECIES,
    Outcome,
    harvest,
    make_scenario,
    prescription,
)
from helpers import PARITY, contents, edit, read_raster, read_table, write_raster

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
THIN = f"SpeciesList\n{MAPLE} 1-300(40%)\n{FIR} 1/2"


@pytest.mark.parametrize("case", ["clearcut-3.1", "clearcut-4.1", "partial-cut-3.1"])
def test_logs_and_maps_match_the_release(case, tmp_path):
    forcs_fast.run(PARITY / case, tmp_path, compat=case[-3:], tables="none")
    expected = sorted((PARITY / case / "expected" / "harvest").iterdir())
    assert len(expected) == 12
    for path in expected:
        read = read_table if path.suffix == ".csv" else read_raster
        ours, theirs = read(tmp_path / "harvest" / path.name), read(path)
        if path.suffix == ".tif":
            np.testing.assert_array_equal(ours, theirs, strict=True)
            continue
        assert list(ours) == list(theirs)
        for name, column in theirs.items():
            assert ours[name].tolist() == pytest.approx(column.tolist(), abs=1e-6), name


def test_base_harvest_has_its_own_columns_and_does_not_number_repeats(tmp_path):
    rules = prescription(cut=f"SpeciesList\n{FIR} Oldest\nMultipleRepeat 1")
    cells = [[{FIR: [10, 20, 90]}, {FIR: [30]}]]
    result = harvest(tmp_path, cells, rules, "1 Cut 50%", years=2, title="Base Harvest")
    by_species = [f"CohortsHarvested_{name}" for name in SPECIES]
    assert list(result.events)[8:] == ["HarvestedSites", "TotalCohortsHarvested", *by_species]
    assert list(result.summary)[3:] == ["HarvestedSites", *by_species]
    assert result.column("Prescription") == ["Cut"] * 3
    assert result.column("TotalCohortsHarvested") == [1, 1, 1]
    assert result.summary[f"CohortsHarvested_{FIR}"].tolist() == [1, 2]


def test_without_implementations_the_maps_are_blank(tmp_path):
    assert harvest(tmp_path, [[50, None]], "", "").codes().tolist() == [[1, 0]]


def test_other_extensions_learn_of_each_cut(tmp_path):
    case = make_scenario(tmp_path, [[30, 90]], prescription(), "1 Cut 50% 2")
    simulation = forcs_fast.Simulation(forcs_fast.load_scenario(case))
    simulation.step(2)  # past the duration
    landscape = Landscape(simulation._engine.state, simulation._engine.disturber, "")
    assert landscape.last_year(Kind.HARVEST).tolist() == [NEVER, 2]
    assert landscape.last_prescription().tolist() == [0, prescription_code("Cut")]


@pytest.fixture
def busy(tmp_path):
    """Every way to choose cells, in three areas, one of which takes several chunks."""
    rules = [
        prescription(name="A", rank="Random", sites="PartialStandSpread 2 9", cut=THIN),
        prescription(
            "MinimumTimeSinceLastHarvest 3",
            name="B",
            rank=f"Economic\n{MAPLE} 50 20",
            sites="CompleteStandSpread 2 9\nMinTimeSinceDamage 2",
            cut=f"{THIN}\nSingleRepeat 3\nCohortsRemoved ClearCut\nPlant {JACK}",
        ),
        prescription(
            f"ForestTypeTable\nRequired 1-200 highest {MAPLE}",
            name="C",
            rank="RegulateAges",
            sites="PatchCutting 50% 2",
            cut=f"{THIN}\nMultipleRepeat 2\nTimesToRepeat 2",
        ),
        prescription("SpatialArrangement 20", name="D", sites="Complete\nPreventEstablishment"),
    ]
    table = "\n".join(f"{area} {name} 3%" for area in (1, 2, 3) for name in "ABCD")
    cells = [[{MAPLE: [age], FIR: [9, age + 1]} for age in range(10, 110, 5)]]
    case = make_scenario(tmp_path, cells, "".join(rules), table, years=6)
    random, (row, column) = np.random.default_rng(0), np.indices((160, 140))
    write_raster(case / "ecoregions.tif", (random.random(row.shape) < 0.95).astype(int))
    write_raster(case / "communities.tif", random.integers(1, 21, row.shape))
    write_raster(case / "areas.tif", np.digitize(row, [0, 20, 30]))
    stands = np.where(row < 20, row // 5 * 999 + column // 4, row * 999 + column // 2)
    write_raster(case / "stands.tif", stands)
    return case


def test_threads_maps_and_checkpoints_change_nothing(busy):
    whole, other = Outcome(busy, "one", threads=1), Outcome(busy, "two", threads=2)
    assert {"A", "B", "B(1)", "C", "C(2)", "D"} <= set(whole.column("Prescription"))
    assert contents(whole.folder) == contents(other.folder)
    totals = read_table(whole.folder / "totals.csv")
    assert totals["MaxResidual"].max() < 1e-6
    damaged = np.bincount(whole.events["Time"].astype(int), whole.events["HarvestedSites"])
    assert damaged.tolist() == totals["harvest_cells"].tolist()

    scenario = forcs_fast.load_scenario(busy)
    simulation = forcs_fast.Simulation(scenario)
    simulation.step(2)
    simulation.save(busy / "saved.h5")
    later = Outcome(busy, "later", start_from=busy / "saved.h5")
    for name, column in whole.events.items():
        assert later.events[name].tolist() == column[whole.events["Time"] > 2].tolist(), name
    simulation = forcs_fast.Simulation.load(busy / "saved.h5", scenario)
    simulation.step(4)
    assert simulation.totals()["ABio"] == pytest.approx(totals["ABio"], rel=1e-14)


def test_a_branch_with_another_file_knows_when_stands_were_cut(tmp_path):
    rules = prescription("MinimumTimeSinceLastHarvest 6", cut=THIN)
    case = make_scenario(tmp_path, [[90, 50, 2]], rules, "1 Cut 1% 2 2", years=8)
    simulation = forcs_fast.Simulation(forcs_fast.load_scenario(case))
    simulation.step(2)
    simulation.save(case / "saved.h5")
    edit(case / "harvest.txt", "1 Cut 1% 2 2", "1 Cut 100%")
    result = Outcome(case, start_from=case / "saved.h5")
    assert (result.column("Time"), result.column("Stand")) == ([3, 4, 8], [2, 3, 1])


def test_boreal_is_cut_as_in_the_reference_runs(shared, tmp_path):
    reference = read_table(shared / "reference" / "boreal" / "yearly.csv")
    forcs_fast.run(
        shared / "landscapes" / "boreal", tmp_path, years=5, seed=1, compat="3.1", maps=False,
        tables="none",
    )  # fmt: skip
    cells = read_table(tmp_path / "totals.csv")["harvest_cells"][1:]
    assert cells.mean() == pytest.approx(
        reference["harvest_cells"][reference["Time"] <= 5].mean(), rel=0.02
    )

"""What the harvest reader accepts, warns of and refuses."""

import numpy as np
import pytest

import forcs_fast
from harvest_scenarios import FIR, JACK, MAPLE, PINE, Outcome, make_scenario, prescription
from helpers import edit, write_raster

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
RULES = prescription(
    "MinimumAge 20",
    "ForestTypeTable",
    f"Required 1-200 highest {MAPLE}",
    rank=f"Economic\n{MAPLE} 50 20",
    sites="CompleteStandSpread 1 2",
    cut=f"SpeciesList\n{MAPLE} 1-40(30%) 41-300\n{FIR} 1/2\nPlant {JACK}",
)


@pytest.fixture
def case(tmp_path):
    return make_scenario(tmp_path, [[30, 90], [50, 10]], RULES, "1 Cut 50% 1 9")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            f"Economic\n{MAPLE} 50 20",
            "FireHazard\n1 50",
            "Cut ranks by FireHazard, which needs fuel",
        ),
        (f"Economic\n{MAPLE} 50 20", "FireHazard", "line 6.*FireHazard needs rows below it"),
        (f"Economic\n{MAPLE} 50 20", "FireHazard\n1 5\n1 6", "fuel type 1 was given on line 7"),
        ("MinimumAge 20", "PresalvageYears -5", "expected PresalvageYears in years"),
        ("Economic", "Economical", "did you mean .Economic"),
        (f"Economic\n{MAPLE} 50 20", "TimeSinceDisturbance", "needs TimeSinceLastFire"),
        (f"{MAPLE} 50 20", f"{MAPLE} 101 20", "economic rank"),
        (f"{MAPLE} 50 20\n", "", "needs a row"),
        ("MinimumAge 20", "MinimumAge 20\nMaximumAge 19", "below MinimumAge"),
        ("MinimumAge 20", "StandAdjacency 5", "AdjacencyType is missing"),
        ("Required", "Optional", "one Optional rule"),
        ("highest", "101%", "share of cells"),
        ("Spread 1 2", "Spread 3 2", "above the greatest"),
        ("CompleteStandSpread 1 2", "PatchCutting 10% 0", "patch size"),
        ("41-300", "40-300", "age 40 .* two ranges"),
        ("41-300", "300-41", "rising range"),
        ("(30%)", "(130%)", "percentage"),
        ("(30%)", "(30%", "rising range"),
        ("1/2", "1/0", "N of 1/N"),
        (f"{FIR} 1/2", f"{MAPLE} All", "was given on line"),
        (f"Plant {JACK}", "Plant pinubanc", f"did you mean .{JACK}"),
        (f"Plant {JACK}", "TimesToRepeat 3", "MultipleRepeat is missing"),
        (f"Plant {JACK}", "SingleRepeat 3", "CohortsRemoved is missing"),
        (f"Plant {JACK}", "MultipleRepeat 3\nRepeatExactCells no", "only with PatchCutting"),
        ("HarvestImpl", RULES + "HarvestImpl", "Cut. was given on line 5"),
        ("1 Cut", "1 Cutt", "a prescription of this file"),
        ("50% 1 9", "50 1 9", "share to harvest"),
        ("50% 1 9", "50% 9 1", "before the begin year"),
        ("50% 1 9", "50% 1 9\n1 Cut 10% 1 9", "were given on line"),
        ("cut-{timestep}", "cut", "timestep"),
        (
            "Biomass Harvest",
            "Base Harvest",
            "(?s)whole cohorts.*BiomassMaps needs|BiomassMaps.*whole",
        ),
    ],
)
def test_errors(case, old, new, message):
    edit(case / "harvest.txt", old, new)
    with pytest.raises(forcs_fast.InputError, match=message):
        forcs_fast.load_scenario(case)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("highest", "50%", "one cell meets"),
        ("highest", "12.5%", "means highest"),
        ("MinimumAge", "TimeSinceLastWind", "least mean year"),
        (
            "MinimumAge 20",
            "StandAdjacency 5\nAdjacencyType StandAge\nAdjacencyNeighborSetAside 5",
            "sets no stand aside",
        ),
        ("CompleteStandSpread 1 2", "Complete\nMinTimeSinceDamage 5", "no effect on Complete"),
        (f"Plant {JACK}", "MultipleRepeat 5", "repeat of a spread cuts nothing"),
        ("1 Cut", "4 Cut", "area 4 has no active cell"),
    ],
)
def test_warnings(case, old, new, message):
    assert not forcs_fast.load_scenario(case).source.warnings
    edit(case / "harvest.txt", old, new)
    assert message in "".join(forcs_fast.load_scenario(case).source.warnings)


def test_a_stand_in_two_areas_is_named_with_its_cell(case):
    write_raster(case / "areas.tif", [[1, 1], [1, 2]])
    write_raster(case / "stands.tif", [[5, 6], [7, 5]])
    edit(case / "harvest.txt", "1 Cut", "2 Cut 5%\n1 Cut")
    with pytest.raises(forcs_fast.InputError, match="found 5 at row 2, column 2, but that stand"):
        forcs_fast.load_scenario(case)


def test_cells_without_data_are_unmanaged_unless_their_code_is_listed(case):
    edit(case / "harvest.txt", "1 Cut 50%", "0 Cut 100%")
    write_raster(case / "areas.tif", np.array([[0, -9], [0, 0]], np.float32), nodata=-9)
    write_raster(case / "stands.tif", [[1, -1], [2, 3]])
    assert Outcome(case).cut() == [1, 3]
    write_raster(case / "areas.tif", [[0, 3], [0, 3]], nodata=0)
    assert Outcome(case, "again").cut() == [1, 3]


def test_keywords_may_come_in_any_order_and_case(case):
    expected = Outcome(case).events["MgBiomassRemoved"]
    edit(case / "harvest.txt", "MinimumAge 20\n", "")
    edit(case / "harvest.txt", "Plant ", "MINIMUMAGE 20\nplant ")
    edit(case / "harvest.txt", "1-40(30%) 41-300", "41-300(100%)\t1-40 (30 %) << thin")
    assert Outcome(case, "again").events["MgBiomassRemoved"].tolist() == expected.tolist()


def test_planting_is_reported_with_its_ecoregions(case):
    write_raster(case / "ecoregions.tif", [[2, 2], [2, 1]])
    write_raster(case / "areas.tif", [[1, 1], [1, 2]])
    second = f"SingleRepeat 2\nCohortsRemoved PlantOnly\nPlant {PINE}\nHarvestImpl"
    edit(case / "harvest.txt", "HarvestImpl", second)
    (extension,) = forcs_fast.load_scenario(case).extensions
    assert [(species, list(where)) for species, where in extension.planted] == [(2, [1]), (4, [1])]

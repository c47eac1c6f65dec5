"""Dynamic Fire, fuels, harvests by risk and output extensions, against what LANDIS-II 7 wrote."""

import gzip
import json
from pathlib import Path

import pytest

from chanceless_scenarios import CASES, make_case, results_in
from helpers import edit
from natural_scenarios import Results, warnings_of

EXPECTED = json.loads(gzip.decompress((Path(__file__).parent / "landis-7.json.gz").read_bytes()))


@pytest.mark.parametrize("name", CASES)
def test_every_map_snapshot_and_log_is_the_real_programs(tmp_path, name):
    found = results_in(Results(make_case(tmp_path, name), compat="3.1").folder)
    assert found.keys() == EXPECTED[name].keys()
    for key, expected in EXPECTED[name].items():
        if isinstance(expected[0], float):  # logs have 6 decimals
            expected = pytest.approx(expected, rel=0, abs=1e-6)
        assert found[key] == expected, key


def test_presalvage_that_cannot_see_insects_gets_a_warning(tmp_path):
    assert "Presalvage" not in warnings_of(make_case(tmp_path / "seen", "presalvage"))
    case = make_case(tmp_path / "unseen", "presalvage-unseen")
    assert "BDA is listed after harvest" in warnings_of(case)
    edit(case / "scenario.txt", '"Base BDA" bda.txt', "")
    assert "the scenario has no BDA" in warnings_of(case)


@pytest.mark.parametrize("name", ["presalvage", "fire-hazard"])
def test_a_branch_keeps_the_forecast_and_the_fuels(tmp_path, name):
    case = make_case(tmp_path, name)
    Results(case, "first", compat="3.1", years=3)
    found = results_in(Results(case, compat="3.1", start_from=case / "first/checkpoint.h5").folder)
    assert "cut/4.tif" in found and all(found[key] == EXPECTED[name][key] for key in found)

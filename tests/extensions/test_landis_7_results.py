"""Dynamic Fire, the fuels and four output extensions, against what LANDIS-II 7 wrote."""

import gzip
import json
from pathlib import Path

import pytest

from chanceless_scenarios import CASES, make_case, results_in
from natural_scenarios import Results

EXPECTED = json.loads(gzip.decompress((Path(__file__).parent / "landis-7.json.gz").read_bytes()))


@pytest.mark.parametrize("name", CASES)
def test_every_map_snapshot_and_log_is_the_real_programs(tmp_path, name):
    found = results_in(Results(make_case(tmp_path, name), compat="3.1").folder)
    assert found.keys() == EXPECTED[name].keys()
    for key, expected in EXPECTED[name].items():
        if isinstance(expected[0], float):  # logs have 6 decimals
            expected = pytest.approx(expected, rel=0, abs=1e-6)
        assert found[key] == expected, key

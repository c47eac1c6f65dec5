"""Files that earlier releases stored. These tests stay for good, and their samples never change."""

import shutil
from pathlib import Path

import numpy as np
import xarray

import forcs_fast
from helpers import read_table

FORMAT_1 = Path(__file__).parent / "released" / "format-1"


def assert_totals(found, path):
    for name, column in read_table(path).items():
        np.testing.assert_allclose(found[name], column, rtol=1e-9, atol=1e-6, err_msg=name)


def test_a_run_stopped_in_format_1_resumes_and_reports(tmp_path):
    """It has every extension, HDF5 results, and inputs that have moved with it."""
    output = shutil.copytree(FORMAT_1, tmp_path / "copy") / "stopped"
    assert "last saved at year 5" in forcs_fast.write_report(output).read_text(encoding="utf-8")
    forcs_fast.resume(output)
    totals = read_table(output / "totals.csv")
    assert_totals(totals, FORMAT_1 / "unbroken-totals.csv")
    with xarray.open_dataset(output / "results.h5", engine="h5netcdf") as results:
        np.testing.assert_allclose(results["NBP"].mean(["y", "x"]), totals["NBP"][1:], atol=1e-6)


def test_a_landcarb_checkpoint_of_format_1_goes_on():
    """It was saved in year 5, just after a disturbance."""
    scenario = forcs_fast.load_scenario(FORMAT_1 / "landcarb-inputs")
    simulation = forcs_fast.Simulation.load(FORMAT_1 / "landcarb.h5", scenario)
    simulation.step(5)
    assert_totals(simulation.totals(), FORMAT_1 / "landcarb-totals.csv")

"""The plot and the map of a plain spin-up's report."""

import shutil

from forcs_fast import spin_up, write_report
from helpers import copy_case


def test_it_plots_the_rotations_and_maps_the_soil_also_of_a_released_folder(tmp_path):
    case, folder = copy_case("soil-spinup-4.1", tmp_path), tmp_path / "spun"
    spin_up(case, folder)
    page = write_report(folder).read_text(encoding="utf-8")
    assert "whose slow pools have met the tolerance" in page
    assert "by the age of the cell" in page
    (folder / "spinup_soil.npz").unlink()  # which release 1.0.0 did not write
    assert write_report(folder).read_text(encoding="utf-8") == page
    shutil.rmtree(case)
    assert "There is no map" in write_report(folder).read_text(encoding="utf-8")

"""Self-contained HTML reports, from the files that every run writes."""

import importlib.util
import os
from pathlib import Path

from forcs_fast.errors import missing_extra
from forcs_fast.scenario import paths


def can_draw() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def write_report(output: str | os.PathLike[str]) -> Path:
    """Write `report.html` in the folder of a run or an ensemble, and return its path."""
    if not can_draw():
        raise missing_extra("report", "A report")
    from forcs_fast.report.of_ensemble import ensemble_page
    from forcs_fast.report.of_run import run_page
    from forcs_fast.results.folder.files import replacing
    from forcs_fast.results.folder.marks import sealed
    from forcs_fast.results.folder.names import REPORT
    from forcs_fast.results.folder.output_folder import OutputFolder
    from forcs_fast.results.folder.ownership import OwnFiles

    folder = OutputFolder(output)
    is_ensemble = (folder.path / paths.ENSEMBLE_MANIFEST).exists()
    page = ensemble_page(folder) if is_ensemble else run_page(folder)
    manifest = paths.ENSEMBLE_MANIFEST if is_ensemble else paths.MANIFEST
    OwnFiles(folder, manifest).require_free([REPORT])
    with replacing(folder.file(REPORT)) as temporary:
        temporary.write_bytes(sealed(page))
    return folder.path / REPORT

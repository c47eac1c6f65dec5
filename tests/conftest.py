from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared"
# Files, in whichever folder, whose tests all count as marked `windows`.
ON_WINDOWS = {
    "test_checkpoints.py",
    "test_ensemble.py",
    "test_input_forms.py",
    "test_kernels.py",
    "test_outputs.py",
    "test_parity.py",
    "test_released_files.py",
    "test_report.py",
}


def pytest_ignore_collect(collection_path, config):
    """Under Wine, it is slow even to import the tests that `-m windows` leaves out."""
    if config.option.markexpr == "windows" and collection_path.match("test_*.py"):
        is_marked = b"mark.windows" in collection_path.read_bytes()
        return None if is_marked or collection_path.name in ON_WINDOWS else True
    return None


def pytest_itemcollected(item):
    if item.path.name in ON_WINDOWS:
        item.add_marker("windows")


@pytest.fixture
def shared():
    """The folder of real users' landscapes, which is not part of the project."""
    if not (SHARED / "landscapes").is_dir():
        pytest.skip("../shared, with the real landscapes, is absent")
    return SHARED

from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture
def shared():
    """The folder of real users' landscapes, which is not part of the project."""
    if not (SHARED / "landscapes").is_dir():
        pytest.skip("../shared, with the real landscapes, is absent")
    return SHARED

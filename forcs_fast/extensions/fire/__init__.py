"""Base Fire (LANDIS-II 7) and Original Fire (LANDIS-II 8). See docs/fire-and-wind.md."""

from forcs_fast.extensions.fire.burning import NAMES
from forcs_fast.extensions.fire.reading import read

__all__ = ["NAMES", "read"]

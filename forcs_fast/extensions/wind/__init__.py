"""Base Wind (LANDIS-II 7) and Original Wind (LANDIS-II 8). See docs/fire-and-wind.md."""

from forcs_fast.extensions.wind.reading import read

__all__ = ["NAMES", "read"]

NAMES = ("Base Wind", "Original Wind")

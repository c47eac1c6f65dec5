"""Base BDA (LANDIS-II 7) and Climate BDA (LANDIS-II 8) without climate. See docs/insects.md."""

from forcs_fast.extensions.bda.reading import NAMES, read

__all__ = ["NAMES", "read"]

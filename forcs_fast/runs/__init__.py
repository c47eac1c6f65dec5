"""One run: in memory, or in its folder."""

"""The arrays of a landscape, and their upkeep."""

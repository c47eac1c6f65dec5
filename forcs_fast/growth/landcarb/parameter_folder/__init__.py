"""LANDCARB's own .prm and .dvr files."""

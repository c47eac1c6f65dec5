"""LANDCARB's layered growth and die-out, as a second growth model. See docs/landcarb.md."""

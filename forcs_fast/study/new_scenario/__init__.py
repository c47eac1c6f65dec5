"""A scenario folder from an inventory: stand polygons, and a table of their cohorts."""

"""The "Output Biomass-by-Age" extension: maps of live dry mass by species and age class."""

"""The "Output Biomass Reclass" extension: maps of the forest type with the most biomass."""

"""The "Output Biomass Community" extension: every cell's cohorts, as initial communities."""

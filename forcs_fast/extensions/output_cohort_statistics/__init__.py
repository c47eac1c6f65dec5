"""The "Output Cohort Statistics" extension: maps of ages and of species richness."""

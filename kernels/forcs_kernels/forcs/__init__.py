"""ForCS's cohorts. Biomass is dry mass in g/m²."""

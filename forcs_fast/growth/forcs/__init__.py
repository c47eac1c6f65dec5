"""ForCS's growth: cohorts of whole-number biomass. See docs/model.md."""

"""Dynamic Biomass Fuels and the Dynamic Fuel System. See docs/dynamic-fire.md."""

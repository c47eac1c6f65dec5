"""Dynamic Fire: ignition, weather, behaviour and spread. See docs/dynamic-fire.md."""

"""The Dynamic Fire System of LANDIS-II 7 and 8. See docs/dynamic-fire.md."""

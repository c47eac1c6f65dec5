"""Base Wind (LANDIS-II 7) and Original Wind (LANDIS-II 8). See docs/fire-and-wind.md."""

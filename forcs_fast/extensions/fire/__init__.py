"""Base Fire (LANDIS-II 7) and Original Fire (LANDIS-II 8). See docs/fire-and-wind.md."""

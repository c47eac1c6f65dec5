"""Base BDA (LANDIS-II 7) and Climate BDA (LANDIS-II 8) without climate. See docs/insects.md."""

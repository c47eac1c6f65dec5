"""The "Disturbance Maps" extension, which replays mapped events. See docs/disturbances.md."""

"""Statistics and text for the writers."""

"""What several extensions use. It is not one itself."""

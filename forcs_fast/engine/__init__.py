"""The state of a landscape, and the steps that advance it. It reads and writes no files."""

"""Readers of input files. They know the dialects, and nothing after them does."""

"""Compilation, vectors, random numbers and scheduling."""

"""A scenario from its files or from arrays, checked as a whole."""

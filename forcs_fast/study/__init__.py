"""Commands that drive runs of their own: ensembles, the demo and a single stand."""

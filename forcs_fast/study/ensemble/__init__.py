"""Scenarios times replicates, on Dask."""

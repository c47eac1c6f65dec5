"""Compiled kernels of forcs-fast: flat arrays in, flat arrays out.

This package is internal. It checks no bounds, and its names may change in any release.
"""

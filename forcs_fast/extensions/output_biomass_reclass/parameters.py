"""The parameters of the maps of forest types."""

from collections.abc import Mapping
from dataclasses import dataclass

from forcs_fast.scenario.plugins import Extension

# By name, in order: the species that count for a forest type (1) or against it (-1).
ForestTypes = Mapping[str, Mapping[int, int]]


@dataclass(frozen=True, kw_only=True, eq=False)
class BiomassReclass(Extension):
    contents: tuple[ForestTypes, ...]  # of each of its `maps`

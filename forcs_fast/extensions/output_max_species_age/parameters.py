"""The parameters of the maps of greatest ages."""

from dataclasses import dataclass

from forcs_fast.scenario.plugins import Extension


@dataclass(frozen=True, kw_only=True, eq=False)
class MaxSpeciesAge(Extension):
    species: tuple[int, ...]  # of each of its `maps`

"""The parameters of the maps of biomass by age."""

from dataclasses import dataclass

from forcs_fast.scenario.plugins import Extension


@dataclass(frozen=True)
class AgeClass:
    name: str
    youngest: int
    oldest: int | None  # included; None for no limit


@dataclass(frozen=True, kw_only=True, eq=False)
class BiomassByAge(Extension):
    contents: tuple[tuple[int, AgeClass], ...]  # the species and class of each of its `maps`

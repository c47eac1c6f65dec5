"""The parameters of the snapshots of communities."""

from dataclasses import dataclass

from forcs_fast.scenario.plugins import Extension

_LINE_BYTES = 24  # a map code, a species, an age and a biomass


@dataclass(frozen=True, kw_only=True, eq=False)
class BiomassCommunity(Extension):
    """A snapshot's texts are of no use without its map, so all three count as `maps`."""

    code_map: str
    table: str
    listing: str | None  # LANDIS-II 8 writes none

    @property
    def cohort_bytes(self) -> int:
        return _LINE_BYTES * (2 if self.listing else 1)

"""A snapshot of the communities."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forcs_fast.engine import ragged
from forcs_fast.engine.extension import Landscape
from forcs_fast.extensions.common import stretches
from forcs_fast.extensions.output_biomass_community.parameters import BiomassCommunity
from forcs_fast.scenario.landscape import FIRST_SNAPSHOT_CODE
from forcs_fast.scenario.outputs import Classes
from forcs_kernels.output.communities import ITEM_BYTES, format_communities
from forcs_kernels.output.formatting import Labels

_CODES = Classes("community", "1", "The map code of the cell's community")
_COLUMNS = "MapCode,SpeciesName,CohortAge,CohortBiomass"
_LISTING_HEAD = 'LandisData "Initial Communities"\n\n' + "".join(
    f"MapCode {code}\n\n" for code in range(FIRST_SNAPSHOT_CODE)
)


@dataclass
class Process:
    extension: BiomassCommunity
    landscape: Landscape

    def act(self, year: int) -> None:
        extension, landscape = self.extension, self.landscape
        if not landscape.wants_maps:
            return
        codes = np.arange(landscape.grid.cells, dtype=np.int32) + FIRST_SNAPSHOT_CODE
        landscape.write_map(extension.code_map, year, codes, _CODES)
        # LANDIS-II 8 has a heading for ANPP, and no values under it.
        header = _COLUMNS + ",CohortANPP" * extension.is_version_8 + "\n"
        landscape.write_file(extension.table, year, self._text(header, as_table=True))
        if extension.listing:
            landscape.write_file(extension.listing, year, self._text(_LISTING_HEAD, as_table=False))

    def _text(self, head: str, *, as_table: bool) -> Iterator[bytes]:
        yield head.encode()
        cohorts, pools = self.landscape.cohorts, self.landscape.pools
        names = [_field(each.name, as_table) for each in self.landscape.scenario.species]
        lengths = np.array([len(name) for name in names])
        labels = Labels(np.array(list(b"".join(names)), np.uint8), ragged.bounds_of(lengths))
        for piece in stretches.pieces_of(len(cohorts.count)):
            counts = cohorts.count[piece]
            text = np.empty((len(counts) + counts.sum()) * (ITEM_BYTES + lengths.max()), np.uint8)
            cells = range(piece.start, piece.start + len(counts))
            size = format_communities(
                cohorts, pools, cells.start, cells.stop, FIRST_SNAPSHOT_CODE, labels, as_table, text
            )
            yield text[:size].tobytes()


def _field(name: str, as_table: bool) -> bytes:
    """A species' name, in quotes if it would not read back without."""
    if re.search(r"""[\s,"']""", name):
        name = '"' + name.replace('"', '""' if as_table else '\\"') + '"'
    return name.encode()

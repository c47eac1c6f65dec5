"""Harvest's maps, and the rows of its logs."""

from typing import NamedTuple

import numpy as np

from forcs_fast.engine import ragged
from forcs_fast.extensions.harvest.log_files import labels_of
from forcs_fast.extensions.harvest.parameters import Harvest
from forcs_fast.extensions.harvest.sizes import hectares_per_cell
from forcs_fast.extensions.interface import Landscape
from forcs_kernels.layout import Floats, Integers, Records

_UNCUT = 1  # on the prescription map; prescriptions follow, in the file's order
_TONNES_PER_HECTARE = 0.01  # in one g/m²
_ROWS_AT_A_TIME = 1 << 14  # bounds the memory that the columns by species take


class Felling(NamedTuple):
    """A year's cuts, per cell, and then per cohort as laid out by `bounds`."""

    cells: Integers
    cuts: Integers
    entry: Integers
    bounds: Integers
    species: Integers | None  # only if logs are written
    shares: Floats
    removed: Integers  # g/m²


class StandRows(NamedTuple):
    """Per entry."""

    entries: Records
    event: Integers
    repeat: Integers  # 0 for a first cut
    age: Integers
    size: Integers  # cells


class _Sums(NamedTuple):
    """Per row of a log."""

    damaged: Floats  # cells
    partial: Floats  # cohorts
    complete: Floats
    biomass: Floats  # Mg
    by_species: list[Floats]  # cohorts, and for Biomass Harvest also Mg


class Reporter:
    def __init__(self, harvest: Harvest, landscape: Landscape, version: int) -> None:
        self._harvest, self._landscape, self._version = harvest, landscape, version
        self._cell_area = hectares_per_cell(landscape.grid.cell_length)
        counts = [len(labels_of(each, harvest.by_biomass)) for each in harvest.defined]
        self._label_bounds = ragged.bounds_of(np.array(counts, np.int64))
        self._place: dict[tuple[int, int], int] = {}
        for index, each in enumerate(harvest.implementations):
            self._place.setdefault((each.area, each.prescription), index)

    def write_maps(self, year: int, felling: Felling) -> None:
        harvest, landscape = self._harvest, self._landscape
        codes = np.full(landscape.grid.cells, _UNCUT, np.int16)
        codes[felling.cells] = _UNCUT + 1 + felling.cuts // 2
        landscape.write_map(harvest.prescription_maps, year, codes)
        if harvest.biomass_maps:
            removed = np.zeros(landscape.grid.cells, np.int32)
            removed[felling.cells] = np.diff(ragged.bounds_of(felling.removed)[felling.bounds])
            landscape.write_map(harvest.biomass_maps, year, removed)

    def write_logs(self, year: int, rows: StandRows, felling: Felling) -> None:
        if not len(rows.entries):
            return
        harvest, stand = self._harvest, rows.entries["stand"]
        area, prescription = harvest.stand_map.area_of(stand), rows.entries["cut"] // 2
        first_label, end_label = (self._label_bounds[prescription + offset] for offset in (0, 1))
        label = np.minimum(first_label + rows.repeat, end_label - 1)
        heads = np.column_stack(
            [np.full(len(area), year), harvest.stand_map.area_codes[area], label]
        )
        is_first = label == first_label

        # Numbered repeats come first, as they were made, and then the other stands in their order.
        order = np.lexsort((np.where(is_first, stand, np.arange(len(stand))), is_first, area))
        rank = rows.entries["rank"].round() if self._version == 7 else rows.entries["rank"]
        columns = harvest.stand_map.codes[stand], rows.event, rows.age, rank, rows.size
        described = np.column_stack([heads, *columns])[order]
        row_of_cell = np.argsort(order)[felling.entry]
        for first in range(0, len(order), _ROWS_AT_A_TIME):
            part = described[first : first + _ROWS_AT_A_TIME]
            self._write_events(part, self._sum(felling, row_of_cell - first, len(part)))

        group = (area * self._label_bounds[-1] + label)[felling.entry]
        _, examples, row_of_cell = np.unique(group, return_index=True, return_inverse=True)
        examples = felling.entry[examples]
        places = [self._place.get((area[at], prescription[at]), 0) for at in examples]
        order = np.lexsort((-label[examples], places, is_first[examples], area[examples]))
        sums = self._sum(felling, np.argsort(order)[row_of_cell], len(order))
        totals = [sums.complete, sums.partial, sums.biomass] * harvest.by_biomass
        values = np.column_stack([heads[examples[order]], sums.damaged, *totals, *sums.by_species])
        self._landscape.write_log(harvest.summary_log, values)

    def _write_events(self, described: Floats, sums: _Sums) -> None:
        totals = [sums.complete]
        if self._harvest.by_biomass:
            density = sums.biomass / np.maximum(sums.damaged, 1) / self._cell_area
            totals = [sums.biomass.round(4), density.round(4), sums.partial, sums.complete]
        values = np.column_stack([described, sums.damaged, *totals, *sums.by_species])
        self._landscape.write_log(self._harvest.event_log, values)

    def _sum(self, felling: Felling, row_of_cell: Integers, rows: int) -> _Sums:
        """Add up the cells whose row is from 0 to `rows`."""
        assert felling.species is not None
        cells = np.flatnonzero((row_of_cell >= 0) & (row_of_cell < rows))
        counts = np.diff(felling.bounds)[cells]
        items, cell = ragged.ranges(felling.bounds[cells], counts), np.repeat(cells, counts)
        hit = (felling.shares[items] >= 1) | (felling.removed[items] > 0)
        items, cell = items[hit], cell[hit]
        row, species = row_of_cell[cell], len(self._landscape.scenario.species)
        slot, shape = row * species + felling.species[items], (rows, species)
        cohorts = np.bincount(slot, minlength=rows * species).reshape(shape).astype(np.float64)
        biomass = np.bincount(slot, felling.removed[items], rows * species).reshape(shape)
        biomass = biomass * (_TONNES_PER_HECTARE * self._cell_area)
        complete = np.bincount(row, felling.shares[items] >= 1, rows).astype(np.float64)
        damaged = np.bincount(row, np.diff(cell, prepend=-1) > 0, rows).astype(np.float64)
        by_species = [cohorts, biomass] if self._harvest.by_biomass else [cohorts]
        by_species = [table[:, : self._harvest.logged_species] for table in by_species]
        partial = cohorts.sum(axis=1) - complete
        return _Sums(damaged, partial, complete, biomass.sum(axis=1), by_species)

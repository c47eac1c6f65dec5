"""Harvest's maps, and the columns and rows of its logs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forcs_fast.engine import ragged
from forcs_fast.engine.extension import Landscape
from forcs_fast.extensions.harvest.parameters import Harvest, Prescription
from forcs_fast.results.variables import DRY_MASS
from forcs_fast.scenario.landscape import TONNES_PER_HECTARE, rounded_cell_area
from forcs_fast.scenario.outputs import Classes, LogFile, Variable
from forcs_kernels.disturbances.harvest.cutting import tally
from forcs_kernels.disturbances.harvest.layout import Columns, Felling
from forcs_kernels.support.arrays import Floats, Integers, Records

_UNCUT = 1  # on the prescription map; prescriptions follow, in the file's order
_ROWS_AT_A_TIME = 1 << 14  # bounds the memory that the columns by species take
_PRESCRIPTION = Classes(
    "prescription", "1", "Harvest: 1 not selected, then the prescriptions in their file's order"
)
_REMOVED = Variable("removed", DRY_MASS, "Aboveground biomass removed by harvest, as dry mass")


class StandRows(NamedTuple):
    """Per entry."""

    entries: Records
    area: Integers
    event: Integers
    repeat: Integers  # 0 for a first cut
    age: Integers
    size: Integers  # cells


class Reporter:
    def __init__(self, harvest: Harvest, landscape: Landscape, version: int) -> None:
        self._harvest, self._landscape, self._version = harvest, landscape, version
        self._cell_area = rounded_cell_area(landscape.grid.cell_length)
        self._tonnes = TONNES_PER_HECTARE * self._cell_area
        counts = [len(labels_of(each, harvest.by_biomass)) for each in harvest.defined]
        self._label_bounds = ragged.bounds_of(np.array(counts, np.int64))
        self._event_columns, self._summary_columns = (
            columns_of(log, harvest.logged_species, harvest.by_biomass)
            for log in (harvest.event_log, harvest.summary_log)
        )
        # The summary lists an area's prescriptions as the implementations first name them.
        pairs = [x.area * len(harvest.defined) + x.prescription for x in harvest.implementations]
        self._pairs, self._places = np.unique(np.array(pairs, np.int64), return_index=True)

    def write_maps(self, year: int, felling: Felling) -> None:
        harvest, landscape = self._harvest, self._landscape
        codes = np.full(landscape.grid.cells, _UNCUT, np.int16)
        codes[felling.cells] = _UNCUT + 1 + felling.cuts // 2
        landscape.write_map(harvest.prescription_maps, year, codes, _PRESCRIPTION)
        if harvest.biomass_maps:
            removed = np.zeros(landscape.grid.cells, np.int32)
            removed[felling.cells] = ragged.sums_between(felling.removed, felling.bounds)
            landscape.write_map(harvest.biomass_maps, year, removed, _REMOVED)

    def write_logs(self, year: int, rows: StandRows, felling: Felling) -> None:
        if not len(rows.entries):
            return
        prescription = rows.entries["cut"] >> 1
        label = first_label = self._label_bounds[prescription]
        if rows.repeat.any():
            label = np.minimum(first_label + rows.repeat, self._label_bounds[prescription + 1] - 1)
        repeat = label - first_label  # 0 where repeats have no labels of their own
        self._write_events(year, rows, label, repeat, felling)

        # Within an area, repeats come first, and the later ones before the earlier.
        pairs = rows.area * len(self._harvest.defined) + prescription
        place = self._places.take(self._pairs.searchsorted(pairs), mode="clip")
        key = (2 * rows.area + (repeat == 0)) * len(self._harvest.implementations) + place
        key = key * self._label_bounds[-1] - label
        keys = _distinct(key[felling.entry])
        row_of_entry, examples = keys.searchsorted(key), np.empty(len(keys), np.int64)
        examples[row_of_entry[felling.entry]] = felling.entry
        log, columns = self._harvest.summary_log, self._summary_columns
        values = self._new_rows(log, year, rows.area[examples], label[examples])
        tally(felling, row_of_entry, columns, self._tonnes, values)
        self._landscape.write_log(log, values)

    def _write_events(
        self, year: int, rows: StandRows, label: Integers, repeat: Integers, felling: Felling
    ) -> None:
        """Within an area: repeats, event by event, and then the other stands in their order."""
        stand, rank = rows.entries["stand"], rows.entries["rank"]
        order = stand.argsort()
        if repeat.any():
            order = np.lexsort((stand, rows.event * (repeat > 0), repeat == 0, rows.area))
        order = order[~rows.entries["is_passed_over"][order]]
        row_of_entry = np.empty(len(stand), np.int64)
        row_of_entry[order] = np.arange(len(order))
        code = self._harvest.stand_map.codes[stand]
        rank = rank.round() if self._version == 7 else rank
        log, columns = self._harvest.event_log, self._event_columns
        for first in range(0, len(order), _ROWS_AT_A_TIME):
            part = order[first : first + _ROWS_AT_A_TIME]
            values = self._new_rows(log, year, rows.area[part], label[part])
            for column, each in enumerate((code, rows.event, rows.age, rank, rows.size), 3):
                values[:, column] = each[part]
            tally(felling, row_of_entry - first, columns, self._tonnes, values)
            if self._harvest.by_biomass:
                biomass, cells = values[:, columns.biomass], values[:, columns.damaged_cells]
                density = biomass / (np.maximum(cells, 1) * self._cell_area)
                values[:, columns.biomass + 1] = density.round(4)
                values[:, columns.biomass] = biomass.round(4)
            self._landscape.write_log(log, values)

    def _new_rows(self, log: LogFile, year: int, area: Integers, label: Integers) -> Floats:
        values = np.zeros((len(area), len(log.columns)))
        values[:, 0], values[:, 2] = year, label
        values[:, 1] = self._harvest.stand_map.area_codes[area]
        return values


def _distinct(values: Integers) -> Integers:
    """Like `np.unique`, which is several times slower on the few values of a year."""
    ordered = np.sort(values)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


_NUMBERED_REPEATS = 999  # later ones share a label
_FIRST = ("Time", "ManagementArea", "Prescription")
_STAND = ("Stand", "EventID", "StandAge", "StandRank", "NumberOfSites", "HarvestedSites")
_PARTIAL, _COMPLETE = "TotalCohortsPartialHarvest", "TotalCohortsCompleteHarvest"


def labels_of(prescription: Prescription, by_biomass: bool) -> list[str]:
    """What the logs call its first cut, and then its repeats. The last serves all later ones."""
    name, times = prescription.name, prescription.repeat.times if prescription.repeat else 0
    numbers = [*map(str, range(1, min(times, _NUMBERED_REPEATS) + 1))]
    numbers += [f"{_NUMBERED_REPEATS + 1}+"] * (times > _NUMBERED_REPEATS)
    return [name, *(f"{name}({number})" for number in numbers if by_biomass)]


def logs_of(
    paths: Sequence[str], species: Sequence[str], defined: Sequence[Prescription], by_biomass: bool
) -> tuple[LogFile, ...]:
    """The event log and the summary log, at these `paths`."""
    totals = ["MgBiomassRemoved", "MgBioRemovedPerDamagedHa", _PARTIAL, _COMPLETE]
    events = [*_STAND, *(totals if by_biomass else ["TotalCohortsHarvested"])]
    summary = ["HarvestedSites", *[_COMPLETE, _PARTIAL, "TotalBiomassHarvested"] * by_biomass]
    prefixes = ["CohortsHarvested_", *["BiomassHarvestedMg_"] * by_biomass]
    by_species = [prefix + name for prefix in prefixes for name in species]
    labels = [label for each in defined for label in labels_of(each, by_biomass)]
    return tuple(
        LogFile(path, (*_FIRST, *columns, *by_species), {"Prescription": labels})
        for path, columns in zip(paths, (events, summary), strict=True)
    )


def columns_of(log: LogFile, species: int, by_biomass: bool) -> Columns:
    """Where the sums go."""

    def find(*names: str) -> int:
        return next((log.columns.index(name) for name in names if name in log.columns), -1)

    first = len(log.columns) - species * (1 + by_biomass)
    complete = find(_COMPLETE, "TotalCohortsHarvested")
    biomass = find("MgBiomassRemoved", "TotalBiomassHarvested")
    return Columns(
        find("HarvestedSites"), complete, find(_PARTIAL), biomass, first, first + species, species
    )

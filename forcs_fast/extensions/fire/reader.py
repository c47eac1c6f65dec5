"""Fire's input file, in both dialects."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from forcs_fast.errors import quoted
from forcs_fast.extensions import natural
from forcs_fast.extensions.fire.parameters import Fire, pack_regions
from forcs_fast.readers.context import Context
from forcs_fast.readers.csv_tables import Column
from forcs_fast.readers.inputs import Unreadable, output_path
from forcs_fast.readers.lines import Findings, Line, Names
from forcs_fast.readers.rasters import UNDEFINED
from forcs_fast.readers.sections import Sections, TextFile, named_rows, value_above_rows
from forcs_fast.scenario import limits
from forcs_fast.scenario.outputs import LogFile
from forcs_fast.scenario.timetable import Timetable
from forcs_kernels.disturbances.fire_spread import REGION, SEVERITIES
from forcs_kernels.state.layout import Kind
from forcs_kernels.support.arrays import Floats, Records

NAMES = ("Base Fire", "Original Fire")
_KEYWORDS = (
    "Timestep", "Species_CSV_File", "InitialFireRegionsMap", "DynamicFireRegionTable",
    "FuelCurveTable", "WindCurveTable", "FireDamageTable", "MapNames", "LogFile", "SummaryLogFile",
)  # fmt: skip
_REGION_COLUMNS = (
    "a fire region, its map code, mean, least and greatest size, ignition probability and "
    "spread age"
)
_TOLERANCE_COLUMNS = (Column("SpeciesCode", ("Species",), numeric=False), Column("FireTolerance"))
_CURVE_YEARS = limits.whole(-1, natural.YEARS.high)
_DIFFERENCE = limits.whole(-4, 4)


def read(file: TextFile, context: Context) -> Fire:
    sections, is_version_8 = Sections(file, _KEYWORDS), file.title == NAMES[1]
    line, rows = value_above_rows(sections, "Timestep")
    timestep = line.integer(1, "the timestep", limits.INTERVAL)
    tolerance = {}
    if "Species_CSV_File" in sections:
        line, more_rows = value_above_rows(sections, "Species_CSV_File")
        rows = rows + more_rows
        with context.inputs.attempt():
            tolerance = _read_tolerances(line, context)
    names, codes, regions, ignition = _read_regions(file, rows)
    _read_curves(sections, names, regions)
    maps = _RegionMaps(context, codes, file.path.name)
    maps.read(0, sections.value("InitialFireRegionsMap"))
    _read_dynamic_maps(sections, timestep, context, maps)
    severity_map = output_path(sections.value("MapNames"), needs=["timestep"])
    by_region = () if is_version_8 else names.names
    event_log = LogFile(
        output_path(sections.value("LogFile")),
        (
            *("Time", "Row", "Column", "SitesChecked", "CohortsKilled", "Severity"),
            *(f"SitesEvent{name}" for name in by_region),
            "BurnedSites",
        ),
    )
    summary_log = LogFile(
        output_path(sections.value("SummaryLogFile")),
        ("Time", "TotalSitesBurned", "NumberFires", *(f"EcoCounts_{name}" for name in by_region)),
    )
    return Fire(
        timestep=timestep,
        kinds=(Kind.FIRE,),
        maps=(severity_map,),
        logs=(event_log, summary_log),
        severities=_possible_severities(regions),
        is_version_8=is_version_8,
        regions=regions,
        ignition=ignition,
        map_years=tuple(maps.by_year),
        region_maps=tuple(maps.by_year.values()),
        damage=_read_damage(sections),
        tolerance=tolerance,
        severity_map=severity_map,
        event_log=event_log,
        summary_log=summary_log,
    )


def _read_tolerances(line: Line, context: Context) -> dict[int, int]:
    rows = context.inputs.csv(context.inputs.locate(line), _TOLERANCE_COLUMNS)
    names, tolerance = context.species_names, {}
    for index, row in named_rows(rows, names, 2, "a species and its fire tolerance"):
        tolerance[index] = row.integer(1, "the fire tolerance", limits.whole(0, 255))
        if not 1 <= tolerance[index] <= SEVERITIES:
            row.warn(f"the fire tolerance {tolerance[index]} is outside the classes 1 to 5")
    if absent := [name for index, name in enumerate(names.names) if index not in tolerance]:
        line.warn(f"the table lacks {', '.join(absent)}, whose fire tolerance is therefore 0")
    return {index: tolerance.get(index, 0) for index in range(len(names))}


def _read_regions(file: TextFile, rows: list[Line]) -> tuple[Names, list[int], Records, Floats]:
    """The regions' names, map codes, parameters and ignition probabilities."""
    if not 1 <= len(rows) <= limits.MAX_ECOREGIONS:
        file.error(
            f"found {len(rows):,} fire regions, expected 1 to {limits.MAX_ECOREGIONS:,} rows above "
            f"InitialFireRegionsMap: {_REGION_COLUMNS}"
        )
        raise Unreadable
    regions, ignition = np.zeros(len(rows), REGION), np.zeros(len(rows))
    names, codes = [row.text(0, "a fire region's name") for row in rows], []
    seen: dict[str, Line] = {}
    for index, row in enumerate(rows):
        if not row.has_length(7, what=_REGION_COLUMNS):
            codes.append(0)
            continue
        codes.append(row.integer(1, "the map code", limits.MAP_CODE))
        for label in (f"the name {quoted(names[index])}", f"the map code {codes[-1]}"):
            if seen.setdefault(label, row) is not row:
                row.error(f"{label} was given on line {seen[label].line_number}")
        region = regions[index]
        region["mean_size"] = row.number(2, "the mean size in ha", natural.AREA)
        region["min_size"] = row.number(3, "the least size in ha", natural.AREA)
        region["max_size"] = row.number(4, "the greatest size in ha", natural.AREA)
        ignition[index] = row.number(5, "the ignition probability", limits.SHARE)
        region["spread_age"] = row.integer(6, "the spread age", natural.YEARS)
        if region["min_size"] > region["max_size"]:
            row.warn("the least size is above the greatest; the order is mean, least, greatest")
    if any({None, 0, 1} & {*row.faults} for row in rows):
        raise Unreadable  # a name or a code is in doubt, and the tables and maps rest on them
    return Names("a fire region", names), codes, regions, ignition


def _read_curves(sections: Sections, names: Names, regions: Records) -> None:
    """A region without a row keeps zeros, as in LANDIS-II, and those mean severity 5."""
    what = "a fire region and five numbers of years"
    unlisted = dict(enumerate(names.names))
    for index, row in named_rows(sections.table("FuelCurveTable"), names, 6, what):
        years = [row.integer(at, "the years since fire", _CURVE_YEARS) for at in range(1, 6)]
        for at in range(1, SEVERITIES):
            if 0 <= years[at] <= years[at - 1] and not row.faults:
                row.reject(at + 1, "-1, or more years than for the severity before it")
        regions["fuel_years"][index] = years
        del unlisted[index]
    if unlisted and "FuelCurveTable" in sections:
        listed = ", ".join([*unlisted.values()][:8]) + " and others" * (len(unlisted) > 8)
        sections.section("FuelCurveTable").head.warn(
            f"no fuel curve for {listed}, so every fire there has severity 5"
        )
    for index, row in named_rows(sections.table("WindCurveTable"), names, 6, what):
        # The columns run from severity 5 down. A cell that wind never hit must stay out of reach.
        years = [row.integer(at, "the years since wind", _CURVE_YEARS) for at in range(5, 0, -1)]
        regions["wind_years"][index] = np.minimum(years, limits.MAX_YEARS)


def _possible_severities(regions: Records) -> tuple[int, ...]:
    """Those that a curve gives, unless a higher one of that curve holds whenever they do."""
    possible = []
    earliest, latest = np.full(len(regions), np.inf), np.full(len(regions), -1)
    for level in reversed(range(SEVERITIES)):
        fuel, wind = regions["fuel_years"][:, level], regions["wind_years"][:, level]
        fuel = np.where(fuel < 0, np.inf, fuel)
        if (fuel < earliest).any() or (wind > latest).any():
            possible.append(level + 1)
        earliest, latest = np.minimum(earliest, fuel), np.maximum(latest, wind)
    return tuple(reversed(possible))


def _read_damage(sections: Sections) -> tuple[tuple[float, int], ...]:
    classes: list[tuple[float, int]] = []
    rows = sections.table("FireDamageTable")
    if not rows and "FireDamageTable" in sections:
        sections.section("FireDamageTable").head.error("FireDamageTable needs a row below it")
    for row in rows:
        if row.has_length(2, what="a percentage of longevity, and severity less fire tolerance"):
            oldest = row.percentage(0, "the share of longevity")
            difference = row.integer(1, "severity less fire tolerance", _DIFFERENCE)
            if classes and not (oldest > classes[-1][0] and difference > classes[-1][1]):
                row.error("expected both values to be above those of the row before")
            if not row.faults:
                classes.append((oldest, difference))
    return tuple(classes)


class _RegionMaps:
    def __init__(self, context: Context, codes: list[int], file_name: str) -> None:
        self.by_year: dict[int, bytes] = {}
        self._context, self._codes = context, codes
        self._what = f"the map code of a fire region in {file_name}"
        self._by_path: dict[Path, bytes] = {}

    def read(self, year: int, line: Line) -> None:
        with self._context.inputs.attempt():
            path = self._context.inputs.locate(line)
            if path not in self._by_path:
                found = self._context.read_map(line)
                region_of = found.indices(self._codes, self._what)
                found.complain(found.missing & (region_of == UNDEFINED), f"expected {self._what}")
                self._by_path[path] = pack_regions(region_of)
            self.by_year[year] = self._by_path[path]


def _read_dynamic_maps(
    sections: Sections, timestep: int, context: Context, maps: _RegionMaps
) -> None:
    previous, years = 0, []
    for row in sections.table("DynamicFireRegionTable", required=False):
        if not row.has_length(2, what="a year and a map of fire regions"):
            continue
        year = row.integer(0, "the year", limits.INTERVAL)
        if year <= previous:
            row.reject(0, f"a year after {previous}")
        previous = year
        years.append(year)
        if year % timestep:
            row.warn(f"fire does not run in year {year}, so this map is never used", "unused map")
        elif year > context.duration and not _exists(row, context):
            row.warn(
                f"found no file {quoted(row.tokens[1])}; only a run that reaches year {year} would "
                "use it, and will keep the map before",
                "absent map",
            )
        else:
            maps.read(year, row)
    what = f"the DynamicFireRegionTable of {sections.file.path.name}"
    sections.file.findings.timetables.append(Timetable(what, tuple(years)))


def _exists(row: Line, context: Context) -> bool:
    with context.inputs.attempt():
        context.inputs.locate(replace(row, findings=Findings()))
        return True
    return False

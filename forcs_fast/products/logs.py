"""ForCS's two logs of disturbances, read a stretch at a time."""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from forcs_fast.errors import InputError, quoted
from forcs_fast.products.flows import Harvest, Origin
from forcs_fast.products.parameters import ONLY_UNIT, SOURCES
from forcs_fast.readers.decoding import open_text, plain
from forcs_fast.readers.rasters import CellMap
from forcs_fast.scenario import limits
from forcs_kernels.support.arrays import Floats, Integers

LOG_SOURCES = {"log_FluxBio": SOURCES[:1], "log_FluxDOM": SOURCES[1:]}
KEYS = ("Time", "row", "column", "species")
_STRETCH = 1 << 22  # characters
_HEADER_SEARCH_LINES = 20
_RANGES = {
    "Time": limits.DURATION,
    "row": limits.whole(0, limits.MAX_PIXELS),
    "column": limits.whole(0, limits.MAX_PIXELS),
    **dict.fromkeys(SOURCES, limits.Range(0, 1e12)),
}


class LogRows(NamedTuple):
    years: Integers
    rows: Integers  # from 1
    columns: Integers
    species: NDArray[Any]  # names
    carbon: dict[str, Floats]  # g C/m², by source


class Tally:
    """Adds up logs by year, management unit, species and source, in g C/m² over their cells."""

    def __init__(self, units: CellMap | None) -> None:
        self.sums: Harvest = defaultdict(float)
        self.last = 0  # the greatest year of any row
        self._units = units
        self._codes = units.codes().reshape(units.shape) if units else None

    def add(self, path: Path, rows: LogRows) -> None:
        self.last = max(self.last, int(rows.years.max(initial=0)))
        for source, carbon in rows.carbon.items():
            kept = np.flatnonzero(carbon)
            if not len(kept):
                continue
            named = rows.species[kept].tolist()
            numbers = {name: number for number, name in enumerate(dict.fromkeys(named))}
            species = np.fromiter(map(numbers.__getitem__, named), np.int64, len(named))
            years, units = (
                rows.years[kept],
                self._units_at(path, rows.rows[kept], rows.columns[kept]),
            )
            packed = (units * (limits.MAX_YEARS + 1) + years) * len(numbers) + species
            _, firsts, of_row = np.unique(packed, return_index=True, return_inverse=True)
            for first, total in zip(
                firsts, np.bincount(of_row, carbon[kept]).tolist(), strict=True
            ):
                name, index = species_name(named[first]), SOURCES.index(source)
                self.sums[Origin(int(years[first]), int(units[first]), name, index)] += total

    def tonnes(self, cell_length: float) -> Harvest:
        return {origin: each * cell_length**2 / 1e6 for origin, each in self.sums.items()}

    def _units_at(self, path: Path, rows: Integers, columns: Integers) -> Integers:
        """A cell with no data is in unit 0."""
        if self._units is None or self._codes is None:
            return np.full(len(rows), ONLY_UNIT)
        height, width = self._codes.shape
        outside = (rows < 1) | (rows > height) | (columns < 1) | (columns > width)
        if outside.any():
            raise InputError(
                f"{self._units.path}: it has {height:,} rows and {width:,} columns, but "
                f"{path.name} has a harvest at row {rows[outside][0]}, column {columns[outside][0]}"
            )
        return self._codes[rows - 1, columns - 1]


def species_name(field: str) -> str:
    """Without the mark that keeps a spreadsheet from running it."""
    return re.sub(r"^'(?=[=+\-@])", "", plain(field).strip())


def read_log(path: Path, sources: Sequence[str], *, may_be_cut: bool = False) -> Iterator[LogRows]:
    """A CSV log. One that `may_be_cut` is a killed run's, which can end in half a line."""
    try:
        with open_text(path) as file:
            heads = (file.readline(limits.MAX_LINE_LENGTH) for _ in range(_HEADER_SEARCH_LINES))
            layout = _Layout(path, heads, (*KEYS, *sources))
            number, rest = layout.header_line + 1, ""
            while text := file.read(_STRETCH):
                *lines, rest = (rest + text).split("\n")
                if len(rest) > limits.MAX_LINE_LENGTH:
                    raise InputError(f"{path}, line {number + len(lines)}: the line is too long")
                yield layout.parse(lines, number)
                number += len(lines)
            if not may_be_cut:
                yield layout.parse([rest], number)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{path}: expected a CSV file, but {error}") from None


def _heading(name: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", name.casefold()).replace("snagto", "snagsto")


class _Layout:
    """Where a log has the columns that are wanted."""

    def __init__(self, path: Path, heads: Iterator[str], names: Sequence[str]) -> None:
        self._path, self._names = path, names
        self._type = np.dtype([(name, object if name == "species" else float) for name in names])
        for self.header_line, line in enumerate(heads, 1):
            self._delimiter = max(",;\t|", key=line.count)
            self._header = self._split(line)
            headings = [_heading(field) for field in self._header]
            if all(_heading(name) in headings for name in names):
                self._places = [headings.index(_heading(name)) for name in names]
                return
        raise InputError(f"{path}: expected a ForCS log, whose header has {', '.join(names)}")

    def parse(self, lines: list[str], first_number: int) -> LogRows:
        table = self._parse_quickly(lines)
        if table is None:
            numbered = enumerate(map(self._split, lines), first_number)
            rows = [self._parse_row(*each) for each in numbered if self._is_row(each[1])]
            table = np.array(rows, self._type)
        years, rows_of, columns = (table[name].astype(np.int64) for name in KEYS[:3])
        carbon = {name: table[name] for name in self._names[len(KEYS) :]}
        return LogRows(years, rows_of, columns, table["species"], carbon)

    def _parse_quickly(self, lines: list[str]) -> NDArray[Any] | None:
        """None if any line needs a closer look."""
        if not any(lines):
            return None
        try:
            table = np.loadtxt(
                lines, self._type, None, self._delimiter, usecols=self._places, ndmin=1,
                quotechar='"',
            )  # fmt: skip
            for name in set(self._names) & set(_RANGES):
                _RANGES[name].check(name, table[name])
        except ValueError:
            return None
        return table if all(name.strip() for name in set(table["species"])) else None

    def _split(self, line: str) -> list[str]:
        fields = next(
            csv.reader([plain(line)], delimiter=self._delimiter, skipinitialspace=True), []
        )
        return [field.strip(" \t\x1a\x00") for field in fields]

    def _is_row(self, fields: list[str]) -> bool:
        """Logs that were joined repeat their header."""
        return any(fields) and fields != self._header and not fields[0].startswith(("#", ">>"))

    def _parse_row(self, number: int, fields: list[str]) -> tuple[Any, ...]:
        where = f"{self._path}, line {number}"
        if len(fields) <= max(self._places):
            raise InputError(
                f"{where}: found {len(fields)} fields, expected {max(self._places) + 1}"
            )
        row: list[Any] = []
        for name, place in zip(self._names, self._places, strict=True):
            text, valid = fields[place], _RANGES.get(name)
            value = self._number(text) if valid else math.nan
            is_whole = not (valid and valid.whole and value % 1)
            if not (valid.low <= value <= valid.high and is_whole if valid else text):
                expected = f"{name}: {valid}" if valid else "a species"
                raise InputError(f"{where}: found {quoted(text)}, expected {expected}")
            row.append(value if valid else text)
        return tuple(row)

    def _number(self, text: str) -> float:
        """NaN if there is none. Of a comma and a point, the first groups thousands."""
        if "," in text and "." in text:
            text = text.replace(min(",.", key=text.index), "").replace(",", ".")
        elif self._delimiter != ",":
            text = text.replace(",", ".")
        try:
            return float(text.replace(" ", ""))
        except ValueError:
            return math.nan

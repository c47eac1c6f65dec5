"""Initial communities, as lists of ages or as CSV, and their map."""

import re
from pathlib import Path

import numpy as np

from forcs_fast.errors import nearest
from forcs_fast.readers.context import Context
from forcs_fast.readers.csv_tables import Column
from forcs_fast.readers.inputs import Unreadable
from forcs_fast.readers.lines import Line, split_tokens
from forcs_fast.readers.rasters import UNDEFINED
from forcs_fast.readers.sections import Sections, TextFile
from forcs_fast.scenario import limits
from forcs_fast.scenario.landscape import (
    FIRST_SNAPSHOT_CODE,
    Communities,
    Listing,
    pack_communities,
)

_COLUMNS = (
    Column("MapCode"),
    Column("SpeciesName", ("Species", "SpeciesCode"), numeric=False),
    Column("CohortAge", ("Age",)),
    Column("CohortBiomass", ("Biomass",), required=False),
)
_NOT_SUPPLIED = -1
_NO_COMMUNITY = -1  # the map code of cells without data


def read_communities(sections: Sections, context: Context, needs_biomass: bool) -> Communities:
    """The files that `InitialCommunities` and `InitialCommunitiesMap` name."""
    inputs, found = context.inputs, None
    with inputs.attempt():
        found = context.read_map(sections.value("InitialCommunitiesMap"))
    path = inputs.locate(sections.value("InitialCommunities"))
    errors_before = inputs.findings.errors.count
    reader = _Reader(context, needs_biomass)
    listing = reader.read(path)
    if found is None or inputs.findings.errors.count > errors_before:  # a code may be lost
        raise Unreadable
    if (
        reader.is_table
        and (found.values == np.arange(len(found.values)) + FIRST_SNAPSHOT_CODE).all()
    ):
        for code in found.values.tolist():  # a snapshot's table has no row for a bare cell
            listing.setdefault(code, {})
    index = found.indices(list(listing), f"a map code that {path.name} defines")
    blank = index == UNDEFINED
    found.complain(blank & found.missing, "which is active, so it starts bare", warn=True)
    if blank.any():
        index[blank], listing[_NO_COMMUNITY] = len(listing), {}
    communities = pack_communities(listing, index)
    longevity = np.array([species.longevity for species in context.species])[communities.species]
    for item in np.flatnonzero((communities.age > longevity) & communities.used())[:1000]:
        code = communities.map_code[np.searchsorted(communities.bounds, item, "right") - 1]
        inputs.findings.warnings.add(
            path,
            None,
            f"map code {code} has a {context.species[communities.species[item]].name} cohort of "
            f"age {communities.age[item]}, older than its longevity of {longevity[item]}; it dies "
            f"in {'year 1' if needs_biomass else 'the spin-up'}",
            "longevity",
        )
    return communities


class _Reader:
    def __init__(self, context: Context, needs_biomass: bool) -> None:
        self.context = context
        self.needs_biomass = needs_biomass
        self.listing: Listing = {}
        self.is_table = False

    def read(self, path: Path) -> Listing:
        inputs = self.context.inputs
        raw = inputs.raw_lines(path)
        first = next(filter(None, map(split_tokens, raw)), [""])
        is_list = first[0].casefold() == "mapcode" and len(first) == 2 and first[1].isdigit()
        if first[0].casefold() != "landisdata" and not is_list:
            self._read_table(inputs.csv(path, _COLUMNS, raw))
            return self.listing
        file = inputs.text(path, "Initial Communities", raw=raw)
        if file.lines and file.lines[0].tokens[0].casefold() in ("csvfilename", "csv_file"):
            self._read_table(inputs.csv(inputs.locate(file.lines[0]), _COLUMNS))
        else:
            self._read_lists(file)
        return self.listing

    def _read_table(self, rows: list[Line]) -> None:
        names, self.is_table = self.context.species_names, True
        for row in rows:
            cohorts = self.listing.setdefault(row.integer(0, "the map code", limits.MAP_CODE), {})
            if row.tokens[1].upper() == "NA" and names.find(row.tokens[1]) is None:
                continue
            if not row.tokens[1] and row.tokens[2] in ("", "0", "NA"):  # NA, as pandas saves it
                continue
            supplied = row.tokens[3].upper() not in ("", "NA")
            self._add(cohorts, row, row.lookup(1, names), 2, 3 if supplied else None)

    def _read_lists(self, file: TextFile) -> None:
        cohorts = None
        for line in file.lines:
            if line.tokens[0].casefold() == "mapcode":
                line.has_length(2, what="MapCode and a number")
                code = line.integer(1, "the map code", limits.MAP_CODE)
                if code in self.listing:
                    line.error(f"map code {code} is listed twice")
                cohorts = self.listing.setdefault(code, {})
            elif cohorts is None or self._is_misspelt_code(line):
                line.reject(0, "MapCode")
                cohorts = {}
            else:
                self._read_ages(cohorts, line)

    def _is_misspelt_code(self, line: Line) -> bool:
        word = line.tokens[0]
        return self.context.species_names.find(word) is None and bool(
            nearest(word, ["MapCode"], cutoff=0.8)
        )

    def _read_ages(self, cohorts: dict[tuple[int, int], int], line: Line) -> None:
        """A species and its ages, each with its biomass in brackets or without."""
        species = line.lookup(0, self.context.species_names)
        items = re.findall(r"\([^)]*\)|[^\s(]+|\(", " ".join(line.tokens[1:]))
        line.tokens = [line.tokens[0], *(item.strip("( )") for item in items)]
        is_biomass = [False, *(item.startswith("(") for item in items), False]
        if not items:
            line.reject(1, "the ages of the species' cohorts")
        for index in range(1, len(line)):
            if not is_biomass[index]:
                self._add(
                    cohorts, line, species, index, index + 1 if is_biomass[index + 1] else None
                )
            elif index == 1 or is_biomass[index - 1]:
                line.reject(index, "an age before this biomass")

    def _add(
        self,
        cohorts: dict[tuple[int, int], int],
        line: Line,
        species: int | None,
        age_index: int,
        biomass_index: int | None,
    ) -> None:
        age, biomass = line.integer(age_index, "a cohort's age", limits.AGE), _NOT_SUPPLIED
        if biomass_index is not None:
            biomass = int(line.number(biomass_index, "a cohort's biomass", limits.BIOMASS))
        elif self.needs_biomass:
            line.error("found no biomass for a cohort, expected one since biomass spin-up is off")
        if species is None:
            return
        if (species, age) in cohorts:
            name = self.context.species[species].name
            line.warn(f"{name} of age {age} is listed twice; the two are merged", "merged")
            biomass = min(int(limits.BIOMASS.high), max(biomass, biomass + cohorts[species, age]))
        cohorts[species, age] = biomass

"""The columns of the two logs."""

from collections.abc import Sequence

from forcs_fast.engine.recorder import LogFile
from forcs_fast.extensions.harvest.parameters import Prescription
from forcs_kernels.disturbances.harvest.layout import Columns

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


def event_log(
    path: str, species: Sequence[str], defined: Sequence[Prescription], by_biomass: bool
) -> LogFile:
    totals = ["MgBiomassRemoved", "MgBioRemovedPerDamagedHa", _PARTIAL, _COMPLETE]
    columns = [*_STAND, *(totals if by_biomass else ["TotalCohortsHarvested"])]
    return _log(path, columns, species, defined, by_biomass)


def summary_log(
    path: str, species: Sequence[str], defined: Sequence[Prescription], by_biomass: bool
) -> LogFile:
    columns = ["HarvestedSites", *[_COMPLETE, _PARTIAL, "TotalBiomassHarvested"] * by_biomass]
    return _log(path, columns, species, defined, by_biomass)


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


def _log(
    path: str,
    columns: list[str],
    species: Sequence[str],
    defined: Sequence[Prescription],
    by_biomass: bool,
) -> LogFile:
    prefixes = ["CohortsHarvested_", *["BiomassHarvestedMg_"] * by_biomass]
    by_species = [prefix + name for prefix in prefixes for name in species]
    labels = [label for each in defined for label in labels_of(each, by_biomass)]
    return LogFile(path, (*_FIRST, *columns, *by_species), {"Prescription": labels})

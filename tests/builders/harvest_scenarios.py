"""Small maps to harvest. Their trees are a parity case's, which never seed."""

import numpy as np

import forcs_fast
from helpers import copy_case, edit, read_raster, read_table, write_raster

FIR, BIRCH, JACK, MAPLE, PINE = "abiebals", "betupapy", "pinubank", "acersacc", "pinustro"
SPECIES = (FIR, BIRCH, JACK, MAPLE, PINE)


def prescription(*lines, name="Cut", rank="MaxCohortAge", sites="Complete", cut="ClearCut"):
    """`lines` are qualifications. `sites` and `cut` may go on with the lines that follow them."""
    parts = [f"Prescription {name}", f"StandRanking {rank}", *lines]
    return "\n".join([*parts, f"SiteSelection {sites}", f"CohortsRemoved {cut}", ""])


def make_scenario(
    folder,
    cells,
    prescriptions,
    implementations="1 Cut 100%",
    *,
    stands=None,
    areas=None,
    years=1,
    timestep=1,
    cell_length=100,
    title="Biomass Harvest",
    version=7,
    events=(),
):
    """`cells` are rows of: a maple's age, 0 for bare ground, {species: ages}, or None if inactive.

    Each cell is its own stand, numbered from 1, and all are in area 1, unless maps are given.
    `events` are disturbances before harvest: a year, a type and a map.
    """
    case = copy_case("partial-cut-3.1" if version == 7 else "clearcut-4.1", folder)
    shape, flat = (len(cells), len(cells[0])), [cell for row in cells for cell in row]
    numbers = np.arange(1, len(flat) + 1).reshape(shape)
    write_raster(case / "ecoregions.tif", np.reshape([int(x is not None) for x in flat], shape))
    write_raster(case / "communities.tif", numbers)
    write_raster(case / "stands.tif", numbers if stands is None else stands)
    write_raster(case / "areas.tif", np.ones(shape, int) if areas is None else areas)
    _write_communities(case, flat, version)
    maps = "BiomassMaps removed-{timestep}.tif\n" * (title == "Biomass Harvest")
    (case / "harvest.txt").write_text(
        f'LandisData "{title}"\nTimestep {timestep}\nManagementAreas areas.tif\nStands stands.tif\n'
        f"{prescriptions}HarvestImplementations\n{implementations}\n"
        f"PrescriptionMaps cut-{{timestep}}.tif\n{maps}"
        "EventLog events.csv\nSummaryLog summary.csv\n"
    )
    table = ""
    for index, (year, kind, values) in enumerate(events):
        write_raster(case / f"event-{index}.tif", values)
        table += f"{year} {kind} event-{index}.tif\n"
    (case / "mapped.txt").write_text(f'LandisData "Disturbance Maps"\nDisturbanceTable\n{table}')
    scenario, mapped = case / "scenario.txt", '"Disturbance Maps" mapped.txt\n' * bool(events)
    lines = scenario.read_text().splitlines(keepends=True)
    edit(scenario, next(x for x in lines if x.startswith("Duration")), f"Duration {years}\n")
    edit(scenario, "CellLength 100", f"CellLength {cell_length}")
    edit(scenario, '"Biomass Harvest"', f'{mapped}"{title}"')
    return case


def _write_communities(case, cells, version):
    cells = [x if isinstance(x, dict) else {MAPLE: [x]} if x else {} for x in cells]
    if version == 7:
        lines = ['LandisData "Initial Communities"']
        for code, cell in enumerate(cells, 1):
            lines.append(f"MapCode {code}")
            lines += [" ".join([name, *map(str, ages)]) for name, ages in cell.items()]
    else:
        lines = ["MapCode,SpeciesName,CohortAge,CohortBiomass"]
        for code, cell in enumerate(cells, 1):
            rows = [f"{code},{name},{age},1000" for name, ages in cell.items() for age in ages]
            lines += rows or [f"{code},NA,0,0"]
    name = "communities.txt" if version == 7 else "communities.csv"
    (case / name).write_text("\n".join(lines) + "\n")


class Outcome:
    """A run of a scenario, and what it wrote."""

    def __init__(self, case, name="output", **options):
        self.folder = case / name
        forcs_fast.run(case, self.folder, tables="none", **options)
        self.events = read_table(self.folder / "events.csv")
        self.summary = read_table(self.folder / "summary.csv")

    def codes(self, year=1):
        return read_raster(self.folder / f"cut-{year}.tif")

    def cut(self, year=1):
        """The cells that a prescription reached, numbered from 1 row by row."""
        return (np.flatnonzero(self.codes(year) > 1) + 1).tolist()

    def column(self, name, year=None):
        times = self.events["Time"]
        return self.events[name][(times == year) | (year is None)].tolist()


def harvest(folder, *arguments, **options):
    return Outcome(make_scenario(folder, *arguments, **options))


def ages_left(simulation, cell=0):
    """By species, the ages of a cell's cohorts, youngest first."""
    cohorts, found = simulation.cohorts(), {}
    for species, age in zip(*(x[cohorts.cell == cell] for x in cohorts[1:3]), strict=True):
        found.setdefault(SPECIES[species], []).insert(0, int(age))
    return found

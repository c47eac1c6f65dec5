"""Configurations and logs of the product sector."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np

from forcs_fast.results import variables

RECYCLING = Path(__file__).parents[1] / "products" / "recycling.txt"
# All wood becomes product 200, of half-life 10, and is burnt when it retires.
TABLES = {
    "SpeciesGroupTable": "",
    "ProportionsFromForestToMills": "0 1 99 BioToFPS 1 Saw 1",
    "ProportionsFromMillsToPrimaryWoodProducts": "0 1 Saw 100 Lumber 1",
    "ProportionsFromPrimaryToMarkets": "0 100 Lumber 300 Home 1",
    "ProportionsFromPrimaryToSecondaryProducts": "0 300 100 Lumber 200 House 1 exponential 10 -99",
    "ProportionsFromSecondaryProductsToRetirementOptions": "0 300 200 House 1005 Fuel 1",
    "ProportionsFromRetirementToDisposal": "0 1005 Fuel 2006 CO2 1 -99 -99",
    "Substitution": "",
    "LandfillGasManagement": "0 1500 -999 -999 0",
}
SHORT = ("groups", "forest", "mills", "markets", "uses", "retired", "disposal", "avoided", "gas")


def write_configuration(folder, *, after=5, units="-999", cell_length=1000, **tables):
    """Tables go by their `SHORT` names, with `|` between rows. At 1,000 m, g C/m² are t C."""
    assert set(tables) <= set(SHORT)
    text = (
        f'LandisData "FPS"\nCellLength {cell_length}\nYearsPostHarvest {after}\n'
        "HarvestFileLive log_FluxBio.csv\nHarvestFileDOM log_FluxDOM.csv\n"
        f"ManagementUnits {units}\nOutputInterval 1\n"
    )
    for name, (keyword, rows) in zip(SHORT, TABLES.items(), strict=True):
        text += f"{keyword}\n" + tables.get(name, rows).replace("|", "\n") + "\n"
    Path(folder).mkdir(exist_ok=True)
    (path := Path(folder) / "fps.txt").write_text(text, encoding="utf-8")
    return path


def write_logs(folder, live=((1, 1, 1, "pine", 100),), dead=()):
    """Rows are a year, a row, a column, a species, and the carbon of each source."""
    for table, rows in ((variables.LIVE_TRANSFERS, live), (variables.DEAD_TRANSFERS, dead)):
        lines = [", ".join(each.name for each in table.columns)]
        for year, row, column, species, *carbon in rows:
            values = [0] * (len(table.values) - len(carbon)) + carbon
            fields = (year, row, column, 1, species, 2, *values)
            lines.append(",".join(map(str, fields)) + table.row_ending)
        (Path(folder) / f"{table.name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def read_rows(path, keys):
    """An FPSM file's amounts, added up by its first `keys` columns."""
    found = defaultdict(float)
    with Path(path).open(encoding="utf-8") as file:
        for row in list(csv.reader(file))[1:]:
            found[tuple(map(int, row[:keys]))] += np.array(row[keys:], float)
    return dict(found)

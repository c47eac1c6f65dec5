"""The report of one run."""

from pathlib import PurePath
from typing import Any

import numpy as np

from forcs_fast import paths
from forcs_fast.errors import InputError
from forcs_fast.report import charts, page
from forcs_fast.report.results import (
    Columns,
    hectares,
    megatonnes_of_co2,
    read_columns,
    read_stocks,
    reading,
    stocks_of,
)
from forcs_fast.scenario import TONNES_PER_HECTARE
from forcs_fast.writers import names
from forcs_fast.writers.folder import OutputFolder

FLUX_UNITS = "g C/m² a year"
_POOL_GROUPS = {
    "Mineral soil (slow, below)": ("Slow_B",),
    "Humus (slow, above)": ("Slow_A",),
    "Litter and dead roots": ("VF_A", "VF_B", "Fast_A", "Fast_B", "Extra"),
    "Fallen wood": ("MED",),
    "Snags": ("Sng_Stem", "Sng_Oth"),
    "Live roots": ("BBio",),
    "Live, above ground": ("ABio",),
}
_MOST_SPECIES_DRAWN = 21
_CLOSED_BALANCE = 1e-6  # g C/m²


def run_page(folder: OutputFolder) -> str:
    manifest = folder.read_manifest()
    with reading(folder.path / paths.MANIFEST):
        if manifest["command"] != "run" or "year" not in manifest:
            raise InputError(f"{folder.path}: no year has been saved here, so there is no report")
        area, year = hectares(manifest), manifest["year"]
        scenario = PurePath(manifest["scenario"] or "a scenario made in Python")
        title = "/".join(scenario.parts[-2:])
        parts = [page.paragraph(f"{manifest['cells']:,} cells, {area:,.0f} ha, years 0 to {year}.")]
        if manifest["status"] != "complete":
            parts.append(page.notice(f"This run is unfinished: it was last saved at year {year}."))
        provenance = _provenance(manifest)
    with reading(folder.path):
        totals = read_columns(folder.path / names.TOTALS, year)
        species = read_columns(folder.path / names.SPECIES_TOTALS, year)
        parts += _stocks(totals, species, area)
        parts += _fluxes(totals, area) if year else []
        parts += _species(species, area)
        parts += _disturbances(totals, area / manifest["cells"]) if year else []
        parts += _maps(folder) if manifest["status"] == "complete" else []
        parts += _balance(totals, area, manifest["options"]["compat"]) if year else []
    return page.document(f"Forest carbon: {title}", [*parts, *provenance])


def _both_units(value: float, area: float, signed: bool = False) -> list[str]:
    amounts = (value * TONNES_PER_HECTARE, megatonnes_of_co2(value, area))
    return [page.number(amount, signed=signed) for amount in amounts]


def _stocks(totals: Columns, species: Columns, area: float) -> list[str]:
    last = int(totals["Time"][-1])
    stocks = {
        "Live, above ground": totals["ABio"],
        "Live roots": totals["BBio"],
        "Dead matter and soil": totals["TotalDOM"],
        "All carbon": stocks_of(totals),
    }
    header = [
        f"{when}\n{units}"
        for when in ("Year 0", f"Year {last}", "Change")
        for units in ("t C/ha", "Mt CO2e")
    ]
    rows = [
        [
            name,
            *_both_units(each[0], area),
            *_both_units(each[-1], area),
            *_both_units(each[-1] - each[0], area, signed=True),
        ]
        for name, each in stocks.items()
    ]
    years, of_row = np.unique(species["Time"], return_inverse=True)
    groups: Columns = {
        name: np.bincount(of_row, sum(species[column] for column in columns)) * TONNES_PER_HECTARE
        for name, columns in _POOL_GROUPS.items()
    }
    figure, (axes,) = charts.new_figure()
    charts.draw_stack(axes, years, groups, "Carbon by pool", "t C/ha")
    return [
        page.heading("Carbon stocks"),
        page.table(["Stock", *header], rows),
        page.figure(charts.png_of(figure), "Stocks by pool, as means over active cells."),
    ]


def _fluxes(totals: Columns, area: float) -> list[str]:
    figure, panels = charts.new_figure(2)
    for axes, title, pair in zip(
        panels, ("Uptake and respiration", "Net gain"), (("NPP", "Rh"), ("NEP", "NBP")), strict=True
    ):
        series = {name: totals[name][1:] for name in pair}
        charts.draw_lines(axes, totals["Time"][1:], series, title, FLUX_UNITS)
    panels[1].axhline(0, color="#555555", linewidth=0.8)
    meanings = {
        "NPP": "Net primary production (NPP)",
        "Rh": "Heterotrophic respiration (Rh)",
        "NEP": "Net ecosystem production (NEP)",
        "NBP": "Net biome production (NBP)",
        "ToFPS": "To forest products",
    }
    rows = [
        [meaning, page.number(totals[name][1:].mean()), *_both_units(totals[name][1:].mean(), area)]
        for name, meaning in meanings.items()
    ]
    caption = "NEP is NPP less Rh. NBP also takes off what disturbances send to air and products."
    return [
        page.heading("Fluxes"),
        page.figure(charts.png_of(figure), f"{caption} Above zero, the landscape gains carbon."),
        page.table(["Mean flux", FLUX_UNITS, "t C/ha a year", "Mt CO2e a year"], rows),
    ]


def _species(species: Columns, area: float) -> list[str]:
    years = np.unique(species["Time"])
    listed = species["species"][species["Time"] == years[0]].tolist()
    above = dict(zip(listed, species["ABio"].reshape(len(years), -1).T, strict=True))
    ranked = sorted(above, key=lambda name: -above[name].max())
    drawn = {name: above[name] * TONNES_PER_HECTARE for name in ranked[:_MOST_SPECIES_DRAWN]}
    figure, (axes,) = charts.new_figure()
    charts.draw_lines(axes, years, drawn, "Live carbon above ground", "t C/ha")
    axes.set_ylim(bottom=0)
    header = [
        f"Year {year:.0f}\n{units}" for year in years[[0, -1]] for units in ("t C/ha", "Mt CO2e")
    ]
    rows = [
        [name, *_both_units(above[name][0], area), *_both_units(above[name][-1], area)]
        for name in ranked
    ]
    return [
        page.heading("Biomass by species"),
        page.figure(charts.png_of(figure), "Aboveground biomass carbon, as means over all cells."),
        page.table(["Species", *header], rows),
    ]


def _disturbances(totals: Columns, cell_area: float) -> list[str]:
    years = totals["Time"][1:]
    areas = {
        name.removesuffix("_cells").replace("bda", "insects (BDA)"): cells[1:] * cell_area
        for name, cells in totals.items()
        if name.endswith("_cells") and cells.any()
    }
    if not areas and not totals["ToFPS"].any():
        return [page.heading("Disturbances"), page.paragraph("No disturbance removed biomass.")]
    figure, (left, right) = charts.new_figure(2)
    charts.draw_bars(left, years, areas, "Area disturbed", "ha a year")
    charts.draw_lines(right, years, {"": totals["ToFPS"][1:]}, "Carbon to products", FLUX_UNITS)
    right.set_ylim(bottom=0)
    whole = totals["cells"][0] * cell_area
    rows = [
        [name, f"{each.sum():,.0f}", f"{each.mean():,.1f}", page.number(100 * each.mean() / whole)]
        for name, each in areas.items()
    ]
    return [
        page.heading("Disturbances"),
        page.figure(charts.png_of(figure), "A cell counts as disturbed if it lost biomass."),
        page.table(["Disturbance", "In all, ha", "Mean, ha a year", "% of the area a year"], rows),
    ]


def _maps(folder: OutputFolder) -> list[str]:
    first, last = (
        read_stocks(folder.path / name) for name in (names.FIRST_STOCKS, names.LAST_STOCKS)
    )
    caption = "Live plus dead carbon at the start and the end, and the change. Grey is inactive."
    return [page.heading("Maps"), page.figure(charts.carbon_maps(first, last), caption)]


def _balance(totals: Columns, area: float, compat: str | None) -> list[str]:
    sums = {name: totals[name][1:].sum() for name in ("NPP", "Rh", "NEP", "NBP", "ToFPS")}
    change, residual = stocks_of(totals)[-1] - stocks_of(totals)[0], totals["MaxResidual"].max()
    items = {
        "Net primary production": sums["NPP"],
        "Heterotrophic respiration": -sums["Rh"],
        "Disturbances, to the air": sums["NBP"] - sums["NEP"] + sums["ToFPS"],
        "Disturbances, to products": -sums["ToFPS"],
        "Their sum (NBP)": sums["NBP"],
        "Change in stocks": change,
        "Unaccounted for": change - sums["NBP"],
    }
    # Less than a milligram is the rounding of these sums.
    rows = [
        [name, *_both_units(round(value, 3) + 0.0, area, True)] for name, value in items.items()
    ]
    text = (
        "The largest gap between the change in stocks and NBP, in any cell and year (MaxResidual), "
        f"is {residual:.2g} g C/m²."
    )
    verdict = page.paragraph(f"{text} Carbon is conserved.")
    if residual >= _CLOSED_BALANCE:
        cause = f" ForCS {compat}, which --compat reproduces, leaves carbon out of NBP."
        verdict = page.notice(f"{text} The balance does not close.{cause if compat else ''}")
    header = ["Over the whole run", "t C/ha", "Mt CO2e"]
    return [page.heading("Carbon balance"), page.table(header, rows), verdict]


def _provenance(manifest: dict[str, Any]) -> list[str]:
    options = {name: value for name, value in manifest["options"].items() if value is not None}
    facts = {
        "Program": f"forcs-fast {manifest['version']}",
        "Started": manifest["started"],
        "Scenario": manifest["scenario"] or "made in Python",
        "Changed in Python": "yes" if manifest["changed_in_memory"] else "no",
        "Extensions": ", ".join(manifest["extensions"]) or "none",
        "Seed": manifest["seed"],
        "Options": ", ".join(f"{name} {value}" for name, value in options.items()),
        "Seconds": ", ".join(f"{name} {value:.1f}" for name, value in manifest["seconds"].items()),
    }
    parts = [
        page.heading("Provenance"),
        page.table(["Item", "Value"], facts.items(), numbers=False),
    ]
    if manifest["inputs"]:
        parts.append(page.table(["Input", "SHA-256"], manifest["inputs"].items(), numbers=False))
    if manifest["warnings"]:
        parts += [page.paragraph("Warnings about the inputs:"), page.bullets(manifest["warnings"])]
    return parts

"""The report of an ensemble: each scenario's mean and spread, and its difference from the first."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from forcs_fast import paths
from forcs_fast.ensemble.members import Member, read_members
from forcs_fast.errors import InputError
from forcs_fast.report import charts, page
from forcs_fast.report.of_run import FLUX_UNITS
from forcs_fast.report.results import (
    hectares,
    megatonnes_of_co2,
    read_columns,
    reading,
    stocks_of,
)
from forcs_fast.scenario import TONNES_PER_HECTARE
from forcs_fast.writers import names
from forcs_fast.writers.folder import OutputFolder
from forcs_kernels.layout import Floats

_PANELS = (
    (("All carbon", "t C/ha"), ("Live carbon", "t C/ha")),
    (("NPP", FLUX_UNITS), ("Rh", FLUX_UNITS)),
    (("NBP", FLUX_UNITS), ("To products", FLUX_UNITS)),
)


@dataclass(frozen=True)
class _Results:
    """One scenario's finished members. Series have a row per member and a column per year."""

    name: str
    area: float  # ha
    replicates: list[int]
    series: dict[str, Floats]
    residual: float


def ensemble_page(folder: OutputFolder) -> str:
    members = read_members(folder)
    finished = [member for member in members if member.is_complete(folder.path)]
    if not finished:
        raise InputError(f"{folder.path}: no member has finished, so there is no report")
    with reading(folder.path / paths.ENSEMBLE_MANIFEST):
        version = OutputFolder(folder.path / finished[0].folder).read_manifest()["version"]
        scenarios = [
            _gather(folder, [member for member in finished if member.name == name])
            for name in dict.fromkeys(member.name for member in finished)
        ]
    parts = [
        page.paragraph(
            f"{len(finished)} runs of {len(scenarios)} scenarios, by forcs-fast {version}."
        )
    ]
    if len(finished) < len(members):
        parts.append(
            page.notice(f"{len(members) - len(finished)} unfinished members are left out.")
        )
    parts += [page.heading("Mean and spread"), _summary(scenarios)]
    parts += [_chart(scenarios, pair) for pair in _PANELS]
    if len(scenarios) > 1:
        parts += [page.heading(f"Difference from {scenarios[0].name}"), *_differences(scenarios)]
    residual = max(each.residual for each in scenarios)
    rows = [
        [each.folder, each.seed, "yes" if each in finished else "no", each.scenario]
        for each in members
    ]
    parts += [
        page.heading("Carbon balance"),
        page.paragraph(
            "The largest gap between the change in stocks and NBP, in any cell, year and member, "
            f"is {residual:.2g} g C/m²."
        ),
        page.heading("Members"),
        page.table(["Folder", "Seed", "Finished", "Scenario"], rows, numbers=False),
    ]
    return page.document(f"Forest carbon ensemble: {folder.path.resolve().name}", parts)


def _gather(folder: OutputFolder, members: list[Member]) -> _Results:
    manifest = OutputFolder(folder.path / members[0].folder).read_manifest()
    runs = [
        read_columns(folder.path / each.folder / names.TOTALS, manifest["year"]) for each in members
    ]
    totals = {name: np.array([run[name] for run in runs]) for name in runs[0]}
    series = {
        "All carbon": stocks_of(totals) * TONNES_PER_HECTARE,
        "Live carbon": (totals["ABio"] + totals["BBio"]) * TONNES_PER_HECTARE,
        **{name: totals[name] for name in ("NPP", "Rh", "NBP")},
        "To products": totals["ToFPS"],
    }
    replicates = [member.replicate for member in members]
    return _Results(
        members[0].name, hectares(manifest), replicates, series, totals["MaxResidual"].max()
    )


def _spread(values: Floats) -> Floats:
    return values.std(axis=0, ddof=1) if len(values) > 1 else np.zeros(values.shape[1:])


def _with_spread(values: Floats, *, of_mean: bool = False) -> str:
    """The mean with the standard deviation, or with its own standard error."""
    mean = page.number(float(values.mean()), signed=of_mean)
    spread = float(_spread(values)) / (np.sqrt(len(values)) if of_mean else 1)
    return f"{mean} ± {page.number(spread)}" if len(values) > 1 else mean


def _summary(scenarios: list[_Results]) -> str:
    rows = []
    for each in scenarios:
        stocks, years = each.series["All carbon"], each.series["NBP"].shape[1] - 1
        megatonnes = megatonnes_of_co2(stocks[:, -1] / TONNES_PER_HECTARE, each.area)
        means = [each.series[name].sum(axis=1) / max(1, years) for name in ("NBP", "To products")]
        figures = map(_with_spread, (stocks[:, -1], megatonnes, *means))
        rows.append([each.name, len(stocks), years, *figures])
    header = ["Scenario", "Runs", "Last year", "All carbon then, t C/ha", "Mt CO2e"]
    header += [f"Mean NBP, {FLUX_UNITS}", f"To products, {FLUX_UNITS}"]
    return page.table(header, rows) + page.paragraph("Means ± standard deviations over replicates.")


def _draw_bands(axes: Any, bands: list[tuple[int, Floats]], first_year: int) -> list[Any]:
    lines = []
    for index, values in bands:
        years, style = np.arange(first_year, values.shape[1]), charts.style_of(index)
        mean, spread = values.mean(axis=0)[first_year:], _spread(values)[first_year:]
        axes.fill_between(
            years, mean - spread, mean + spread, color=style["color"], alpha=0.2, lw=0
        )
        lines += axes.plot(years, mean, **style)
    return lines


def _chart(scenarios: list[_Results], pair: tuple[tuple[str, str], ...]) -> str:
    figure, panels = charts.new_figure(len(pair))
    for axes, (name, units) in zip(panels, pair, strict=True):
        bands = [(index, each.series[name]) for index, each in enumerate(scenarios)]
        lines = _draw_bands(axes, bands, first_year=int(units == FLUX_UNITS))
        charts.label_axes(axes, name, units)
    charts.add_legend(panels[-1], lines, [each.name for each in scenarios])
    caption = (
        f"{pair[0][0]}, and {pair[1][0]}: the mean of the replicates, ± one standard deviation."
    )
    return page.figure(charts.png_of(figure), caption)


def _paired(first: _Results, other: _Results, name: str) -> Floats:
    """Each replicate less the first scenario's with the same seed, over the years of both."""
    _, ours, theirs = np.intersect1d(other.replicates, first.replicates, return_indices=True)
    years = min(each.series[name].shape[1] for each in (first, other))
    return other.series[name][ours, :years] - first.series[name][theirs, :years]


def _differences(scenarios: list[_Results]) -> list[str]:
    first = scenarios[0]
    others = {
        index: each
        for index, each in enumerate(scenarios)
        if index and set(each.replicates) & set(first.replicates)
    }
    figure, panels = charts.new_figure(2)
    for axes, (name, units) in zip(panels, _PANELS[0], strict=True):
        bands = [(index, _paired(first, each, name)) for index, each in others.items()]
        lines = _draw_bands(axes, bands, first_year=0)
        axes.axhline(0, color="#555555", linewidth=0.8)
        charts.label_axes(axes, f"Difference in {name.lower()}", units)
    charts.add_legend(panels[-1], lines, [each.name for each in others.values()])
    rows = []
    for each in others.values():
        difference = _paired(first, each, "All carbon")
        megatonnes = megatonnes_of_co2(difference[:, -1] / TONNES_PER_HECTARE, each.area)
        in_all = _with_spread(megatonnes, of_mean=True) if each.area == first.area else "other area"
        per_hectare = _with_spread(difference[:, -1], of_mean=True)
        rows.append([each.name, len(difference), difference.shape[1] - 1, per_hectare, in_all])
    caption = "Replicates with the same seed are paired. Bands are ± one standard deviation."
    return [
        page.table(["Scenario", "Pairs", "Year", "All carbon, t C/ha", "Mt CO2e"], rows),
        page.paragraph("Mean differences ± their standard errors."),
        page.figure(charts.png_of(figure), caption),
    ]

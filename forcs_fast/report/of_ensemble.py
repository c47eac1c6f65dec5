"""The report of an ensemble: each scenario's mean and spread, and its difference from the first."""

import logging
from typing import Any

import numpy as np

from forcs_fast.errors import InputError
from forcs_fast.report import charts, page
from forcs_fast.report.comparison import Results, cautions, differences, gather, shared_years
from forcs_fast.report.of_run import FLUX_UNITS, describe_parent
from forcs_fast.results.ensemble_members import read_members
from forcs_fast.results.folder.output_folder import OutputFolder
from forcs_fast.results.reading import as_input_error
from forcs_fast.scenario import paths
from forcs_kernels.support.arrays import Floats

_PANELS = (
    (("All carbon", "t C/ha"), ("Live carbon", "t C/ha")),
    (("NPP", FLUX_UNITS), ("Rh", FLUX_UNITS)),
    (("NBP", FLUX_UNITS), ("To products", FLUX_UNITS)),
)

logger = logging.getLogger("forcs_fast")


def ensemble_page(folder: OutputFolder) -> str:
    members = read_members(folder)
    finished = [member for member in members if member.is_complete(folder.path)]
    if not finished:
        raise InputError(f"{folder.path}: no member has finished, so there is no report")
    scenarios = gather(folder, finished)
    with as_input_error(folder.path / finished[0].folder / paths.MANIFEST):
        manifest = OutputFolder(folder.path / finished[0].folder).read_manifest()
        version, parent = manifest["version"], manifest["options"]["start_from"]
    extent = f"{len(finished)} runs of {len(scenarios)} scenarios"
    parts = [page.paragraph(f"{extent}, by forcs-fast {version}.")]
    if parent:
        parts.append(describe_parent(parent, scenarios[0].years[0]))
    if unfinished := len(members) - len(finished):
        parts.append(page.notice(f"{unfinished} unfinished members are left out."))
    for caution in cautions(scenarios):
        logger.warning(caution)
        parts.append(page.notice(f"{caution}."))
    parts += [page.heading("Mean and spread"), _summary(scenarios)]
    if (years := shared_years(*scenarios)) and any(each.years != years for each in scenarios):
        parts.append(page.paragraph("Over the years that all scenarios share:"))
        parts.append(_summary([each.during(years) for each in scenarios]))
    legend = "Stocks are all carbon. Means ± standard deviations over replicates."
    parts += [page.paragraph(legend), *(_chart(scenarios, pair) for pair in _PANELS)]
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


def _spread(values: Floats) -> Floats:
    return values.std(axis=0, ddof=1) if len(values) > 1 else np.zeros(values.shape[1:])


def _with_spread(values: Floats, *, signed: bool = False, of_mean: bool = False) -> str:
    """The mean with the standard deviation, or with its own standard error."""
    values = values.round(9) + 0.0  # equal values must show no spread
    mean = page.number(float(values.mean()), signed=signed or of_mean)
    spread = float(_spread(values - values[0])) / (np.sqrt(len(values)) if of_mean else 1)
    return f"{mean} ± {page.number(spread)}" if len(values) > 1 else mean


def _summary(scenarios: list[Results]) -> str:
    rows = []
    for each in scenarios:
        stocks, steps = each.series["All carbon"], max(1, len(each.years) - 1)
        means = [each.series[name][:, 1:].sum(axis=1) / steps for name in ("NBP", "To products")]
        at_end = map(_with_spread, (stocks[:, -1], each.megatonnes(stocks[:, -1])))
        change = _with_spread(stocks[:, -1] - stocks[:, 0], signed=True)
        years = f"{each.years[0]} to {each.years[-1]}"
        rows.append([each.name, len(stocks), years, *at_end, change, *map(_with_spread, means)])
    header = ["Scenario", "Runs", "Years", "Last year\nt C/ha", "Last year\nMt CO2e"]
    header += ["Change\nt C/ha", f"Mean NBP\n{FLUX_UNITS}", f"To products\n{FLUX_UNITS}"]
    return page.table(header, rows)


def _draw_bands(axes: Any, scenarios: dict[int, Results], name: str, units: str) -> list[Any]:
    lines, skipped = [], int(units == FLUX_UNITS)  # the first year's fluxes are not their own
    for index, each in scenarios.items():
        years, values = np.array(each.years[skipped:]), each.series[name][:, skipped:]
        mean, spread, style = values.mean(axis=0), _spread(values), charts.style_of(index)
        axes.fill_between(
            years, mean - spread, mean + spread, color=style["color"], alpha=0.2, lw=0
        )
        lines += axes.plot(years, mean, marker="o" if len(years) == 1 else None, **style)
    return lines


def _chart(scenarios: list[Results], pair: tuple[tuple[str, str], ...]) -> str:
    figure, panels = charts.new_figure(len(pair))
    for axes, (name, units) in zip(panels, pair, strict=True):
        lines = _draw_bands(axes, dict(enumerate(scenarios)), name, units)
        charts.label_axes(axes, name, units)
    charts.add_legend(panels[-1], lines, [each.name for each in scenarios])
    shown = ", and ".join(name for name, _ in pair)
    caption = f"{shown}: the mean of the replicates, ± one standard deviation."
    return page.figure(charts.png_of(figure), caption)


def _differences(scenarios: list[Results]) -> list[str]:
    others = differences(scenarios)
    figure, panels = charts.new_figure(2)
    for axes, (name, units) in zip(panels, _PANELS[0], strict=True):
        lines = _draw_bands(axes, others, name, units)
        axes.axhline(0, color="#555555", linewidth=0.8)
        charts.label_axes(axes, f"Difference in {name.lower()}", units)
    charts.add_legend(panels[-1], lines, [each.name for each in others.values()])
    rows = []
    for each in others.values():
        stocks = each.series["All carbon"]
        amounts = {"t C/ha": stocks}
        if each.area == scenarios[0].area:
            amounts["Mt CO2e"] = each.megatonnes(stocks)
        for units, values in amounts.items():
            columns = (values[:, -1], values[:, 0], values[:, -1] - values[:, 0])
            figures = [_with_spread(column, of_mean=True) for column in columns]
            rows.append([each.name, len(stocks), each.years[-1], units, *figures])
    header = ["Scenario", "Pairs", "Last year", "All carbon", "Difference\nin the last year"]
    header += [f"Difference\nat year {scenarios[0].years[0]}", "Difference\nin change"]
    caption = "Replicates with the same seed are paired. Bands are ± one standard deviation."
    return [
        page.table(header, rows),
        page.paragraph(
            "Mean differences ± their standard errors. The difference in change is the last "
            "year's less the first's. Landscapes of different areas are compared only per hectare."
        ),
        page.figure(charts.png_of(figure), caption),
    ]

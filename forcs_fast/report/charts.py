"""Charts in colours that colour-blind readers can tell apart, backed by line styles."""

import io
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from forcs_kernels.support.arrays import Floats

# Okabe and Ito's palette.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000")
_LINE_STYLES = ("-", "--", ":", "-.")
_WIDTH = 10.0  # inches
_MOST_PIXELS_A_SIDE = 1200


def new_figure(panels: int = 1, height: float = 3.4) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(1, panels, squeeze=False)[0])


def png_of(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables have the name in full
        figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()


def style_of(index: int) -> dict[str, str]:
    style = _LINE_STYLES[index // len(COLOURS) % len(_LINE_STYLES)]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": style}


def label_axes(axes: Any, title: str, units: str) -> None:
    axes.set(xlabel="Year", ylabel=units)
    axes.set_title(title, loc="left")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], nbins=6))
    axes.ticklabel_format(useOffset=False)  # or a late branch's years would count from 0
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e2e2e2")
    axes.set_axisbelow(True)
    axes.margins(x=0)


def add_legend(axes: Any, handles: list[Any], names: list[str]) -> None:
    shown = [name if len(name) <= 32 else name[:31] + "…" for name in names]
    legend = axes.legend(
        handles, shown, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9,
        ncols=1 + (len(names) > 12),
    )  # fmt: skip
    for text in legend.get_texts():
        text.set_parse_math(False)  # a name with dollar signs is not a formula


def draw_lines(
    axes: Any, years: Floats, series: Mapping[str, Floats], title: str, units: str
) -> None:
    marker = "o" if len(years) == 1 else None
    lines = [
        axes.plot(years, values, marker=marker, **style_of(index))[0]
        for index, values in enumerate(series.values())
    ]
    label_axes(axes, title, units)
    if len(series) > 1:
        add_legend(axes, lines, list(series))


def draw_stack(
    axes: Any, years: Floats, series: Mapping[str, Floats], title: str, units: str
) -> None:
    """The first series lies at the bottom."""
    colours = _fill_colours(len(series))
    areas = axes.stackplot(
        years, *series.values(), colors=colours, edgecolor="white", linewidth=0.4
    )
    label_axes(axes, title, units)
    add_legend(axes, areas[::-1], list(series)[::-1])


def draw_amounts(axes: Any, series: Mapping[str, Floats], title: str, units: str) -> None:
    """What `draw_stack` shows, for a single year."""
    amounts = [values[0] for values in series.values()]
    bars = axes.barh(list(series), amounts, color=_fill_colours(len(series)))
    axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.set(xlabel=units)
    axes.set_title(title, loc="left")
    axes.spines[["top", "right"]].set_visible(False)


def _fill_colours(count: int) -> list[str]:
    return [style_of(index)["color"].replace("#000000", "#999999") for index in range(count)]


def draw_bars(
    axes: Any, years: Floats, series: Mapping[str, Floats], title: str, units: str
) -> None:
    edges, below, bars = np.append(years, years[-1] + 1) - 0.5, np.zeros(len(years)), []
    for index, values in enumerate(series.values()):
        colour = style_of(index)["color"]
        bars.append(axes.stairs(below + values, edges, baseline=below, fill=True, color=colour))
        below = below + values
    label_axes(axes, title, units)
    if bars:
        add_legend(axes, bars, list(series))
    else:
        axes.text(0.5, 0.5, "None", transform=axes.transAxes, ha="center")


def carbon_maps(first: tuple[int, Floats], last: tuple[int, Floats]) -> bytes:
    """Two years' maps on one scale, and their difference. In t C/ha."""
    stride = -(-max(first[1].shape) // _MOST_PIXELS_A_SIDE)
    before, after = (image[::stride, ::stride] for _, image in (first, last))
    figure, panels = new_figure(3, height=1.3 + 3.2 * min(1.5, len(before) / before.shape[1]))
    low, high = np.nanpercentile([first[1], last[1]], [0.5, 99.5])
    most = float(np.nanpercentile(np.abs(last[1] - first[1]), 99.5)) or 1.0
    for axes, image, title, colours, (least, greatest) in (
        (panels[0], before, f"Year {first[0]}", "viridis", (low, high)),
        (panels[1], after, f"Year {last[0]}", "viridis", (low, high)),
        (panels[2], after - before, "Change", "BrBG", (-most, most)),
    ):
        drawn = axes.imshow(image, cmap=colours, vmin=least, vmax=greatest, interpolation="nearest")
        axes.set(xticks=[], yticks=[], facecolor="#a8a8a8")
        axes.set_title(title, loc="left")
        figure.colorbar(drawn, ax=axes, location="bottom", label="t C/ha", extend="both", pad=0.02)
    return png_of(figure)

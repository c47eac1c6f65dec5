"""The benchmark's chart. Importing this needs matplotlib."""

from typing import Any

import numpy as np

from forcs_fast.report import charts
from forcs_fast.study.benchmark.summary import heading, phases_of


def draw(results: dict[str, Any]) -> bytes:
    """A PNG of speed, time by phase and peak memory, with a bar for each thread count."""
    runs = results["runs"]
    figure, (speed, time, memory) = charts.new_figure(3, height=4.0)
    figure.suptitle("\n".join(heading(results)), fontsize=9, parse_math=False)
    labels = [str(run["threads"]) for run in runs]
    for axes, key, scale in (
        (speed, "cell_years_per_second", 1e6),
        (memory, "peak_memory_bytes", 1e9),
    ):
        bars = axes.bar(labels, [run[key] / scale for run in runs], 0.6, color="#8a8a8a")
        axes.bar_label(bars, fmt="%.3g", padding=2, fontsize=8)

    phases, below, stack = [phases_of(run) for run in runs], np.zeros(len(runs)), []
    for index, name in enumerate(phases[0]):
        seconds = [each[name] for each in phases]
        stack.append(time.bar(labels, seconds, 0.6, below, color=charts.style_of(index)["color"]))
        below = below + seconds
    charts.add_legend(time, stack[::-1], list(phases[0])[::-1])

    for axes, title, units in (
        (speed, "Speed of the simulation", "Million cell-years a second"),
        (time, "Time by phase", "Seconds, without compiling"),
        (memory, "Peak memory", "GB"),
    ):
        axes.set(xlabel="Threads", ylabel=units, xlim=(-0.7, len(runs) - 0.3))
        axes.set_ylim(0, 1.1 * axes.dataLim.y1)
        axes.set_title(title, loc="left")
        axes.spines[["top", "right"]].set_visible(False)
    return charts.png_of(figure)

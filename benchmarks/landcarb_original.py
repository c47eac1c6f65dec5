"""The single stand beside a run of the original LANDCARB program.

python benchmarks/landcarb_original.py RUN_FOLDER [FIGURE]

The folder has the run's `parameters`, and its `_stats*.csv` files under `outputs`.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from forcs_fast.growth.landcarb.parameter_folder.reader import load_stand
from forcs_fast.results.reading import Columns
from forcs_fast.study.landcarb_stand.table import grow_stand

FILES = {"LiveC": "LiveMass", "NPP": "ForestNpp", "Ra": "ForestRa", "GPP": "ForestGpp"}
AGES = (10, 20, 30, 50, 100, 150, 200, 300, 400, 500, 700, 1000)
FIRST_AGE = 30  # before it, a year's difference in timing outweighs everything else
PLAIN_INFECTION = "HRShape 1"


def read_original(run: Path) -> Columns:
    """Means over the run's cells, by year."""
    return {
        name: np.loadtxt(run / "outputs" / f"_stats{file}.csv", delimiter=",", skiprows=1)[:, -1]
        for name, file in FILES.items()
    }


def grow_cases(run: Path, years: int) -> dict[str, Columns]:
    """The stand as its parameters say, and with one of them changed."""
    stand = load_stand(run / "parameters")
    changes = {
        "as given": {},
        PLAIN_INFECTION: {"infection_shape": 1.0},
        "no shading": {"shading": False},
    }
    return {
        name: grow_stand(replace(stand, parameters=replace(stand.parameters, **change)), years)
        for name, change in changes.items()
    }


def percent_off(found: Columns, original: Columns, name: str = "LiveC") -> np.ndarray:
    return 100 * (found[name] / np.maximum(1e-9, original[name]) - 1)


def draw(original: Columns, cases: dict[str, Columns], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5.6), layout="constrained")
    (live, gap), (npp, respiration) = panels = figure.subplots(2, 2, sharex=True)
    for panel, name, title in (
        (live, "LiveC", "Live carbon (Mg C/ha)"),
        (npp, "NPP", "NPP (Mg C/ha a year)"),
        (respiration, "Ra", "Autotrophic respiration (Mg C/ha a year)"),
    ):
        panel.plot(original[name], color="black", label="LANDCARB")
        panel.plot(cases["as given"][name], color="#0072b2", label="forcs-fast")
        panel.set(title=title, ylim=(0, None))
    gap.axhspan(-10, 10, color="#eeeeee")
    for case, colour in (("as given", "#0072b2"), (PLAIN_INFECTION, "#e69f00")):
        off = percent_off(cases[case], original)[FIRST_AGE:]
        gap.plot(cases[case]["Time"][FIRST_AGE:], off, color=colour, label=f"forcs-fast, {case}")
    gap.set(title="Live carbon, difference from LANDCARB (%)", ylim=(-15, 15))
    for panel in panels.flat:
        panel.margins(x=0)
        panel.spines[["top", "right"]].set_visible(False)
    for top, bottom in panels.T:
        top.legend(frameon=False)
        bottom.set_xlabel("Stand age (years)")
    figure.savefig(path, dpi=90, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("run", type=Path)
    parser.add_argument("figure", type=Path, nargs="?")
    arguments = parser.parse_args()
    original = read_original(arguments.run)
    cases = grow_cases(arguments.run, len(original["LiveC"]) - 1)
    ages = [age for age in AGES if age < len(original["LiveC"])]
    found = cases["as given"]
    rows = {"age": ages, "LANDCARB": original["LiveC"][ages], "forcs-fast": found["LiveC"][ages]}
    rows |= {f"{name}, % off": percent_off(found, original, name)[ages] for name in FILES}
    for label, values in rows.items():
        print(f"{label:14}", *(f"{value:7.1f}" for value in values))
    for name, columns in cases.items():
        off = percent_off(columns, original)[FIRST_AGE:]
        outside = FIRST_AGE + np.flatnonzero(np.abs(off) > 10)
        span = f", from age {outside[0]} to {outside[-1]}" if len(outside) else ""
        print(f"{name}: {off.min():+.1f}% to {off.max():+.1f}%; {len(outside)} years outside{span}")
    if arguments.figure:
        draw(original, cases, arguments.figure)


if __name__ == "__main__":
    main()

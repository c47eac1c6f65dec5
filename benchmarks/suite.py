"""All the speed and memory figures of docs/performance.md, measured side by side in one run.

    python benchmarks/suite.py LANDSCAPES [--landis COMMAND] [--only PART ...] [-o DIR]

LANDSCAPES holds boreal/, montmorency/, mixedwood/ and cote-nord/. COMMAND runs LANDIS-II 7 with
ForCS 3.1: it gets `scenario.txt` as its argument, in a copy of the scenario's folder. Prints
Markdown, and writes it to DIR with a chart. Leave the machine otherwise idle.
"""

import argparse
import importlib.util
import logging
import platform
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import api_runs
import kernel_peers
import tiling
from forcs_fast.engine.workers import available_cores
from forcs_fast.report import charts
from measuring import FORCS_FAST, Run, edited_copy, time_process, time_run

_YEARS = {"boreal": 100, "montmorency": 100, "mixedwood": 20}
_SPARSE = 1000  # years between logs
_TWO = ("--threads", 2, "--seed", 1)
_QUIET = ("--tables", "none", "--no-maps")


def table(header: str, rows: list[list[object]]) -> str:
    lines = [header.split(" | "), ["---", *["--:"] * header.count(" | ")], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


@dataclass
class Suite:
    """Each public method is a part, and yields blocks of Markdown."""

    landscapes: Path
    landis: list[str]
    speeds: dict[str, dict[str, float]] = field(default_factory=dict)
    phases: dict[str, Run] = field(default_factory=dict)

    def simulation(self) -> Iterator[str]:
        rows, whole = [], []
        for name, years in _YEARS.items():
            with edited_copy(self.landscapes / name, years, _SPARSE) as folder:
                ours = self.phases[name] = time_run(folder, *_TWO, *_QUIET, repeats=5)
                compat = time_run(folder, *_TWO, *_QUIET, "--compat", "3.1", repeats=5)
                alike = time_run(folder, *_TWO, "--compat", "3.1", repeats=3)
                mapped = time_run(folder, *_TWO, "--tables", "none", repeats=3)
                theirs, process = self._time_landis(folder, years)
            written = alike.simulate + alike.manifest["seconds"]["write"]
            speeds = {
                "ForCS 3.1": ours.cell_years / theirs,
                "forcs-fast": ours.cell_years / ours.simulate,
            }
            self.speeds[name] = speeds
            rates = (*speeds.values(), ours.cohort_years / ours.simulate)
            ratios = (theirs / ours.simulate, theirs / compat.simulate, theirs / written)
            rows.append(
                [f"`{name}`, {years} years", *(f"{each:,.0f}" for each in (*rates, *ratios))]
            )
            whole.append(_whole(f"`{name}`, no tables", process, mapped))
        with edited_copy(self.landscapes / "boreal", 100, 1) as folder:
            logged = time_run(folder, *_TWO, repeats=3)
            size = f"{logged.output_bytes / 1e9:.1f} GB"
            whole.append(
                _whole(
                    f"`boreal`, all six logs yearly ({size})",
                    self._time_landis(folder, 100)[1],
                    logged,
                )
            )
        yield table(
            "Simulation | ForCS 3.1, cell-years/s | forcs-fast, cell-years/s | cohort-years/s | "
            "Ratio"
            " | With --compat 3.1 | And with its writing",
            rows,
        )
        yield table("Whole process | ForCS 3.1, s | forcs-fast, s | Ratio", whole)

    def kernels(self) -> Iterator[str]:
        rows: list[list[object]] = []
        for name in _YEARS:
            found = kernel_peers.against_scalar(self.landscapes / name, years=_YEARS[name] // 5)
            agreement = f"{found['share_of_cohorts_differing']:.0%} of cohorts differ"
            rows.append(
                _versus(
                    f"Growth and decay of a cohort, `{name}`; scalar", found, "scalar_ns", agreement
                )
            )
        if importlib.util.find_spec("libcbm"):
            found = kernel_peers.against_libcbm()
            agreement = f"within {found['difference']:.0e}"
            rows.append(_versus("Decay of a stand; libcbm", found, "libcbm_ns", agreement))
            rows.append(
                _versus("The same, as one matrix", found, "libcbm_one_matrix_ns", agreement)
            )
        yield table("One year, one thread | Peer, ns | Kernel, ns | Ratio | Agreement", rows)
        counts = kernel_peers.vector_instructions()
        yield "Packed multiply-adds in growth's assembly: " + ", ".join(
            f"{n} {kind}" for kind, n in counts.items() if n
        )
        found = kernel_peers.against_bandwidth(self.landscapes / "cote-nord")
        yield (
            f"One thread reads and writes {found['bytes_per_second'] / 1e9:.0f} GB/s, so streaming "
            f"`cote-nord`'s {found['state_bytes'] / 1e6:.0f} MB of state takes "
            f"{1e3 * found['streaming_seconds']:.0f} ms. Its growth and decay take "
            f"{1e3 * found['step_seconds']:.0f} ms, "
            f"{found['step_seconds'] / found['streaming_seconds']:.0f} times that."
        )

    def threads(self) -> Iterator[str]:
        arguments = (self.landscapes / "mixedwood", *_QUIET, "--seed", 1, "--threads")
        pairs = [[time_run(*arguments, count).simulate for count in (1, 2)] for _ in range(3)]
        one, two = sorted(pairs, key=lambda pair: pair[0] / pair[1])[1]
        times = f"{one:.1f} s on one thread and {two:.1f} s on two"
        yield f"`mixedwood`, 100 years: {times}, {one / two:.2f} times."

    def million(self) -> Iterator[str]:
        folder, rows = self.landscapes / "cote-nord", []
        for label, options in {
            "No extensions, tables or maps": ("--no-extensions", *_QUIET),
            "All extensions, no tables or maps": _QUIET,
            "All extensions, with their maps": ("--tables", "none"),
        }.items():
            run = time_run(folder, *_TWO, *options)
            rows.append([label, *_cost(run)])
            if options == _QUIET:
                self.phases["cote-nord"] = run
        yield table(
            "`cote-nord`, 100 years | Process, s | Simulation, s | Peak, GB | Bytes a cell", rows
        )
        manifest = self.phases["cote-nord"].manifest
        seconds = {
            **manifest["simulate_seconds"],
            **{x: manifest["seconds"][x] for x in ("initialise", "write")},
        }
        serial = manifest["serial_seconds"]
        # On one thread, the parallel part would take as long as it does on all of them together.
        work = {name: serial[name] + 2 * (value - serial[name]) for name, value in seconds.items()}
        seconds["All"], serial["All"], work["All"] = (
            sum(x.values()) for x in (seconds, serial, work)
        )
        yield table(
            "`cote-nord`, phase | Seconds | Serial seconds | Serial share of the phase's work | "
            "Of the run's",
            [
                [
                    name,
                    f"{value:.2f}",
                    f"{serial[name]:.2f}",
                    f"{serial[name] / work[name]:.1%}",
                    f"{serial[name] / work['All']:.1%}",
                ]
                for name, value in seconds.items()
            ],
        )

    def scale(self) -> Iterator[str]:
        runs = []
        for copies in (1, 10):
            with tempfile.TemporaryDirectory() as name:
                tiling.tile(self.landscapes / "cote-nord", Path(name), copies)
                runs.append(
                    time_run(
                        Path(name), *_TWO, *_QUIET, "--years", 10, repeats=3 if copies == 1 else 1
                    )
                )
        small, large = ([x.process.seconds, x.simulate, x.process.peak_bytes] for x in runs)
        ratios = [f"{after / before:.1f}" for before, after in zip(small, large, strict=True)]
        rows = [[f"{run.manifest['cells']:,} cells", *_cost(run)] for run in runs]
        header = (
            "`cote-nord` tiled, 10 years | Process, s | Simulation, s | Peak, GB | Bytes a cell"
        )
        yield table(header, [*rows, ["Ratio", *ratios, ""]])

    def start(self) -> Iterator[str]:
        with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as output:
            arguments = [
                *FORCS_FAST,
                "run",
                self.landscapes / "boreal",
                "-o",
                output,
                "--overwrite",
                "--years",
                15,
            ]
            first, second = (
                time_process(arguments, extra={"NUMBA_CACHE_DIR": cache}) for _ in range(2)
            )
        helped = time_process([sys.executable, "-X", "importtime", "-m", "forcs_fast", "--help"])
        checked = time_process([*FORCS_FAST, "check", self.landscapes / "cote-nord"])
        numba = "imports" if any("numba" in line for _, line in helped.lines) else "does not import"
        yield table(
            "Start-up | Seconds",
            [
                [
                    "First run, compiling: `boreal`, 15 years, all extensions and logs",
                    f"{first.seconds:.1f}",
                ],
                ["The same again", f"{second.seconds:.1f}"],
                ["`check` on `cote-nord`", f"{checked.seconds:.1f}"],
                [f"`--help`, which {numba} numba", f"{helped.seconds:.1f}"],
            ],
        )

    def spinup(self) -> Iterator[str]:
        rows: list[list[object]] = []
        for method in ("exact", "iterate"):
            process = time_process(
                [sys.executable, Path(__file__).with_name("million_spinups.py"), method]
            )
            rows.append(
                [f"`{method}`", process.lines[-1][1].split()[0], f"{process.peak_bytes / 1e9:.1f}"]
            )
        yield table("Spin-up of a million distinct pairs | Seconds | Peak, GB", rows)
        rate = api_runs.runs_per_second()
        yield f"Through the API, one cell for 200 years: {rate:.0f} runs a second."

    def _time_landis(self, folder: Path, years: int) -> tuple[float, float]:
        """Seconds of simulation, judged without year 1 and its full logs, and of the process."""
        if not self.landis:
            return float("nan"), float("nan")
        process = time_process([*self.landis, "scenario.txt"], folder)
        year_two = next(at for at, line in process.lines if re.match(r"Current time: 2\b", line))
        return (process.seconds - year_two) * years / (years - 1), process.seconds


def _whole(label: str, theirs: float, ours: Run) -> list[object]:
    return [
        label,
        f"{theirs:.0f}",
        f"{ours.process.seconds:.1f}",
        f"{theirs / ours.process.seconds:.0f}",
    ]


def _versus(label: str, found: dict[str, float], peer: str, agreement: str) -> list[object]:
    figures = (found[peer], found["kernel_ns"], found[peer] / found["kernel_ns"])
    return [label, *(f"{each:.1f}" for each in figures), agreement]


def _cost(run: Run) -> list[str]:
    peak, seconds = run.process.peak_bytes, run.process.seconds
    return [
        f"{seconds:.1f}",
        f"{run.simulate:.1f}",
        f"{peak / 1e9:.2f}",
        f"{peak / run.manifest['cells']:,.0f}",
    ]


def draw(suite: Suite) -> bytes:
    figure, (left, right) = charts.new_figure(2, height=3.2)
    for index, program in enumerate(("forcs-fast", "ForCS 3.1")):
        places = [place + 0.38 * index - 0.19 for place in range(len(suite.speeds))]
        rates = [speeds[program] for speeds in suite.speeds.values()]
        left.barh(places, rates, 0.36, label=program, color=charts.COLOURS[index])
    left.set(xscale="log", xlim=(1e3, None), xlabel="Cell-years per second")
    left.set_yticks(range(len(suite.speeds)), list(suite.speeds))
    before = [0.0] * len(suite.phases)
    names = dict.fromkeys(
        x for run in suite.phases.values() for x in reversed(run.manifest["simulate_seconds"])
    )
    for name, colour in zip(names, charts.COLOURS, strict=False):
        runs = suite.phases.values()
        shares = [
            100 * run.manifest["simulate_seconds"].get(name, 0) / run.simulate for run in runs
        ]
        right.barh(list(suite.phases), shares, left=before, label=name, color=colour)
        before = [sum(pair) for pair in zip(before, shares, strict=True)]
    right.set(xlabel="Per cent of the simulation's time", xlim=(0, 100))
    for axes in (left, right):
        axes.invert_yaxis()
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=8)
    return charts.png_of(figure)


def hardware() -> str:
    about = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", about.read_text()) if about.exists() else None
    processor = model[1] if model else platform.processor()
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{processor}, {available_cores()} cores; {system}"


def main() -> None:
    parts = [name for name, value in vars(Suite).items() if callable(value) and name[0] != "_"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("landscapes", type=Path)
    parser.add_argument("--landis", type=shlex.split, default=[], metavar="COMMAND")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("-o", "--output", type=Path, default=Path("forcs-output/benchmarks"))
    arguments = parser.parse_args()
    logging.getLogger("forcs_fast").setLevel(logging.ERROR)
    suite = Suite(arguments.landscapes.absolute(), arguments.landis)
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in ("boreal", "cote-nord"):  # so that no figure includes compiling
        time_run(
            suite.landscapes / name, "--years", 15 if name == "boreal" else 2, "--tables", "none"
        )
    with (arguments.output / "performance.md").open("w", encoding="utf-8") as file:
        print(hardware(), end="\n\n", file=file)
        for part in arguments.only:
            for block in getattr(suite, part)():
                for stream in (sys.stdout, file):
                    print(block, end="\n\n", file=stream, flush=True)
    if suite.speeds:
        (arguments.output / "performance.png").write_bytes(draw(suite))


if __name__ == "__main__":
    main()

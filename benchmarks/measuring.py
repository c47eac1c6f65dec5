"""Timing whole processes and functions. Needs Linux or macOS."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

FORCS_FAST = (sys.executable, "-m", "forcs_fast")
_PEAK_UNIT = 1 if sys.platform == "darwin" else 1024  # bytes, of ru_maxrss
# A child's peak memory starts at its parent's, so a small process stands between the two.
_LAUNCHER = """import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print(f"\\n{resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss}")
sys.exit(bool(status))
"""


@dataclass(frozen=True)
class Process:
    seconds: float
    peak_bytes: float
    lines: list[tuple[float, str]]  # its output, with the second at which each line came


@dataclass(frozen=True)
class Run:
    process: Process
    manifest: dict[str, Any]
    cohort_years: float
    max_residual: float
    output_bytes: int

    @property
    def simulate(self) -> float:
        return self.manifest["seconds"]["simulate"]

    @property
    def cell_years(self) -> int:
        return self.manifest["cells"] * self.manifest["year"]


def time_process(
    arguments: Sequence[object], folder: Path | None = None, extra: Mapping[str, str] | None = None
) -> Process:
    """`extra` is added to the environment."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, arguments)],
        cwd=folder,
        env={**os.environ, **(extra or {})},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        lines = [(time.perf_counter() - started, line) for line in process.stdout or ()]
    if process.returncode:
        raise SystemExit(f"{arguments} failed:\n" + "".join(line for _, line in lines[-20:]))
    seconds, peak = lines.pop()
    return Process(seconds, int(peak) * _PEAK_UNIT, [each for each in lines if each[1].strip()])


def time_run(scenario: Path, *options: object, repeats: int = 1) -> Run:
    """`forcs-fast run` in a process of its own: of `repeats`, the one of median length."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as name:
            output = Path(name)
            process = time_process([*FORCS_FAST, "run", scenario, "-o", output, *options])
            species, totals = (
                np.genfromtxt(output / table, delimiter=",", names=True, ndmin=1)
                for table in ("totals_by_species.csv", "totals.csv")
            )
            runs.append(
                Run(
                    process,
                    json.loads((output / "run.json").read_text()),
                    species["cohorts"][species["Time"] > 0].sum(),
                    totals["MaxResidual"].max(),
                    sum(path.stat().st_size for path in output.rglob("*") if path.is_file()),
                )
            )
    return sorted(runs, key=lambda run: run.process.seconds)[repeats // 2]


def best_seconds(task: Callable[[], object], repeats: int = 7) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        task()
        times.append(time.perf_counter() - started)
    return min(times)


@contextmanager
def edited_copy(scenario: Path, years: int, log_interval: int) -> Iterator[Path]:
    """A scenario folder with another duration, and another interval for ForCS's four logs."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for path in scenario.iterdir():
            shutil.copyfile(path, folder / path.name)
        for path in folder.glob("*.txt"):
            text = re.sub(rb"(?m)^Duration\s+\d+", b"Duration %d" % years, path.read_bytes())
            intervals = rb"(?m)^(ForCSOutput.*\n(?:\s*(?:>>.*)?\n)*)\s*\d+\s+\d+\s+\d+\s+\d+"
            path.write_bytes(re.sub(intervals, rb"\1" + b" %d" % log_interval * 4, text))
        yield folder

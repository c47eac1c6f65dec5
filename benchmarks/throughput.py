"""Cell-years and cohort-years per second, and peak memory, for one scenario.

python benchmarks/throughput.py SCENARIO [options of forcs-fast run]
"""

import sys
from pathlib import Path

from measuring import Run, time_run


def describe(run: Run) -> str:
    manifest, peak = run.manifest, run.process.peak_bytes
    phases = {**manifest["seconds"], **manifest["simulate_seconds"]}
    return "\n".join(
        [
            f"{manifest['cells']:,} cells, {manifest['year']} years, {manifest['threads']} threads",
            f"{run.cell_years / run.simulate:,.0f} cell-years per second",
            f"{run.cohort_years / run.simulate:,.0f} cohort-years per second",
            f"Peak memory {peak / 1e9:.2f} GB, or {peak / manifest['cells']:,.0f} bytes a cell",
            f"Whole process {run.process.seconds:.2f} s; MaxResidual {run.max_residual:.1e} g C/m²",
            "Seconds: " + ", ".join(f"{name} {value:.3f}" for name, value in phases.items()),
            "Of those, serial: "
            + ", ".join(
                f"{name} {value:.3f}" for name, value in manifest["serial_seconds"].items()
            ),
        ]
    )


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        raise SystemExit(__doc__)
    print(describe(time_run(Path(sys.argv[1]), "--tables", "none", "--no-maps", *sys.argv[2:])))

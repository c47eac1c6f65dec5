"""`forcs-fast map`, and the options that make the same maps during a run."""

from pathlib import Path
from typing import Annotated

import typer

from forcs_fast.cli.messages import reporting

_EXAMPLES = "SoilC, NBP, Slow_B, Biomass_<species>, StandAge and so on; a wrong name lists all."

Variables = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="VARIABLE", help=f"Map it in DIR/maps: {_EXAMPLES}"),
]
Every = Annotated[
    int | None,
    typer.Option("--map-every", metavar="N", help="--map every N years, besides the last."),
]


def map_run(
    folder: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="The output folder of a run.")],
    variables: Annotated[list[str], typer.Argument(metavar="VARIABLE...", help=_EXAMPLES)],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="In place of RUN_DIR/maps.")
    ] = None,
    scenario: Annotated[Path | None, typer.Option(help="The scenario, if it is asked for.")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace other maps of the same names.")
    ] = False,
) -> None:
    """Write GeoTIFF maps of a run's last year, and print their paths."""
    with reporting():
        from forcs_fast.runs.mapping import write_maps

        for path in write_maps(folder, variables, output, scenario, overwrite):
            print(path.absolute())

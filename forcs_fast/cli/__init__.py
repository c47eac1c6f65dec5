"""The `forcs-fast` command. Commands import what they need, so that `--help` needs no numba."""

from forcs_fast.cli.commands import app


def main() -> None:
    app(prog_name="forcs-fast")

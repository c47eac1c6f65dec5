"""What the parameters of every growth model, and of every extension, have in common."""

from dataclasses import dataclass
from typing import ClassVar

from forcs_fast.scenario.outputs import LogFile
from forcs_kernels.state.layout import Kind
from forcs_kernels.support.arrays import Integers


@dataclass(frozen=True, kw_only=True, eq=False)
class Extension:
    """An extension's checked parameters. Reading them must call no kernel."""

    timestep: int
    kinds: tuple[Kind, ...] = ()  # the disturbances that it causes; none for an output
    maps: tuple[str, ...] = ()  # every template that it writes, from `output_path`
    logs: tuple[LogFile, ...] = ()
    severities: tuple[int, ...] = ()  # that its fires can have
    prescriptions: tuple[str, ...] = ()  # that its harvests use
    planted: tuple[tuple[int, Integers], ...] = ()  # each species, and the ecoregions it may go to
    name: str = ""  # these two are set by the scenario's reader
    digest: str = ""


class GrowthParameters:
    """What a growth model needs beyond `Parameters` and `Species`, and which of those it lacks."""

    name: ClassVar[str]
    unused: ClassVar[tuple[str, ...]] = ()  # the parameters and traits without effect on it
    has_compat: ClassVar[bool] = False
    cell_bytes: ClassVar[int] = 0  # of its own state

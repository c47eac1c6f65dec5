"""The options of a run. Importing this needs no numba."""

from dataclasses import dataclass

from forcs_fast.scenario import limits
from forcs_fast.scenario.compat import switches
from forcs_fast.scenario.parameters import check_choice, check_flag

TABLE_FORMATS = ("csv", "parquet", "hdf5", "none")
SPINUP_METHODS = ("iterate", "exact")
DEFAULT_FOLDER = "forcs-output"


@dataclass(frozen=True, kw_only=True)
class Options:
    """As `run.json` records them. `run` describes each."""

    years: int | None = None
    seed: int | None = None
    threads: int | None = None
    compat: str | None = None
    tables: str = "csv"
    maps: bool = True
    extensions: bool = True
    checkpoint_every: int | None = None
    start_from: str | None = None
    spinup: str = "iterate"

    def __post_init__(self) -> None:
        for name, valid in (
            ("years", limits.DURATION),
            ("seed", limits.SEED),
            ("threads", limits.THREADS),
            ("checkpoint_every", limits.INTERVAL),
        ):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, valid.check_one(name.replace("_", "-"), value))
        for name in ("maps", "extensions"):
            object.__setattr__(self, name, check_flag(name, getattr(self, name)))
        switches(self.compat)
        check_choice("tables", self.tables, TABLE_FORMATS)
        check_choice("spinup", self.spinup, SPINUP_METHODS)

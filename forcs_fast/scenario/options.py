"""The options of a run. Importing this needs no numba."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from forcs_fast.errors import InputError
from forcs_fast.scenario import limits
from forcs_fast.scenario.change import Change, checked_changes, effective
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
    # An option that a release did not have is None unless it is given.
    map_variables: tuple[str, ...] | None = None
    map_every: int | None = None
    changes: tuple[Change, ...] | None = None  # of a member of a sweep

    def __post_init__(self) -> None:
        for name, valid in (
            ("years", limits.DURATION),
            ("seed", limits.SEED),
            ("threads", limits.THREADS),
            ("checkpoint_every", limits.INTERVAL),
            ("map_every", limits.INTERVAL),
        ):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, valid.check_one(name.replace("_", "-"), value))
        for name in ("maps", "extensions"):
            object.__setattr__(self, name, check_flag(name, getattr(self, name)))
        object.__setattr__(self, "map_variables", _names(self.map_variables) or None)
        object.__setattr__(self, "changes", effective(checked_changes(self.changes)) or None)
        if self.map_every and not self.map_variables:
            raise InputError("--map-every has no effect without --map, which names a variable")
        switches(self.compat)
        check_choice("tables", self.tables, TABLE_FORMATS)
        check_choice("spinup", self.spinup, SPINUP_METHODS)

    def as_recorded(self) -> dict[str, Any]:
        """As they are read back from JSON, which has lists for tuples."""
        return json.loads(json.dumps(asdict(self)))


def _names(given: Any) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else () if given is None else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"map_variables: expected a list of names, found {given!r}")
    return tuple(names)

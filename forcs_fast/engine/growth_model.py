"""What a growth model must do. Dead pools, transfers, writers and checkpoints are shared."""

from typing import Protocol

from forcs_fast.engine.soil_spinup import SpinUp
from forcs_kernels.carbon.transfers import Disturbance
from forcs_kernels.state.layout import Rows
from forcs_kernels.support.arrays import Integers, Records


class GrowthModel(Protocol):
    """The live side of one simulation.

    It keeps `state.arrays.cohorts` as disturbances should see them, and any other state in
    `state.memory`.
    """

    def spin_up(self, method: str) -> SpinUp:
        """Year 0 of each distinct pair of community and ecoregion. Called before `state.place`."""

    def survey(self, opening: bool) -> None:
        """Prepare a state that was just placed. If `opening`, enter its stocks in the ledger."""

    def regenerate(self, year: int) -> None:
        """Decide this year's recruits, set `state.needs`, and make room."""

    def advance(self, year: int, batches: range, log: Rows, first_log_row: Integers) -> None:
        """Grow the cells of some batches, and end each with `accounting.close_year`."""

    def kill(self, matrices: Records, event: Disturbance) -> None:
        """Take an event's shares from the cohorts, and book them through `transfers`."""

    def cohort_rows(self, first: int, end: int, rows: Rows) -> None:
        """Fill log_BiomassC's rows for cells `first` to `end`: one for each cohort."""

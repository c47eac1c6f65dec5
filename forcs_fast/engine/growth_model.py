"""What a growth model must do. Dead pools, transfers, writers and checkpoints are shared."""

from typing import Protocol

from forcs_fast.engine.soil_spinup import SpinUp
from forcs_fast.engine.totals import Sums
from forcs_kernels.carbon.transfers import Disturbance
from forcs_kernels.state.layout import Rows
from forcs_kernels.support.arrays import Floats, Integers, Records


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
        """Decide this year's recruits, set the state's `needs`, and make room."""

    def advance(self, year: int, batches: range, log: Rows, first_log_row: Integers) -> None:
        """Grow the cells of some batches, and end each block with `accounting.close_block`."""

    def advance_alone(self, last_year: int, sums: Sums) -> int:
        """Take undisturbed years in one call, if the model can. Returns the last year done."""

    def growth_limits(self) -> tuple[Floats, ...]:
        """The year's maximum ANPP and biomass, and establishment, by ecoregion and species.

        A model that has no such limits gives none.
        """

    def kill(self, matrices: Records, event: Disturbance) -> None:
        """Take a disturbance's shares from the cohorts, and book them through `transfers`."""

    def cohort_rows(self, first: int, end: int, rows: Rows) -> None:
        """Fill log_BiomassC's rows for cells `first` to `end`: one for each cohort."""

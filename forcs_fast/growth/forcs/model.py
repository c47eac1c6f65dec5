"""ForCS's growth model: cohorts of whole-number biomass."""

import numpy as np

from forcs_fast.engine.soil_spinup import SpinUp
from forcs_fast.engine.state import SimulationState
from forcs_fast.growth.forcs.arrays import resolve_dispersal
from forcs_fast.growth.forcs.parameters import CohortGrowth
from forcs_fast.growth.forcs.spinup import new_workspace, spin_up_cohorts
from forcs_kernels.carbon.transfers import DISTURBED_CELLS, Disturbance
from forcs_kernels.forcs import killing, parts, regeneration, succession
from forcs_kernels.forcs.growth import Workspace
from forcs_kernels.state.layout import TALLY, Rows
from forcs_kernels.support.arrays import Integers, Records


class Growth:
    """See `GrowthModel`."""

    def __init__(self, _: CohortGrowth, state: SimulationState) -> None:
        self._state = state
        self._dispersal = resolve_dispersal(state.scenario)
        self._key = state.key("regeneration")
        self._workspaces: dict[int, tuple[Workspace, Records]] = {}

    def spin_up(self, method: str) -> SpinUp:
        return spin_up_cohorts(self._state, method)

    def survey(self, opening: bool) -> None:
        state = self._state
        state.workers.run(
            state.batches,
            lambda queue, worker: succession.survey(
                queue, state.arrays, state.model, state.totals, opening, self._workspace(worker)[1]
            ),
        )

    def regenerate(self, year: int) -> None:
        state = self._state
        if year == 1 and state.switches.no_seed_in_first_year:
            # The releases first look for mature cohorts when these grow, or are disturbed.
            state.arrays.mature[state.arrays.sites["pending_count"] == 0] = 0
        batches, draws = state.totals.batch_bounds, (self._dispersal, self._key, year)
        cramped = state.workers.run(
            state.batches,
            lambda queue, _: regeneration.regenerate(
                queue, batches, state.arrays, state.model, *draws, state.needs
            ),
        )
        if any(cramped):
            state.make_room()
            self._workspaces.clear()

    def advance(self, year: int, batches: range, log: Rows, first_log_row: Integers) -> None:
        state = self._state
        arguments = (state.arrays, state.model, state.totals, year, state.needs, log, first_log_row)
        state.workers.run(
            batches.stop,
            lambda queue, worker: succession.advance(queue, *arguments, *self._workspace(worker)),
            batches.start,
        )

    def kill(self, matrices: Records, event: Disturbance) -> None:
        state = self._state
        state.workers.run(
            -(-len(event.cells) // DISTURBED_CELLS),
            lambda queue, worker: killing.kill(
                queue, state.arrays, state.model, matrices, event, self._workspace(worker)[0].visit
            ),
        )

    def cohort_rows(self, first: int, end: int, rows: Rows) -> None:
        parts.cohort_rows(self._state.arrays, self._state.model, first, end, rows)

    def _workspace(self, worker: int) -> tuple[Workspace, Records]:
        if worker not in self._workspaces:
            species = len(self._state.scenario.species)
            items = int(np.diff(self._state.arrays.cohorts.bounds).max())
            self._workspaces[worker] = new_workspace(items, species), np.zeros(species, TALLY)
        return self._workspaces[worker]

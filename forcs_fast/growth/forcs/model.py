"""ForCS's growth model: cohorts of whole-number biomass."""

import numpy as np

from forcs_fast.engine.soil_spinup import SpinUp
from forcs_fast.engine.state import Core
from forcs_fast.growth.forcs.arrays import resolve_dispersal
from forcs_fast.growth.forcs.parameters import CohortGrowth
from forcs_fast.growth.forcs.spinup import new_bench, spin_up_cohorts
from forcs_kernels.carbon.transfers import STRIKE_CELLS, Strike
from forcs_kernels.forcs import killing, parts, regeneration, succession
from forcs_kernels.forcs.growth import Bench
from forcs_kernels.state.layout import TALLY, Rows
from forcs_kernels.support.arrays import Integers, Records


class Growth:
    """See `Vegetation`."""

    def __init__(self, _: CohortGrowth, core: Core) -> None:
        self._core = core
        self._dispersal = resolve_dispersal(core.scenario)
        self._key = core.key("regeneration")
        self._workspaces: dict[int, tuple[Bench, Records]] = {}

    def spin_up(self, method: str) -> SpinUp:
        return spin_up_cohorts(self._core, method)

    def survey(self, opening: bool) -> None:
        core = self._core
        core.workers.run(
            core.batches,
            lambda queue, worker: succession.survey(
                queue, core.state, core.model, core.totals, opening, self._workspace(worker)[1]
            ),
        )

    def regenerate(self, year: int) -> None:
        core = self._core
        if year == 1 and core.switches.no_seed_in_first_year:
            # The releases first look for mature cohorts when these grow, or are disturbed.
            core.state.mature[core.state.sites["pending_count"] == 0] = 0
        batches, draws = core.totals.batch_bounds, (self._dispersal, self._key, year)
        cramped = core.workers.run(
            core.batches,
            lambda queue, _: regeneration.regenerate(
                queue, batches, core.state, core.model, *draws, core.needs
            ),
        )
        if any(cramped):
            core.make_room()
            self._workspaces.clear()

    def advance(self, year: int, batches: range, log: Rows, first_log_row: Integers) -> None:
        core = self._core
        arguments = (core.state, core.model, core.totals, year, core.needs, log, first_log_row)
        core.workers.run(
            batches.stop,
            lambda queue, worker: succession.advance(queue, *arguments, *self._workspace(worker)),
            batches.start,
        )

    def kill(self, matrices: Records, strike: Strike) -> None:
        core = self._core
        core.workers.run(
            -(-len(strike.cells) // STRIKE_CELLS),
            lambda queue, worker: killing.kill(
                queue, core.state, core.model, matrices, strike, self._workspace(worker)[0].visit
            ),
        )

    def cohort_rows(self, first: int, end: int, rows: Rows) -> None:
        parts.cohort_rows(self._core.state, self._core.model, first, end, rows)

    def _workspace(self, worker: int) -> tuple[Bench, Records]:
        if worker not in self._workspaces:
            species = len(self._core.scenario.species)
            items = int(np.diff(self._core.state.cohorts.bounds).max())
            self._workspaces[worker] = new_bench(items, species), np.zeros(species, TALLY)
        return self._workspaces[worker]

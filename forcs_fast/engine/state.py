"""The arrays of one simulation, which the growth model and the disturbances share."""

import zlib

import numpy as np

from forcs_fast.engine import ragged
from forcs_fast.engine.arrays import resolve_forcing, resolve_model
from forcs_fast.engine.ragged import mask_words
from forcs_fast.engine.recorder import Recorder
from forcs_fast.engine.saved_arrays import SavedArrays
from forcs_fast.engine.workers import Workers
from forcs_fast.scenario.compat import switches
from forcs_fast.scenario.scenario import Scenario
from forcs_kernels.forcs.forcing import set_year
from forcs_kernels.state import layout
from forcs_kernels.state.layout import Cohorts, DeadPools, State, Totals
from forcs_kernels.support.arrays import Integers
from forcs_kernels.support.random_numbers import derive_key


class SimulationState:
    arrays: State  # set by `place`

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        compat: str | None,
        workers: Workers,
        memory: SavedArrays,
        oldest: int,
    ) -> None:
        self.scenario = scenario
        self.seed = seed
        self.compat = compat
        self.switches = switches(compat)
        self.workers = workers
        self.memory = memory
        self.model = resolve_model(scenario, self.switches, oldest)
        self.forcing = resolve_forcing(scenario.parameters)
        self.anpp_key = self.key("maximum ANPP")
        self.year = 0  # the last one finished
        self.recorder = Recorder()
        self.pending_used = 0
        batches = ragged.batch_bounds(scenario.grid.cells)
        self.batches = len(batches) - 1
        self.totals = Totals(
            batches,
            np.zeros((self.batches, len(scenario.ecoregions)), layout.ECOREGION_TOTAL),
            np.zeros((self.batches, len(scenario.species)), layout.SPECIES_TOTAL),
        )
        # Per block, the cohorts and the rows of dead pools that this year's step needs.
        self.needs = np.zeros((2, batches[-1]), np.int64)

    def key(self, purpose: str) -> int:
        """The key of the random numbers for one purpose."""
        return derive_key(self.seed, zlib.crc32(purpose.encode()))

    def set_year(self, year: int) -> None:
        """Bring growth limits, establishment and decay rates to `year`."""
        set_year(self.model, self.forcing, year, self.anpp_key)

    def place(self, cohorts: Cohorts, pools: DeadPools, origin: Integers) -> None:
        """Make the state: each cell gets the cohorts and pools of its cell in `origin`."""
        grid, species = self.scenario.grid, len(self.scenario.species)
        self.needs[:] = [ragged.per_block(each.count[origin]) for each in (cohorts, pools)]
        sites = np.zeros(grid.cells, layout.SITE)
        sites["ecoregion"] = grid.ecoregion
        sites["row"], sites["column"] = np.divmod(grid.position, grid.shape[1])
        cohort_room = ragged.room_for_cohorts(self.needs[0])
        pool_room = ragged.room_for_pools(self.needs[1], species)
        self.arrays = State(
            ragged.copy_cohorts(self.workers, cohorts, origin, cohort_room),
            ragged.copy_pools(self.workers, pools, origin, pool_room),
            sites,
            np.zeros((grid.cells, layout.ENTRIES)),
            np.zeros(0, layout.PENDING),
            *(np.zeros((grid.cells, mask_words(species)), np.int64) for _ in range(3)),
        )

    def make_room(self) -> None:
        """Move the cohorts or the pools to larger arrays, if some block `needs` more room."""
        cells = np.arange(self.scenario.grid.cells, dtype=np.int32)
        if (self.needs[0] > np.diff(self.arrays.cohorts.bounds)).any():
            room = ragged.room_for_cohorts(self.needs[0])
            cohorts = ragged.copy_cohorts(self.workers, self.arrays.cohorts, cells, room)
            self.arrays = self.arrays._replace(cohorts=cohorts)
        if (self.needs[1] > np.diff(self.arrays.pools.bounds)).any():
            room = ragged.room_for_pools(self.needs[1], len(self.scenario.species))
            pools = ragged.copy_pools(self.workers, self.arrays.pools, cells, room)
            self.arrays = self.arrays._replace(pools=pools)

    def grow_pending(self, rows: int) -> None:
        """Make room for `rows` pending rows."""
        pending = np.zeros(rows + rows // 4, layout.PENDING)
        pending[: self.pending_used] = self.arrays.pending[: self.pending_used]
        self.arrays = self.arrays._replace(pending=pending)

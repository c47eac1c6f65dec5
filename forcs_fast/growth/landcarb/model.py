"""The live side of one simulation under LANDCARB."""

import math
from functools import cache

import numpy as np

from forcs_fast.engine import ragged, soil_spinup
from forcs_fast.engine.decay_arrays import new_block_tally
from forcs_fast.engine.soil_spinup import Pairs, SpinUp
from forcs_fast.engine.state import SimulationState
from forcs_fast.engine.totals import Sums
from forcs_fast.errors import InputError
from forcs_fast.growth.landcarb.arrays import bare_stands, resolve_rules, set_temperature
from forcs_fast.growth.landcarb.parameters import LayeredGrowth
from forcs_fast.scenario.limits import SHARE, Range, whole
from forcs_kernels.carbon.layout import TALLY, BlockTally
from forcs_kernels.carbon.soil_spinup import Rotations
from forcs_kernels.carbon.transfers import DISTURBED_CELLS, Disturbance
from forcs_kernels.landcarb import killing, layout, spinup, succession
from forcs_kernels.landcarb.layout import ABSENT, LAYERS, LOWER, OLDEST, TREE_LAYERS, UPPER, Stands
from forcs_kernels.state.layout import COHORT, Rows
from forcs_kernels.support.arrays import Floats, Integers, Records, aligned

_YEARS_PER_CALL = 1 << 21  # of each thread's spin-up; between calls, Ctrl-C is noticed


class Growth:
    """See `GrowthModel`."""

    def __init__(self, model: LayeredGrowth, state: SimulationState) -> None:
        self._model, self._state = model, state
        self.rules = resolve_rules(
            model.parameters, model.trees, model.sites, model.production, model.calendar_year
        )
        self._temperature: Floats | None = None
        bare = bare_stands(state.scenario.grid.cells, model.default_upper, model.default_lower)
        self.stands = Stands(
            self._keep("mass", bare.mass, np.float64, Range(0, 1e30)),
            self._keep("canopy", bare.canopy, np.float64, SHARE),
            self._keep("clock", bare.clock, np.int16, whole(ABSENT, OLDEST)),
        )
        self._workspaces: dict[int, tuple[Records, BlockTally]] = {}

    def spin_up(self, method: str) -> SpinUp:
        state, pairs = self._state, soil_spinup.find_pairs(self._state.scenario)
        self._set_year(0)
        ecoregions, ages = pairs.ecoregion.astype(np.int64), pairs.oldest.astype(np.int64)
        stands = bare_stands(len(ages), *self._tree_species(pairs))
        species = np.sort(self._layer_species(stands), axis=1)
        held = (np.diff(species, prepend=-1) > 0) & (ages > 0)[:, None]
        pools = soil_spinup.pools_of(species[held], held.sum(axis=1))
        shown = ragged.packed(np.full(len(ages), TREE_LAYERS), COHORT)
        soil = soil_spinup.prepare_soil(state, method, pools)
        arguments = (ecoregions, ages, stands, self.rules, state.decay, soil, shown, pools)

        @cache
        def workspace(worker: int) -> tuple[Records, Records, Rotations]:
            litter = np.empty(LAYERS * (ages.max() + 2), TALLY)
            return (
                self._workspace(worker)[0],
                litter,
                soil_spinup.new_rotations(len(state.scenario.species)),
            )

        step = state.workers.threads * math.ceil(_YEARS_PER_CALL / (ages.max() + 1))
        for first in range(0, len(ages), step):
            state.workers.run(
                min(len(ages), first + step),
                lambda queue, worker: spinup.spin_up(queue, *arguments, *workspace(worker)),
                first,
            )
        for grown, placed in zip(stands, self.stands, strict=True):
            np.take(grown, pairs.of_cell, axis=0, out=placed, mode="clip")
        return SpinUp(pairs, shown, pools, soil.outcomes, soil.at_age_zero)

    def survey(self, opening: bool) -> None:
        state = self._state
        if not self._is_consistent():
            raise InputError(
                "the checkpoint is damaged: its layers do not match its cohorts and dead pools"
            )
        if opening:
            state.workers.run(
                state.batches,
                lambda queue, worker: succession.open_ledgers(
                    queue,
                    state.arrays,
                    state.totals,
                    self.stands,
                    self.rules,
                    self._workspace(worker)[1].species,
                ),
            )

    def regenerate(self, year: int) -> None:
        state = self._state
        self._set_year(year)
        arguments = (state.totals.batch_bounds, state.arrays, self.stands, self.rules)
        fit = state.workers.run(
            state.batches, lambda queue, _: succession.regenerate(queue, *arguments)
        )
        if not all(fit):
            state.make_room()

    def advance(self, year: int, batches: range, log: Rows, first_log_row: Integers) -> None:
        state = self._state
        arguments = (state.arrays, state.decay, state.totals, self.stands, self.rules, year)
        state.workers.run(
            batches.stop,
            lambda queue, worker: succession.advance(
                queue, *arguments, log, first_log_row, *self._workspace(worker)
            ),
            batches.start,
        )

    def advance_alone(self, last_year: int, sums: Sums) -> int:
        return self._state.year  # the driver works out each year's rates

    def growth_limits(self) -> tuple[Floats, ...]:
        return ()

    def kill(self, matrices: Records, event: Disturbance) -> None:
        self._state.workers.run(
            -(-len(event.cells) // DISTURBED_CELLS),
            lambda queue, _: killing.kill(queue, self._state.arrays, self.stands, matrices, event),
        )

    def cohort_rows(self, first: int, end: int, rows: Rows) -> None:
        killing.cohort_rows(self.stands, first, end, rows)

    def _keep(self, name: str, records: Records, number: type, valid: Range) -> Records:
        """Records that checkpoints hold, as rows of plain numbers."""
        numbers: Records = records.reshape(len(records), -1).view(number)
        kept = self._state.memory.keep(f"landcarb/{name}", numbers, valid)
        return kept.view(records.dtype).reshape(records.shape)

    def _set_year(self, year: int) -> None:
        temperature = self._state.scenario.parameters.temperature.at(year)
        if self._temperature is None or (temperature != self._temperature).any():
            self._temperature = temperature
            set_temperature(self.rules, self._model.parameters, temperature)

    def _workspace(self, worker: int) -> tuple[Records, BlockTally]:
        if worker not in self._workspaces:
            tally = new_block_tally(self._state.scenario)
            self._workspaces[worker] = aligned(1, layout.FLUX), tally
        return self._workspaces[worker]

    def _tree_species(self, pairs: Pairs) -> tuple[Integers, Integers]:
        """Per pair, the species of its oldest cohort, and of its oldest of another species."""
        communities = self._state.scenario.communities
        counts = np.diff(communities.bounds)
        upper = np.full(len(counts), self._model.default_upper)
        lower = np.full(len(counts), self._model.default_lower)
        upper[counts > 0] = communities.species[communities.bounds[:-1][counts > 0]]
        owner = communities.owners()
        others = np.flatnonzero(communities.species != upper[owner])
        mixed, first = np.unique(owner[others], return_index=True)
        lower[mixed] = communities.species[others[first]]
        return upper[pairs.community], lower[pairs.community]

    def _layer_species(self, stands: Stands) -> Integers:
        """By cell and layer, the species whose dead pools it feeds."""
        species = np.empty((len(stands.clock), LAYERS), np.int16)
        species[:, :TREE_LAYERS] = stands.clock["species"]
        species[:, TREE_LAYERS:] = len(self._model.trees) + np.arange(LAYERS - TREE_LAYERS)
        return species

    def _is_consistent(self) -> bool:
        """Whether the kernels can index by these layers: a checkpoint may hold anything."""
        state, (mass, canopy, clock) = self._state.arrays, self.stands
        age, trees = clock["age"], clock["species"]
        if trees.min() < 0 or trees.max() >= len(self._model.trees):
            return False
        if clock["released"].min() < 0 or canopy["area"].min() <= 0:
            return False
        present = age != ABSENT
        if any(mass[part][~present].any() for part in layout.MASS.names or ()):
            return False
        if (present[:, :TREE_LAYERS].sum(axis=1) != state.cohorts.count).any():
            return False
        species, pools = self._layer_species(self.stands), state.pools
        has_pools, held = np.zeros_like(present), pools.items["species"]
        for place in range(pools.count.max()):
            cells = np.flatnonzero(pools.count > place)
            has_pools[cells] |= species[cells] == held[pools.start[cells] + place, None]
        oldest_first = np.where((age[:, LOWER] > age[:, UPPER])[:, None], trees[:, ::-1], trees)
        shown = oldest_first[np.arange(TREE_LAYERS) < state.cohorts.count[:, None]]
        stored = ragged.items_in(state.cohorts)["species"]
        return bool(has_pools[present].all() and (stored == shown).all())

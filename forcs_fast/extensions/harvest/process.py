"""A year of harvesting: choose, cut, remember and report."""

import numpy as np

from forcs_fast.engine.extension import Landscape
from forcs_fast.extensions.harvest import arrays
from forcs_fast.extensions.harvest.history import History
from forcs_fast.extensions.harvest.outputs import Reporter, StandRows
from forcs_fast.extensions.harvest.parameters import Harvest
from forcs_fast.extensions.harvest.selection import Chooser
from forcs_kernels.disturbances.harvest.cutting import fill_shares
from forcs_kernels.disturbances.harvest.layout import CHUNK_CELLS, ENTRY, PICK, Felling
from forcs_kernels.state.layout import Kind
from forcs_kernels.support.arrays import Records

_NO_ENTRIES, _NO_PICKS = np.zeros(0, ENTRY), np.zeros(0, PICK)


class Process:
    def __init__(self, harvest: Harvest, landscape: Landscape) -> None:
        source = landscape.scenario.source
        version = 8 if source and source.dialect == "4.x" else 7  # of LANDIS-II, whose rules hold
        self._harvest, self._landscape = harvest, landscape
        self._removals = arrays.removals_of(harvest.defined)
        self._rules = arrays.rules_of(self._removals, len(landscape.scenario.species))
        self._prevents = np.array([each.prevents_establishment for each in harvest.defined], bool)
        self._prevents_any = bool(self._prevents.any())
        self._history = History(harvest, landscape, version)
        self._reporter = Reporter(harvest, landscape, version)
        self._chooser = None
        if harvest.implementations:
            self._chooser = Chooser(harvest, landscape, self._history, self._rules, version)

    def act(self, year: int) -> None:
        landscape, history = self._landscape, self._history
        if self._chooser is None:
            if landscape.wants_maps:
                self._reporter.write_maps(year, self._cut(year, _NO_ENTRIES, _NO_PICKS))
            return
        history.catch_up(year)
        entries, picks, events, reads_age = self._chooser.choose(year)
        event, repeat = history.note(year, entries, picks, events)
        if landscape.wants_logs:
            stands = entries["stand"].copy()
            area, age = self._harvest.stand_map.area_of(stands), np.empty(len(stands), np.int32)
            # LANDIS-II works out an age when it is first asked for, which may be after the cut.
            asked = reads_age[area] & (repeat == 0)
            age[asked] = history.ages(stands[asked])
            felling = self._cut(year, entries, picks)
            age[~asked] = history.ages(stands[~asked])
            size = history.stands.bounds[stands + 1] - history.stands.bounds[stands]
            rows = StandRows(entries, area, event, repeat, age, size)
            self._reporter.write_logs(year, rows, felling)
        else:
            felling = self._cut(year, entries, picks)
        if landscape.wants_maps:
            self._reporter.write_maps(year, felling)
        if self._prevents_any:
            prevents = self._prevents[entries["cut"] // 2] & (entries["event"] > 0)
            bare = picks["cell"][prevents[picks["entry"]] & picks["is_damaged"]]
            landscape.prevent_establishment(bare)
            history.retire(bare)

    def _cut(self, year: int, entries: Records, picks: Records) -> Felling:
        """Hand the engine the cells of one cut after another, each in the order of the map."""
        landscape, cohorts = self._landscape, self._landscape.cohorts
        cuts = entries["cut"][picks["entry"]]
        order = (cuts * np.int64(landscape.grid.cells) + picks["cell"]).argsort()
        cells, cuts = picks["cell"][order], cuts[order]
        bounds = landscape.bounds(cells)
        shares, removed = np.empty(bounds[-1]), np.empty(bounds[-1], np.int32)
        species = np.empty(bounds[-1], np.uint8)
        felling = Felling(cells, cuts, picks["entry"][order], bounds, species, shares, removed)
        landscape.workers.run(
            -(-len(cells) // CHUNK_CELLS),
            lambda queue, _: fill_shares(queue, cohorts, self._rules, felling),
        )
        first = 0
        while first < len(cells):
            cut = cuts[first]
            end = int(cuts.searchsorted(cut, "right"))
            part, items = cells[first:end], slice(bounds[first], bounds[end])
            name = self._harvest.defined[cut // 2].name
            removed[items] = landscape.disturb(Kind.HARVEST, part, shares[items], prescription=name)
            if planted := self._removals[cut].planted:
                landscape.plant(part, planted)
            first = end
        landscape.last_year(Kind.HARVEST)[cells] = year
        landscape.last_prescription()[cells] = self._history.codes[cuts >> 1]
        return felling

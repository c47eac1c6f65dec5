"""A year of storms."""

import numpy as np

from forcs_fast.engine import ragged
from forcs_fast.engine.extension import NEVER, Landscape
from forcs_fast.extensions import natural
from forcs_fast.extensions.wind.parameters import SEVERITIES, Wind
from forcs_fast.scenario.landscape import rounded_cell_area
from forcs_fast.scenario.outputs import Classes
from forcs_kernels.disturbances.wind_spread import STORM, spread_storms
from forcs_kernels.state.layout import Kind
from forcs_kernels.support.arrays import Integers

_SEVERITY = Classes("severity", "1", "Wind: 1 undamaged, 2 to 6 for severity 1 to 5")


class Process:
    def __init__(self, wind: Wind, landscape: Landscape) -> None:
        self._wind, self._landscape = wind, landscape
        self._vulnerability = wind.vulnerability(landscape.scenario)
        self._front = natural.new_front(landscape.grid)
        self._cell_area = rounded_cell_area(landscape.grid.cell_length)
        self._starts = natural.Starts(wind.chances(self._cell_area), landscape.grid.ecoregion)
        self._last_wind = landscape.last_year(Kind.WIND)
        self._last_severity = landscape.last_severity(Kind.WIND)
        # LANDIS-II dates the last wind of every cell to year 0, and fire's wind curves see that.
        self._last_wind[self._last_wind == NEVER] = 0

    def act(self, year: int) -> None:
        wind, landscape = self._wind, self._landscape
        starts = self._starts.draw(landscape.key("wind starts", year))
        codes = None
        if landscape.wants_maps:
            codes = np.full(landscape.grid.cells, natural.UNHARMED, np.uint8)
        damaged = self._blow(year, starts, codes) if len(starts) else 0
        if landscape.wants_logs:
            landscape.write_log(wind.summary_log, np.array([[year, damaged, len(starts)]], float))
        if codes is not None:
            landscape.write_map(wind.severity_map, year, codes, _SEVERITY)

    def _blow(self, year: int, starts: Integers, codes: Integers | None) -> int:
        """Fills in the map's `codes`. Returns the number of cells damaged, storm by storm."""
        landscape = self._landscape
        cells = np.empty(landscape.grid.cells + len(starts), np.int32)
        storms = np.empty(len(starts), STORM)
        key, ecoregion = landscape.key("wind spread", year), self._starts.zone_of
        total = spread_storms(
            key, self._cell_area, starts, self._front, self._wind.sizes, ecoregion, cells, storms
        )
        cells, bounds = cells[:total], ragged.bounds_of(storms["crossed"])
        storm_of = np.repeat(np.arange(len(storms)), storms["crossed"])
        again = np.zeros(total, bool)
        again[bounds[:-1][storms["starts_in_damage"]]] = True
        passes = (~again, again) if again.any() else (~again,)
        killed, worst = np.empty((2, total), np.int64)
        for chosen in passes:
            calm = storms["calm"][storm_of[chosen]]
            killed[chosen], worst[chosen] = natural.kill_cohorts(
                landscape, Kind.WIND, self._vulnerability, cells[chosen], calm
            )
        # As in LANDIS-II, a cell has the highest severity that its storm has had so far.
        floor = (SEVERITIES + 1) * storm_of
        severity = np.maximum.accumulate(floor + worst) - floor
        damaged = severity > 0
        self._last_wind[cells[damaged]] = year
        for chosen in passes:
            self._last_severity[cells[chosen & damaged]] = severity[chosen & damaged]
            if codes is not None:
                codes[cells[chosen]] = natural.UNHARMED + severity[chosen]
        if landscape.wants_logs:
            sites = ragged.sums_between(damaged, bounds)
            place = natural.rows_and_columns(landscape.grid, starts)
            deaths = ragged.sums_between(killed, bounds)
            mean = natural.mean_severity(ragged.sums_between(severity, bounds), sites)
            years = np.full(len(starts), year)
            rows = np.column_stack([years, *place, storms["size"], sites, deaths, mean])
            for log in self._wind.event_logs:
                landscape.write_log(log, rows)
        return int(np.count_nonzero(damaged))

"""What fire, wind and insects share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forcs_fast.engine import ragged
from forcs_fast.engine.extension import NEVER, Landscape
from forcs_fast.scenario import limits
from forcs_fast.scenario.landscape import Grid
from forcs_fast.scenario.outputs import LogFile
from forcs_fast.scenario.plugins import Extension
from forcs_fast.scenario.scenario import Scenario
from forcs_kernels.disturbances import fronts
from forcs_kernels.disturbances.mortality import TRIAL_CELLS, Vulnerability, choose_killed
from forcs_kernels.state.layout import Kind
from forcs_kernels.support.arrays import Flags, Floats, Integers, kernel_array, seldom_used

AREA = limits.Range(0, 1e10)  # ha
YEARS = limits.whole(0, 2**31 - 1)
ANY_YEAR = limits.whole(-(2**40), 2**40)
UNHARMED = 1  # the code of an active cell on a severity map; a severity is added to it

_LOG_VALUES = 1 << 20  # made at a time, where a row has a column for every region
_STRETCH_CELLS = 1 << 15  # at a time, which bounds the memory that their shares take


def relative_ages(scenario: Scenario) -> NDArray[Any]:
    """By species and age, age over longevity, in LANDIS-II's single precision."""
    longevity = np.array([[species.longevity] for species in scenario.species], np.float32)
    shares = np.arange(longevity.max() + 2, dtype=np.float32) / longevity
    # Another growth model's trees may outlive the species file, and must not become immune.
    is_ageless = "mortality_shape" in scenario.growth_model.unused
    return np.minimum(shares, np.float32(1)) if is_ageless else shares


def new_front(grid: Grid) -> fronts.Front:
    return fronts.Front(
        kernel_array(grid.cell_at, np.int32),
        kernel_array(grid.position, np.int32),
        np.zeros(grid.cells, bool),
        np.zeros(fronts.MAX_OFFERS, np.int32),
    )


class Starts:
    """Draws the cells in which events start, each with the chance of its zone."""

    def __init__(self, chance: Floats, zone_of: Integers) -> None:
        self.zone_of = kernel_array(zone_of, np.uint16)
        self._chance = np.minimum(chance, 1.0)
        firsts = np.arange(0, _STRETCH_CELLS, fronts.START_CELLS)
        chances = (self._chance.take(self.zone_of[piece]) for piece in pieces_of(len(zone_of)))
        self._highest = np.concatenate(
            [np.maximum.reduceat(each, firsts[firsts < len(each)]) for each in chances]
        )
        with np.errstate(divide="ignore"):
            self._hazard = -np.log1p(-self._highest)
        self._cells = seldom_used(len(zone_of), np.int32)

    def draw(self, key: int) -> Integers:
        """The cells, in order. They hold until the next draw."""
        count = fronts.draw_starts(
            key, self._chance, self.zone_of, self._highest, self._hazard, self._cells
        )
        return self._cells[:count]


def pieces_of(cells: int) -> list[slice]:
    """Stretches of cells for threads to share."""
    return [slice(first, first + _STRETCH_CELLS) for first in range(0, cells, _STRETCH_CELLS)]


def cells_in(piece: slice, flags: Flags) -> Integers:
    """The cells of a piece whose flags are set."""
    return (np.flatnonzero(flags) + piece.start).astype(np.int32)


def kill_cohorts(
    landscape: Landscape,
    kind: Kind,
    vulnerability: Vulnerability,
    cells: Integers,
    resistance: Floats,
    severity: Integers | None = None,
) -> tuple[Integers, Integers]:
    """Put the cohorts of distinct `cells` to the test, and have the engine book it.

    Returns, per cell, the number of cohorts killed and the highest grade among them.
    """
    killed, worst = np.empty(len(cells), np.int32), np.empty(len(cells), np.int32)
    for part in pieces_of(len(cells)):
        some, outcome = cells[part], (killed[part], worst[part])
        share = _shares(landscape, vulnerability, some, resistance[part], *outcome)
        landscape.disturb(kind, some, share, severity=None if severity is None else severity[part])
    return killed, worst


def count_killed(
    landscape: Landscape, vulnerability: Vulnerability, cells: Integers, resistance: Floats
) -> Integers:
    """Per cell, the number of cohorts that `kill_cohorts` would kill."""
    killed, worst = np.empty((2, len(cells)), np.int32)
    for part in pieces_of(len(cells)):
        _shares(landscape, vulnerability, cells[part], resistance[part], killed[part], worst[part])
    return killed


def _shares(
    landscape: Landscape,
    vulnerability: Vulnerability,
    cells: Integers,
    resistance: Floats,
    killed: Integers,
    worst: Integers,
) -> Floats:
    cohorts, bounds = landscape.cohorts, landscape.bounds(cells)
    share = np.empty(bounds[-1])
    landscape.workers.run(
        -(-len(cells) // TRIAL_CELLS),
        lambda queue, _: choose_killed(
            queue, cohorts, vulnerability, cells, resistance, bounds, share, killed, worst
        ),
    )
    return share


def rows_and_columns(grid: Grid, cells: Integers) -> tuple[Integers, Integers]:
    """As logs give them: from 1."""
    rows, columns = np.divmod(grid.position[cells], grid.shape[1])
    return rows + 1, columns + 1


def mean_severity(total: ArrayLike, cells: ArrayLike) -> Floats:
    """As logs give it: to two decimals with halves rounded up, and 0 without cells."""
    cells = np.maximum(1, cells)
    return (200 * np.asarray(total, np.int64) + cells) // (2 * cells) / 100


def log_by_region(
    landscape: Landscape,
    log: LogFile,
    events: Floats,
    sizes: Integers,
    regions: Integers,
    width: int,
) -> None:
    """Log each event with its cells in each of `width` regions, and then in all.

    `regions` has an item for each cell of these events.
    """
    bounds, step = ragged.bounds_of(sizes), _LOG_VALUES // width
    for first in range(0, len(events), step):
        part = sizes[first : first + step]
        places = np.repeat(width * np.arange(len(part)), part)
        places += regions[bounds[first] : bounds[first + len(part)]]
        by_region = np.bincount(places, minlength=width * len(part)).reshape(-1, width)
        landscape.write_log(log, np.column_stack([events[first : first + step], by_region, part]))


def date_unburnt_cells(landscape: Landscape) -> None:
    """A cell with no fire on record last burnt when its oldest cohort arose."""
    last_fire = landscape.last_year(Kind.FIRE)
    np.negative(landscape.oldest_ages(), out=last_fire, where=last_fire == NEVER)


def earliest_year_seen(landscape: Landscape, owner: Extension, kind: Kind, year: int) -> int:
    """Fire and wind wipe their severities whenever they run, which hides all their older events."""
    scenario = landscape.scenario
    for extension in scenario.extensions:
        if extension.wipes_severities and kind in extension.kinds:
            if scenario.random_order:
                came_first = bool(landscape.last_year(kind).max() == year)
            else:
                came_first = extension.precedes(owner, scenario.extensions)
            latest = year if came_first else year - 1
            return max(1, latest - latest % extension.timestep)
    # Fire and wind date cells that they never reached. Other years before 1 are a regime's.
    return 1 if kind in (Kind.FIRE, Kind.WIND) else NEVER + 1


def next_outbreak(landscape: Landscape) -> Integers:
    """One item: the year in which insects are next due. They keep it up, and harvests read it."""
    return landscape.share("next_outbreak", np.zeros(1, np.int64), ANY_YEAR)

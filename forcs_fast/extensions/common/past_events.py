"""What one extension knows of another's events."""

import numpy as np

from forcs_fast.engine.extension import NEVER, Landscape
from forcs_fast.extensions.common.ranges import ANY_YEAR
from forcs_fast.scenario.plugins import Extension
from forcs_kernels.state.layout import Kind
from forcs_kernels.support.arrays import Integers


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

"""Prescriptions and maps, resolved into the kernels' arrays."""

from collections.abc import Sequence

import numpy as np

from forcs_fast.engine.ragged import bounds_of
from forcs_fast.extensions.harvest.parameters import Prescription, Removal, StandMap, cells_for
from forcs_fast.scenario.landscape import Grid
from forcs_kernels.disturbances.harvest import layout
from forcs_kernels.disturbances.harvest.layout import Neighbours, Rules, Sites
from forcs_kernels.support.arrays import Flags, Records


def removals_of(defined: Sequence[Prescription]) -> list[Removal]:
    """By cut."""
    pairs = ((each.removal, each.repeat.removal if each.repeat else Removal()) for each in defined)
    return [removal for pair in pairs for removal in pair]


def rules_of(removals: Sequence[Removal], species: int) -> Rules:
    table = np.zeros((len(removals), species), layout.SPECIES_RULE)
    ranges: list[tuple[int, int, float]] = []
    for row, removal in zip(table, removals, strict=True):
        for index, rule in [(slice(None), removal.others), *removal.rules.items()]:
            row[index] = rule.selector, rule.every, len(ranges), len(ranges) + len(rule.ranges)
            ranges += rule.ranges
    return Rules(table, np.array(ranges, layout.AGE_RANGE))


def cuts_of(defined: Sequence[Prescription], cell_area: float, version: int) -> Records:
    """`version` is that of LANDIS-II: 7 chooses a multiple repeat's cells anew, and 8 does not."""
    cuts = np.zeros(2 * len(defined), layout.CUT)
    cuts["sites"] = Sites.SAME_CELLS
    for index, each in enumerate(defined):
        sites, repeat = each.sites, each.repeat
        cuts[2 * index] = (
            sites.method,
            sites.min_undamaged,
            sites.min_size,
            cells_for(sites.min_size, cell_area),
            cells_for(sites.max_size, cell_area),
            sites.patch_share,
            sites.patches_touch,
            repeat is not None,
        )
        if repeat and not sites.spreads and not returns_to_same_cells(each, version):
            cuts[2 * index + 1] = cuts[2 * index]
    return cuts


def returns_to_same_cells(prescription: Prescription, version: int) -> bool:
    repeat = prescription.repeat
    return repeat is not None and (version > 7 if repeat.same_cells is None else repeat.same_cells)


def worth_of(defined: Sequence[Prescription], species: int) -> Records:
    """By prescription and species."""
    table = np.zeros((len(defined), species), layout.WORTH)
    for row, each in zip(table, defined, strict=True):
        for index, (rank, min_age) in each.worth.items():
            row[index] = rank / min_age if min_age else 0.0, min_age
    return table


def screens_of(
    defined: Sequence[Prescription], species: int, burns: bool, blows: bool
) -> tuple[Records, Records, Flags]:
    """The first three of `Screens`. Without a fire or wind extension, year 0 is not enough."""
    screens = np.zeros(len(defined), layout.SCREEN)
    types = [row for each in defined for row in each.qualifications.forest_types]
    members, first = np.zeros((len(types), species), bool), 0
    for index, row in enumerate(types):
        members[index, list(row.species)] = True
    for index, needs in enumerate(each.qualifications for each in defined):
        screens[index] = (
            -1 if needs.fire_year is None else max(needs.fire_year, not burns),
            -1 if needs.wind_year is None else max(needs.wind_year, not blows),
            needs.neighbour_age,
            needs.neighbour_rest,
            needs.inner_neighbour_age,
            first,
            first + len(needs.forest_types),
        )
        first += len(needs.forest_types)
    rows = [(row.inclusion, *row.ages[:2], row.must_lead) for row in types]
    return screens, np.array(rows, layout.FOREST_TYPE), members


def neighbours_of(stand_map: StandMap, grid: Grid) -> Neighbours:
    """Each stand's, in the order in which the rows of the map first show them side by side."""
    width = grid.shape[1] + 2
    image = np.pad(grid.spread(stand_map.stand_of_cells(grid.cells), -1), 1, constant_values=-1)
    position = grid.position[stand_map.cells].astype(np.int64)
    position += 2 * (position // grid.shape[1]) + width + 1
    others = np.empty((len(position), 4), np.int32)
    for column, step in enumerate((-width, -1, 1, width)):
        others[:, column] = image.ravel()[position + step]
    if len(position) == len(stand_map):  # single cells, whose neighbours are in order already
        present = others >= 0
        return Neighbours(bounds_of(present.sum(axis=1)).astype(np.int32), others[present])
    own = image.ravel()[position].astype(np.int64)
    index, side = np.nonzero((others >= 0) & (others != own[:, None]))
    # An edge shows at the later of its two cells, and that cell's upper edge before its left one.
    shown = 2 * position[index] + np.array([0, 1, 3, 2 * width])[side]
    order = np.lexsort((shown, own[index]))
    own, found = own[index][order], others[index, side][order]
    first = np.sort(np.unique(own * len(stand_map) + found, return_index=True)[1])
    counts = np.bincount(own[first], minlength=len(stand_map))
    return Neighbours(bounds_of(counts).astype(np.int32), found[first])

"""The arrays that LANDCARB's kernels share. Importing this needs no numba.

Masses are Mg/ha of organic matter, light is a share of full sunlight, and rates are per year.
"""

from enum import IntEnum
from typing import NamedTuple

from forcs_kernels.layout import PARTS, Floats, Records, record


class Layer(IntEnum):
    """In the order in which they take light."""

    UPPER_TREE = 0
    LOWER_TREE = 1
    SHRUB = 2
    HERB = 3


UPPER, LOWER, SHRUB, HERB = (layer.value for layer in Layer)
LAYERS = len(Layer)
TREE_LAYERS = 2
ABSENT = -1  # the age of a layer that has not colonised
OLDEST = 10_001  # clocks stop here
GRAMS_PER_SQUARE_METRE = 100.0  # in 1 Mg/ha

LIVE_PARTS = (
    "foliage", "fine_roots", "branches", "sapwood", "heartwood", "heart_rot", "coarse_roots"
)  # fmt: skip
RESPIRING_PARTS = ("foliage", "fine_roots", "sapwood", "branches", "coarse_roots", "heart_rot")

# One layer of one cell. `oldest_foliage` is that of its first age class, on the area it holds.
MASS = record(**dict.fromkeys(LIVE_PARTS, "f8"), oldest_foliage="f8")
# Shares of a cell's area or trees.
CANOPY = record(
    area="f8",  # UpperTreeArea
    closed="f8",  # of the upper trees, those that can no longer spread
    infected=("f8", TREE_LAYERS),  # by heart-rot
)
CLOCK = record(
    age=("i2", LAYERS),  # TimeThere, or ABSENT
    released="i2",  # years since the upper trees began to give way to these lower trees
    species=("i2", TREE_LAYERS),  # kept while a layer is absent, for when it returns
)
# A tree species, the shrubs or the herbs.
PLANT = record(
    compensation_point="f8",
    extinction="f8",  # of light, ha/Mg of foliage
    foliage_rate="f8",
    fine_root_ratio="f8",
    sapwood_activity="f8",  # live sapwood, relative to the 5% that the respiration rates assume
    heartwood_rate="f8",
    branch_ratio="f8",
    coarse_root_ratio="f8",
    heart_rot_rate="f8",
    max_mortality="f8",
    max_branch_pruning="f8",
    max_root_pruning="f8",
    foliage_turnover="f8",
    max_root_turnover="f8",
    time_close="f8",
    dieout_rate="f8",  # ExtRate
    dieout_share="f8",  # of the area left, lost in a year
    canopy_spread="f8",  # m: the deviation of height among an all-aged stand's full-crowned trees
)
# One tree species at one age. The last two go by the years since a lower tree's release.
AGE = record(
    hydraulic_loss=("f8", TREE_LAYERS),  # GPPDecrease
    height_spread="f8",  # m, among the upper trees' age classes
    unevenness="f8",  # how far that spread has become an all-aged stand's
    even_open_fraction="f8",  # the open sky while `unevenness` is 0
    infection="f8",  # ProbHeartRot
    old_share="f8",  # of the lower trees, those that die at ExtRate
    rot_adjustment="f8",  # SecondGenHRAdjust
)
# One layer in one ecoregion, this year.
HABITAT = record(
    first_class="f8",  # the share of the empty area that is colonised in a year
    initial_foliage="f8",
    fixed_growth="f8",  # wood per foliage, to which the next two add
    growth_per_index="f8",
    lag="f8",  # the upper trees' age at which it may colonise
    **{f"{part}_respiration": "f8" for part in RESPIRING_PARTS},
)
RULES = record(
    close_window="f8",  # TimeCloseWindow
    crown_width="f8",  # m
    first_index_row="i8",  # of `Rules.production`, at year or age 0
    index_by_age="?",
)
# What one layer did in a year.
FLUX = record(
    litter=("f8", PARTS),  # as the dead pools see it
    npp="f8",
    maintenance="f8",  # respiration
    rot_respiration="f8",
    light="f8",  # reaching it
    light_out="f8",
)


class Stands(NamedTuple):
    """The layers of every cell."""

    mass: Records  # cell, layer
    canopy: Records
    clock: Records


class Rules(NamedTuple):
    """Parameters, resolved for the kernels."""

    settings: Records  # one item
    plants: Records  # the tree species, then shrubs and herbs
    ages: Records  # tree species, age
    habitats: Records  # ecoregion, layer
    production: Floats  # year, layer: the production index. The end rows hold beyond the ends

"""The arrays that kernels share, and the names of their axes. Importing this needs no numba.

Biomass is dry mass in g/m². Carbon is in g C/m², and rates are per year.
"""

from enum import IntEnum
from typing import NamedTuple, TypeAlias

from forcs_kernels.support.arrays import Floats, Integers, Records, record

Parts: TypeAlias = tuple[float, float, float, float, float]  # in the order of `Part`

CARBON_FRACTION = 0.5
BLOCK_CELLS = 64  # cells that share a stretch of storage, and are advanced together in cache


class Pool(IntEnum):
    """Dead pools. Input files number them from 1."""

    VERY_FAST_ABOVE = 0
    VERY_FAST_BELOW = 1
    FAST_ABOVE = 2
    FAST_BELOW = 3
    MEDIUM = 4
    SLOW_ABOVE = 5
    SLOW_BELOW = 6
    STEM_SNAG = 7
    OTHER_SNAG = 8
    EXTRA = 9


class Part(IntEnum):
    """Live parts, as litter and the disturbance matrices see them."""

    MERCHANTABLE = 0
    FOLIAGE = 1
    OTHER_WOOD = 2
    COARSE_ROOT = 3
    FINE_ROOT = 4


class Kind(IntEnum):
    """Kinds of disturbance, numbered as in the `Dist` column."""

    FIRE = 1
    HARVEST = 2
    WIND = 3
    BDA = 4
    DROUGHT = 5
    DEFOL = 6
    OTHER = 7


class PostFire(IntEnum):
    """How a species regenerates after fire."""

    NONE = 0
    RESPROUT = 1
    SEROTINY = 2


class Entry(IntEnum):
    """Columns of the ledger, which holds each cell's stocks and its last year's fluxes."""

    ABOVE = 0
    BELOW = 1
    DEAD = 2
    BIOMASS_CHANGE = 3
    TURNOVER = 4
    NET_GROWTH = 5
    NPP = 6
    RESPIRATION = 7
    NEP = 8
    NBP = 9
    TO_PRODUCTS = 10


POOLS = len(Pool)
PARTS = len(Part)
KINDS = len(Kind)
ENTRIES = len(Entry)
SHADE_CLASSES = 6


# One species in one ecoregion, in the current year.
TRAITS = record(
    max_anpp="f8",
    max_biomass="f8",
    growth_shape="f8",
    leaf_longevity="f8",
    first_root_class="u4",
    maturity="i4",
    last_year_scale="f8",  # 1, or what ForCS multiplies and divides by at longevity
    non_merchantable_share="f8",
    decay_rate=("f8", POOLS),
    establishment="f8",
    light=("f8", SHADE_CLASSES),  # the probability of being lit, by shade class
    base_decay_rate=("f8", POOLS),
    q10=("f8", POOLS),
    initial_carbon=("f8", POOLS),
    vegetative_probability="f8",
    min_sprout_age="i4",
    max_sprout_age="i4",
    post_fire="i4",
)
ECOREGION = record(
    max_biomass="f8",  # the largest of any species
    shade_threshold=("f8", SHADE_CLASSES - 1),
    temperature="f8",  # °C, at which the traits' decay rates were last worked out
    in_use="?",
)
# One species at one age. `mortality` is negative beyond longevity.
AGE = record(mortality="f8", merchantable_share="f8")
# Holds for aboveground biomass from `least` to below `limit`; the next class follows. The roots
# shed in a year are per unit of that biomass.
ROOT_CLASS = record(
    least="f8", limit="f8", ratio="f8", fine_share="f8", coarse_shed="f8", fine_shed="f8"
)
FORCING = record(anpp="f8", anpp_deviation="f8", max_biomass="f8", establishment="f8")
SETTINGS = record(
    to_air=("f8", POOLS),
    fine_above="f8",
    coarse_above="f8",
    slow_mixing="f8",
    stem_fall="f8",
    branch_fall="f8",
    recruits_before_growth="?",
    planting_always_succeeds="?",
    npp_never_negative="?",
    dying_roots_uncounted="?",
    cut_roots_by_removed_biomass="?",
    merge_order="?",
)
# What one disturbance does. Live carbon that goes neither to air nor to products becomes litter.
MATRIX = record(
    dead_to_air=("f8", POOLS),
    dead_to_ground=("f8", POOLS),
    dead_to_products=("f8", POOLS),
    live_to_air=("f8", PARTS),
    live_to_products=("f8", PARTS),
    kind="i4",
    has_dead_rows="?",
)
SITE = record(
    biomass="f8",  # of all cohorts
    shade_biomass="f8",  # of cohorts older than 5
    ecoregion="i4",
    row="i4",
    column="i4",
    first_pending="i4",  # this year's rows in `State.pending`, if `pending_count` is above 0
    pending_count="u1",
    reached="u1",  # bit `Kind` is set once its dead-pool rows have acted this year
    damaged="u1",  # bit `Kind` is set once it has removed biomass this year
    establishment_prevented="?",
)
# What this year's disturbances have left of one species in one cell, until the year is booked.
PENDING = record(
    litter=("f8", PARTS),
    to_air="f8",
    to_products="f8",
    root_growth="f8",
    species="u1",
    serotinous="?",
    resprouting="?",
)
# One species in the cell being advanced. The first five fields are litter.
TALLY = record(
    merchantable="f8",
    foliage="f8",
    other_wood="f8",
    coarse_root="f8",
    fine_root="f8",
    above="f8",
    below="f8",
    cohorts="f8",
)
ECOREGION_TOTAL = record(entries=("f8", ENTRIES), residual="f8", damaged=("f8", KINDS))
RESIDUAL_COLUMN = ENTRIES  # when that record is seen as a row of numbers
SPECIES_TOTAL = record(above="f8", below="f8", cohorts="f8", pools=("f8", POOLS))


class Cohorts(NamedTuple):
    """Cell `c` holds items `start[c]` to `start[c] + count[c]`, oldest first.

    Block `b` owns items `bounds[b]` to `bounds[b + 1]`, and has its spare room at the end.
    """

    bounds: Integers
    start: Integers
    count: Integers  # type: ignore[assignment]
    species: Integers
    age: Integers
    biomass: Integers


class DeadPools(NamedTuple):
    """Laid out like `Cohorts`, with a row for each species that a cell has held, in order."""

    bounds: Integers
    start: Integers
    count: Integers  # type: ignore[assignment]
    species: Integers
    arrival: Integers  # rises with the time at which the species last came to the cell
    carbon: Floats  # row, pool


class State(NamedTuple):
    """All that changes. A mask has, per cell, one bit a species in words of 64."""

    cohorts: Cohorts
    pools: DeadPools
    sites: Records
    ledger: Floats  # cell, entry
    pending: Records
    mature: Integers  # mask
    planted: Integers  # mask
    recruits: Integers  # mask


class Model(NamedTuple):
    """Parameters, resolved for the kernels."""

    settings: Records  # one item
    traits: Records  # ecoregion, species
    ecoregions: Records
    ages: Records  # species, age
    roots: Records
    weights: Floats  # competitive weight, by whole-number biomass


class Forcing(NamedTuple):
    """Time series. A row holds from its year on, and row 0 before all others."""

    years: Integers
    values: Records  # row, ecoregion, species
    temperature_years: Integers
    temperature: Floats  # row, ecoregion


class Totals(NamedTuple):
    """Sums over the cells of each batch of blocks. Adding batches in order gives the landscape."""

    batch_bounds: Integers  # the first block of each batch, then the number of blocks
    ecoregions: Records  # batch, ecoregion
    species: Records  # batch, species


class Rows(NamedTuple):
    """Rows of an output table. Keys are the cell, the species, and an age or kind."""

    keys: Integers
    values: Floats

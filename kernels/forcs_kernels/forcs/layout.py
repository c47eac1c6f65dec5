"""The arrays of ForCS's growth. Importing this needs no numba. Biomass is in g/m²."""

from enum import IntEnum
from typing import NamedTuple

from forcs_kernels.support.arrays import WIDTH, Floats, Integers, Records, record

SHADE_CLASSES = 6
SHADING_AGE = 5  # only older cohorts cast shade
WITHDRAWN = 0  # the age of a cohort that is to die in the coming year


class PostFire(IntEnum):
    """How a species regenerates after fire."""

    NONE = 0
    RESPROUT = 1
    SEROTINY = 2


SETTINGS = record(
    least_root_limit="f8",  # below this biomass, every species is in its first root class
    recruits_before_growth="?",
    planting_always_succeeds="?",
    dying_roots_uncounted="?",
    cut_roots_by_removed_biomass="?",
    merge_order="?",
)
SPECIES = record(
    vegetative_probability="f8",
    maturity="i4",
    min_sprout_age="i4",
    max_sprout_age="i4",
    post_fire="i4",
)
# One species in one ecoregion, in the current year.
GROWTH = record(max_anpp="f8", max_biomass="f8", growth_shape="f8", leaf_longevity="f8")
ECOREGION = record(
    max_biomass="f8",  # the largest of any species
    shade_threshold=("f8", SHADE_CLASSES - 1),
    in_use="?",
)
# One species at one age.
AGE = record(
    mortality="f8",  # negative beyond longevity
    merchantable_share="f8",
    last_year_scale="f8",  # 1, or what ForCS multiplies and divides by at longevity
    seed_bit="i8",  # the species' bit in the first word of a mask, if it is mature
)
# Holds for aboveground biomass below `limit`, where the next class follows. The roots shed in a
# year are per unit of that biomass.
ROOT_CLASS = record(ratio="f8", fine_share="f8", coarse_shed="f8", fine_shed="f8", limit="f8")
FORCING = record(anpp="f8", anpp_deviation="f8", max_biomass="f8", establishment="f8")
# A probability for each of `WIDTH` species in a row.
CHANCES = record(chance=("f8", WIDTH))
# One cell to be grown. The first four fields are results.
SLOT = record(
    end="i8",  # of its surviving cohorts
    biomass="f8",
    shading_biomass="f8",
    mature="i8",  # the first word of its mask
    source="i8",  # its first cohort
    count="i8",
    target="i8",  # where its first survivor goes
    ecoregion="i8",
)
_TURN_FLOATS = (
    "biomass", "weight", "fullness", "growth_shape", "power", "leaf_longevity",
    "ageing",  # the loss to age; negative where there is no cohort, or it dies
    "production",  # maximum ANPP, then ANPP without competition
    "thinning", "new_biomass", "merchantable_share",
)  # fmt: skip
# One cohort of each of `WIDTH` cells, between the passes of their growth.
TURN = record(
    **dict.fromkeys(("cohort", "growth_row", "age_row"), ("i8", WIDTH)),
    **dict.fromkeys(_TURN_FLOATS, ("f8", WIDTH)),
)
# One species' search for a source of seed, from one cell.
SEARCH = record(key="i8", offset="i8", reached="f8", cell="i4", species="i4")


class Model(NamedTuple):
    """Parameters, resolved for the kernels."""

    settings: Records  # one item
    species: Records
    growth: Records  # ecoregion, species
    ecoregions: Records
    ages: Records  # species, age
    roots: Records  # class, ecoregion, species
    weights: Floats  # competitive weight, by whole-number biomass
    establishment: Records  # ecoregion, group of species
    light: Records  # shade class, group of species: the probability of being lit


class Forcing(NamedTuple):
    """Time series. A row holds from its year on, and row 0 before all others."""

    years: Integers
    values: Records  # row, ecoregion, species
    key: int  # of the draws of maximum ANPP


class GrowthWork(NamedTuple):
    """One thread's working arrays, for growing up to a block of cells."""

    slots: Records
    order: Integers  # of the slots, from the most cohorts to the fewest
    counts: Integers  # for sorting them
    turns: Records  # for the most cohorts of a cell
    cohorts: Records  # the block's, as they were; with as much room again
    visit: Integers  # per species, for `order_ties`


class Dispersal(NamedTuple):
    """Where seed comes from. Without offsets, it comes only from the cell itself."""

    cell_at: Integers  # row, column: the active cell there, or -1
    offsets: Integers  # offset, (row, column), nearest first
    hazard: Floats  # species, offset
    guide: Integers  # species, step of hazard: no earlier offset exceeds that hazard
    steps_per_hazard: Floats  # per species
    everywhere: Integers  # one row of a mask: species that need no source
    key: int  # of all the draws of regeneration

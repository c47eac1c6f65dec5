"""The arrays of decay and of disturbance matrices. Importing this needs no numba."""

from typing import NamedTuple

from forcs_kernels.state.layout import PARTS, POOLS
from forcs_kernels.support.arrays import Floats, Integers, Records, record

# The dead pools of one species in one ecoregion.
RATES = record(
    decay_rate=("f8", POOLS),  # at the year's temperature
    non_merchantable_share="f8",  # of other wood, that falls at once rather than stands dead
    base_rate=("f8", POOLS),
    q10=("f8", POOLS),
    initial_carbon=("f8", POOLS),
)
DECAY_SETTINGS = record(
    to_air=("f8", POOLS),
    fine_above="f8",
    coarse_above="f8",
    slow_mixing="f8",
    stem_fall="f8",
    branch_fall="f8",
    npp_never_negative="?",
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
# What a growth model reports of one species in one cell and year, in g/m² of dry mass.
TALLY = record(litter=("f8", PARTS), above="f8", below="f8", cohorts="f8")
# One row of a block's dead pools: its cell's place in the block, and its rows in other tables.
ROW_PLACES = record(slot="i8", species="i8", rates="i8", pending="i8")
# Sums over one cell's species, in g C/m².
CELL_SUMS = record(
    above="f8",
    below="f8",
    dead="f8",
    turnover="f8",
    respiration="f8",
    to_air="f8",
    to_products="f8",
    root_growth="f8",
)


class Decay(NamedTuple):
    """The parameters of the dead pools."""

    settings: Records  # one item
    rates: Records  # ecoregion, species
    years: Integers  # from which each row of `temperature` holds; row 0 holds before all others
    temperature: Floats  # row, ecoregion: °C
    current_temperature: Floats  # per ecoregion, that of its decay rates


class BlockTally(NamedTuple):
    """One thread's working arrays, for a block's year. A slot is a cell's place in the block.

    A growth model adds to `species`, and sets the next two. They are in g/m².
    """

    species: Records  # slot, species; all 0 between blocks
    live_before: Floats  # per slot, the biomass with roots that entered growth
    live_respiration: Floats  # per slot, the part of that which rot respired
    places: Records
    sums: Records  # per slot

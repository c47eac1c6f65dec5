"""Growth, competition and litter of a cohort (Scheller and Mladenoff 2004). In g/m², a year."""

from forcs_kernels.support.arrays import Floats
from forcs_kernels.support.compilation import inline, subroutine
from forcs_kernels.support.vector_math import exp, exp_of_fraction, log
from forcs_kernels.support.vector_memory import look_up
from forcs_kernels.support.vectors import Lanes, as_float, flag_bits, truncated, where

COMPETITION_POWER = 0.95
LEAF_SHARE_OF_ANPP = 0.35


@subroutine
def _untabulated_weight(biomass: Lanes) -> Lanes:
    return exp(COMPETITION_POWER * log(max(1.0, as_float(biomass))))


@inline
def competitive_weight(weights: Floats, biomass: Lanes) -> Lanes:
    """Whole-number biomass to the `COMPETITION_POWER`, and at least 1."""
    weight, is_beyond = look_up(weights, min(biomass, len(weights) - 1)), biomass >= len(weights)
    return (
        where(is_beyond, _untabulated_weight(biomass), weight) if flag_bits(is_beyond) else weight
    )


@inline
def growing_space(biomass: Lanes, max_biomass: Lanes, cell_biomass: Lanes) -> Lanes:
    """The biomass that a cohort could reach beside the cell's others."""
    return max(biomass, max(1.0, max_biomass - cell_biomass + biomass))


@inline
def log_shaped(fullness: Lanes, growth_shape: Lanes) -> Lanes:
    """The logarithm of a cohort's share of its growing space, raised to the growth shape."""
    return max(-700.0, growth_shape * where(fullness > 0.0, log(fullness), -1e300))


@inline
def potential_production(max_anpp: Lanes, shaped_fullness: Lanes) -> Lanes:
    """ANPP without competition."""
    return max_anpp * min(1.0, shaped_fullness * exp_of_fraction(1.0 - shaped_fullness))


@inline
def potential_thinning(max_anpp: Lanes, biomass: Lanes, space: Lanes) -> Lanes:
    """Mortality from crowding, without competition."""
    return max_anpp * (2.0 * biomass) / (space + biomass)


@inline
def age_mortality(biomass: Lanes, share: Lanes, last_year_scale: Lanes) -> Lanes:
    """The loss to old age. ForCS's rounding of it, at longevity, can leave a gram more."""
    loss = biomass * min(1.0, share)
    if flag_bits(last_year_scale > 1.0):
        return min(loss, biomass * last_year_scale / last_year_scale)
    return loss


@inline
def compete(
    biomass: Lanes, production: Lanes, thinning: Lanes, ageing: Lanes, share: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """ANPP, mortality and the new biomass, for a `share` of the cell's competitive weight."""
    anpp = max(1.0, production * share - ageing)
    mortality = ageing + min(anpp, max(0.0, min(biomass, thinning * share) - ageing))
    return anpp, mortality, biomass + truncated(anpp - mortality)


@inline
def standing_foliage(anpp: Lanes, leaf_longevity: Lanes) -> Lanes:
    """Foliage of earlier years, at this year's rate of production."""
    return LEAF_SHARE_OF_ANPP * anpp * (leaf_longevity - 1.0)


@inline
def litter_above_ground(
    anpp: Lanes, mortality: Lanes, new_biomass: Lanes, leaf_longevity: Lanes
) -> tuple[Lanes, Lanes]:
    """The foliage and the wood that a living cohort sheds."""
    new_leaf = LEAF_SHARE_OF_ANPP * anpp
    rest = mortality - new_leaf
    old_leaf = max(0.0, rest * standing_foliage(anpp, leaf_longevity) / new_biomass)
    return new_leaf + old_leaf, max(0.0, rest - old_leaf)


@inline
def recruit_biomass(max_anpp: float, older_biomass: float, ecoregion_max_biomass: float) -> int:
    """A new cohort's biomass, beneath `older_biomass` of cohorts older than 1."""
    crowding = older_biomass / ecoregion_max_biomass if ecoregion_max_biomass > 0 else 0.0
    return int(max(2.0, max_anpp * exp(max(-700.0, -1.6 * crowding))))

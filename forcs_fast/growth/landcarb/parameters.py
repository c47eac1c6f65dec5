"""LANDCARB's layers as a landscape's growth model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from forcs_fast.growth.landcarb.parameter_folder.parameters import LayeredParameters, Plant, Site
from forcs_fast.scenario.parameters import Series

if TYPE_CHECKING:
    from forcs_fast.engine.growth_model import Vegetation
    from forcs_fast.engine.state import Core


@dataclass(frozen=True, eq=False, kw_only=True)
class LayeredModel:
    """See `GrowthModel`. The scenario's species are these `trees`, then shrubs and herbs."""

    parameters: LayeredParameters
    trees: tuple[Plant, ...]
    sites: tuple[Site, ...]  # by ecoregion
    production: Series | None  # by calendar year and layer
    calendar_year: int | None  # of year 0; None if the production index goes by stand age
    default_upper: int  # species
    default_lower: int

    @property
    def name(self) -> str:
        return "LANDCARB"

    def start(self, core: "Core") -> "Vegetation":
        from forcs_fast.growth.landcarb.model import LayeredVegetation

        return LayeredVegetation(self, core)

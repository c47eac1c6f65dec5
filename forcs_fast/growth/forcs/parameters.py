"""ForCS's growth as a scenario's choice. Its values are in `Parameters` and `Species`."""

from forcs_fast.scenario.plugins import GrowthParameters


class CohortGrowth(GrowthParameters):
    name = "ForCS"
    has_compat = True

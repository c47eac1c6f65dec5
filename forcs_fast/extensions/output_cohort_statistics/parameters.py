"""The parameters of the maps of cohort statistics."""

from dataclasses import dataclass

from forcs_fast.scenario.plugins import Extension
from forcs_kernels.output.cohort_statistics import Statistic


@dataclass(frozen=True, kw_only=True, eq=False)
class CohortStatistics(Extension):
    contents: tuple[tuple[int, Statistic], ...]  # of each of `maps`

"""Giving each cell its fuel type."""

import numpy as np

from forcs_fast.engine import ragged
from forcs_fast.engine.extension import Landscape, prescription_code
from forcs_fast.extensions import natural
from forcs_fast.extensions.dynamic_fuels import history
from forcs_fast.extensions.dynamic_fuels.parameters import Fuels
from forcs_fast.scenario.outputs import Classes, Variable
from forcs_fast.scenario.scenario import Scenario
from forcs_kernels.disturbances.fuels import CANDIDATE, MEMBER, STRETCH_CELLS, Rules, classify
from forcs_kernels.state.layout import Kind
from forcs_kernels.support.arrays import Integers, aligned

_VARIABLES = (
    Classes("fuel type", "1", "The index of the fuel type plus 1, so 1 for none"),
    Variable("conifer", "%", "The conifers' share of the fuel"),
    Variable("dead fir", "%", "The share of cohorts that are conifers killed by insects"),
)


class Process:
    def __init__(self, fuels: Fuels, landscape: Landscape) -> None:
        self._fuels, self._landscape = fuels, landscape
        self._rules = _rules_of(fuels, landscape.scenario)
        self._ecoregion = natural.kernel_array(landscape.grid.ecoregion, np.int32)
        self._cell_fuels = history.cell_fuels(landscape)
        self._conversions = [
            each
            for each in fuels.conversions
            if fuels.sees(each.kind, landscape.scenario.extensions)
        ]

    def act(self, year: int) -> None:
        landscape, rules, cell_fuels = self._landscape, self._rules, self._cell_fuels
        cohorts = landscape.cohorts
        dead_fir: Integers = np.zeros(0, np.int32)
        if history.counts_dead_fir(landscape):
            dead_fir = history.dead_fir_since(landscape, year - self._fuels.dead_fir_years)

        def work(queue: Integers, _: int) -> None:
            scores = aligned(len(rules.candidates), np.float64)
            counted_in = aligned(len(rules.members), np.int64)
            counted_in.fill(-1)
            classify(
                queue, cohorts, self._ecoregion, rules, dead_fir, cell_fuels, scores, counted_in
            )

        landscape.workers.run(-(-len(cell_fuels) // STRETCH_CELLS), work)
        self._convert(year)
        if landscape.wants_maps:
            index, conifer, dead = (
                cell_fuels[at].copy() for at in ("index", "conifer", "dead_fir")
            )
            layers = (index + 1, conifer, np.maximum(dead, 0))
            for template, values, variable in zip(
                self._fuels.maps, layers, _VARIABLES, strict=True
            ):
                landscape.write_map(template, year, values.view(np.uint8), variable)

    def _convert(self, year: int) -> None:
        landscape, recent = self._landscape, {}
        for kind in {each.kind for each in self._conversions}:
            longest = max(each.duration for each in self._conversions if each.kind == kind)
            seen = natural.earliest_year_seen(landscape, self._fuels, kind, year)
            recent[kind] = np.flatnonzero(landscape.last_year(kind) >= max(seen, year - longest))
        for each in self._conversions:
            cells = recent[each.kind]
            if each.kind == Kind.HARVEST:
                cells = cells[landscape.last_prescription()[cells] == prescription_code(each.name)]
            else:
                cells = cells[landscape.last_severity(each.kind)[cells] == each.severity]
            cells = cells[landscape.last_year(each.kind)[cells] >= year - each.duration]
            self._cell_fuels["index"][cells] = each.index
            for name in ("deciduous", "conifer", "hardwood"):
                self._cell_fuels[name][cells] = 0


def _rules_of(fuels: Fuels, scenario: Scenario) -> Rules:
    members, counts = [], np.zeros(len(scenario.species), np.int64)
    for index, species in enumerate(scenario.species):
        coefficient = fuels.coefficients.get(index, 1.0) if fuels.by_age else 1.0
        for place, kind in enumerate(fuels.types):
            if sign := kind.signs.get(index):
                span = max(1, min(kind.oldest, species.longevity) - kind.youngest)
                members.append((sign * coefficient, span, kind.youngest, kind.oldest, place))
                counts[index] += 1
    allowed = np.ones((len(scenario.ecoregions), len(fuels.types)))
    for place, kind in enumerate(fuels.types):
        if kind.ecoregions is not None:
            allowed[:, place] = np.isin(range(len(allowed)), kind.ecoregions)
    return Rules(
        np.array([(kind.index, kind.base) for kind in fuels.types], CANDIDATE),
        np.array(members, MEMBER),
        ragged.bounds_of(counts),
        allowed,
        fuels.hardwood_maximum,
        fuels.by_age,
    )

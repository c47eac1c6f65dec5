"""Checks across files: what is legal but suspect, and outputs that would collide."""

from typing import TYPE_CHECKING

import numpy as np

from forcs_fast import paths
from forcs_fast.compat import switches
from forcs_fast.engine.resolve import find_prescription, resolve_matrix
from forcs_fast.engine.soil_spinup import FIRE_SEVERITY
from forcs_fast.engine.starting import check_compat
from forcs_fast.errors import quoted, suggestion
from forcs_fast.extensions.interface import Extension
from forcs_fast.parameters import KIND_NAMES, fire_label
from forcs_fast.scenario import Outputs, Scenario
from forcs_fast.writers.names import OWN_FILES, map_templates
from forcs_kernels.layout import Kind

if TYPE_CHECKING:
    from forcs_fast.readers.sections import TextFile


def check_output_paths(
    file: "TextFile", outputs: Outputs, extensions: tuple[Extension, ...]
) -> None:
    """Note an error if two outputs would be the same file, or one the other's folder."""
    claimed = [("forcs-fast", name) for name in (*OWN_FILES, *map_templates(outputs).values())]
    for extension in extensions:
        # Users do give two of one extension's maps the same name, and the later one wins.
        wanted = [*dict.fromkeys(extension.maps), *(log.path for log in extension.logs)]
        for path in wanted:
            for owner, other in claimed:
                if _collide(path, other) or _collide(other, path):
                    message = f"{extension.name} would write {quoted(path)}"
                    file.error(f"{message}, which collides with {owner}'s {quoted(other)}")
            claimed.append((extension.name, path))


def _collide(template: str, other: str) -> bool:
    pattern, example = paths.pattern_of(template), paths.for_year(other, 1)
    match = pattern.match(example)
    return match is not None and example[match.end() : match.end() + 1] in ("", "/")


def review(scenario: Scenario, compat: str | None, spinup: str = "iterate") -> list[str]:
    """Warnings about a scenario under these options. Raises `InputError` if they cannot apply."""
    check_compat(scenario, compat)
    found = [*_review_matrices(scenario), *_review_planting(scenario, compat)]
    found += [f"--compat {compat} {each}" for each in _ignored_settings(scenario, compat)]
    if spinup == "exact" and not scenario.parameters.soil_spinup:
        found.append("--spinup exact has no effect, since the scenario turns soil spin-up off")
    prefix = f"{scenario.source.path.name}: " if scenario.source else ""
    return [prefix + message for message in found]


def _review_matrices(scenario: Scenario) -> list[str]:
    parameters, found = scenario.parameters, []
    uses: dict[str, tuple[Kind, int | str | None]] = {}
    prescriptions = [name for each in scenario.extensions for name in each.prescriptions]
    for extension in scenario.extensions:
        for kind in extension.kinds:
            if kind == Kind.FIRE:
                uses |= {fire_label(each): (kind, each) for each in extension.severities}
            elif kind != Kind.HARVEST or not extension.prescriptions:
                uses[kind.name.lower()] = kind, None
    uses |= {f"prescription {name}": (Kind.HARVEST, name) for name in prescriptions}
    incomplete = [
        name for name, use in uses.items() if not resolve_matrix(parameters, *use, True)[1]
    ]
    if incomplete:
        found.append(
            f"biomass rows are missing or do not sum to 1 for {', '.join(incomplete)}; "
            "the carbon that they leave unassigned goes to DOM"
        )
    if parameters.soil_spinup and not resolve_matrix(parameters, Kind.FIRE, FIRE_SEVERITY, True)[1]:
        found.append(
            "soil spin-up needs the biomass rows of a severity 4 fire, which are missing or do not "
            "sum to 1; the carbon that they leave unassigned goes to DOM"
        )
    own = {name: find_prescription(parameters, name) for name in prescriptions}
    if rowless := [name for name, rows in own.items() if not rows.has_live_rows]:
        found.append(
            f"these prescriptions have no biomass rows of their own, and use those of "
            f'"harvest": {", ".join(rowless)}'
        )
    known = {*KIND_NAMES, *map(fire_label, range(1, 6)), *map(str.casefold, prescriptions)}
    for label in parameters.matrices if prescriptions else ():
        if label.casefold() not in known:
            hint = suggestion(label, [*KIND_NAMES, *prescriptions])
            found.append(f"the matrix rows for {quoted(label)} match no prescription{hint}")
    return found


def _review_planting(scenario: Scenario, compat: str | None) -> list[str]:
    if scenario.growth_model:
        return []
    series, found = scenario.parameters.establishment, {}
    years = np.union1d(series.years[(series.years > 1) & (series.years <= scenario.duration)], 1)
    possible = series.at(years).max(axis=0) > 0
    outcome = (
        "succeeds only because of --compat"
        if switches(compat).planting_always_succeeds
        else "fails"
    )
    for extension in scenario.extensions:
        for species, ecoregions in extension.planted:
            if barren := [
                scenario.ecoregions[at].name for at in ecoregions if not possible[at, species]
            ]:
                found[species] = (
                    f"{scenario.species[species].name} cannot establish in {', '.join(barren[:8])}"
                    f"{' and others' * (len(barren) > 8)}, so planting it there {outcome}"
                )
    return list(found.values())


def _ignored_settings(scenario: Scenario, compat: str | None) -> list[str]:
    parameters, chosen, found = scenario.parameters, switches(compat), []
    if chosen.roots_split_in_half and {parameters.fine_above, parameters.coarse_above} != {0.5}:
        found.append("ignores the root shares in ForCSProportions, and uses 0.5")
    if chosen.snags_ignored and parameters.snags:
        found.append("ignores the snag file")
    has_dead_rows = {label for label, rows in parameters.matrices.items() if rows.has_dead_rows}
    disturbed = any(extension.kinds for extension in scenario.extensions)
    if chosen.no_dead_rows_after_start and has_dead_rows and disturbed:
        found.append("ignores the disturbances' DOM rows")
    burnt_in_spinup = parameters.soil_spinup and fire_label(FIRE_SEVERITY) in has_dead_rows
    if chosen.spinup_fire_spares_dead and burnt_in_spinup:
        found.append("ignores the DOM rows of the spin-up's fire")
    supplied = parameters.soil_spinup and not parameters.biomass_spinup
    if chosen.supplied_biomass_has_no_litter and supplied:
        found.append("gives the soil spin-up no litter from supplied biomass, so the soil drains")
    return found

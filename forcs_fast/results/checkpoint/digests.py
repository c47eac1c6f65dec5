"""Digests that tell whether a scenario is the one that a checkpoint was made with."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from forcs_fast.scenario.scenario import Scenario


def landscape_digest(scenario: Scenario) -> str:
    """Equal for scenarios that can share a state: the same cells, ecoregions and species."""
    grid = scenario.grid
    codes = [ecoregion.map_code for ecoregion in scenario.ecoregions]
    return digest_of(
        [grid.shape, grid.cell_length, grid.position, grid.ecoregion, codes, scenario.species_names]
    )


def parameters_digest(scenario: Scenario) -> str:
    """Tells apart scenarios that were built or changed in memory."""
    extensions = [extension.digest for extension in scenario.extensions]
    return digest_of([scenario.species, scenario.parameters, scenario.communities, extensions])


def digest_of(value: Any) -> str:
    digest = hashlib.sha256()
    _feed(digest, value)
    return digest.hexdigest()


def _feed(digest: Any, value: Any) -> None:
    if is_dataclass(value):
        value = [getattr(value, each.name) for each in fields(value)]
    elif isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, str):
        digest.update(value.encode() + b"\0")
    elif isinstance(value, list | tuple):
        for item in value:
            _feed(digest, item)
        digest.update(b"\1")
    else:
        digest.update(np.ascontiguousarray(value, "<f8"))

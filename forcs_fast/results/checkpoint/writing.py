"""Saving a simulation's whole state."""

import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from forcs_fast.engine import ragged
from forcs_fast.engine.extension import HISTORY
from forcs_fast.engine.year import Engine
from forcs_fast.results import checkpoint
from forcs_fast.results.checkpoint.digests import (
    digest_of,
    landscape_digest,
    parameters_digest,
)
from forcs_fast.results.folder.files import replacing
from forcs_fast.results.folder.guarded_file import PAGE, GuardedFile
from forcs_fast.results.version import VERSION
from forcs_fast.results.writers.tables import Written

_CHUNK_BYTES = 1 << 20
_CELLS_AT_A_TIME = 1 << 16


def write_checkpoint(path: Path, engine: Engine) -> None:
    """Replace `path` atomically."""
    with replacing(path, durable=True) as temporary:
        write_state(temporary, engine)


def write_state(temporary: Path, engine: Engine, written: Written | None = None) -> None:
    """Fill a new file. `written` lets `resume` cut the outputs back to this point."""
    with GuardedFile(temporary) as disk:
        # This version of HDF5's format has checksums on its own structures.
        with h5py.File(disk, "w", libver=("v110", "v110"), rdcc_nbytes=0) as file:
            file.attrs[checkpoint.FORMAT_ATTRIBUTE] = checkpoint.FORMAT
            _put(
                file, "about", np.frombuffer(json.dumps(_about(engine, written)).encode(), np.uint8)
            )
            _put_ragged(file, engine, disk)
            for name, array in _plain_arrays(engine, written).items():
                _put(file, name, array)
                disk.check()
        disk.check()


def _about(engine: Engine, written: Written | None) -> dict[str, Any]:
    state, scenario = engine.state, engine.state.scenario
    return {
        "version": VERSION,
        "year": engine.state.year,
        "seed": state.seed,
        "compat": state.compat,
        "growth_model": scenario.growth_model.name,
        "species": scenario.species_names,
        "cells": scenario.grid.cells,
        "landscape": landscape_digest(scenario),
        "parameters": parameters_digest(scenario),
        "roots": digest_of(scenario.parameters.roots),
        "inputs": dict(sorted(scenario.source.checksums.items())) if scenario.source else {},
        "written": written and dict(sorted(written.lengths.items())),
    }


def _plain_arrays(engine: Engine, written: Written | None) -> dict[str, NDArray[Any]]:
    state, memory = engine.state.arrays, engine.state.memory
    disturbed = np.flatnonzero(state.sites["pending_count"])
    sites = state.sites[disturbed]
    pending = state.pending[ragged.ranges(sites["first_pending"], sites["pending_count"])]
    pages = dict(sorted(written.pages.items())) if written else {}
    history = {name: array for name, array in memory.unclaimed.items() if name.startswith(HISTORY)}
    return {
        "cells/ledger": state.ledger,
        "cells/planted": state.planted,
        **{f"cells/{name}": state.sites[name] for name in checkpoint.SITE_COLUMNS},
        "pending/cells": disturbed,
        **{f"pending/{name}": pending[name] for name in checkpoint.PENDING_COLUMNS},
        "totals/history": engine.sums.history[: engine.state.year + 1],
        "totals/by_ecoregion": engine.sums.by_ecoregion,
        "totals/by_species": engine.sums.by_species,
        "written/page_numbers": np.array(list(pages), np.int64),
        "written/pages": np.frombuffer(b"".join(pages.values()), np.uint8).reshape(-1, PAGE),
        **{f"memory/{name}": array for name, array in sorted((history | memory.arrays).items())},
    }


def _put_ragged(file: Any, engine: Engine, disk: GuardedFile) -> None:
    """Without the blocks' spare room, and a stretch at a time to spare memory."""
    state, workers = engine.state.arrays, engine.state.workers
    for group, store, columns in (
        ("cohorts", state.cohorts, checkpoint.COHORT_COLUMNS),
        ("pools", state.pools, checkpoint.POOL_COLUMNS),
    ):
        _put(file, f"{group}/count", store.count)
        total, done = int(store.count.sum(dtype=np.int64)), 0
        datasets = {
            name: _create(file, f"{group}/{name}", total, store.items[name]) for name in columns
        }
        for first in range(0, len(store.count), _CELLS_AT_A_TIME):
            cells = np.arange(
                first, min(len(store.count), first + _CELLS_AT_A_TIME), dtype=np.int32
            )
            packed = ragged.copy(workers, store, cells)
            for name, dataset in datasets.items():
                dataset[done : done + packed.bounds[-1]] = packed.items[name]
            done += int(packed.bounds[-1])
            disk.check()


def _create(file: Any, name: str, length: int, like: NDArray[Any]) -> Any:
    shape = (length, *like.shape[1:])
    if 0 in shape:
        return file.create_dataset(name, shape, like.dtype)
    rows = max(1, _CHUNK_BYTES // (like.itemsize * int(np.prod(shape[1:]))))
    chunks = (min(length, rows), *shape[1:])
    return file.create_dataset(name, shape, like.dtype, chunks=chunks, fletcher32=True)


def _put(file: Any, name: str, array: NDArray[Any]) -> None:
    _create(file, name, len(array), array)[...] = array

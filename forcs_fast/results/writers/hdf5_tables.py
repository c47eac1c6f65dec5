"""The six tables in one HDF5 file, which is also netCDF-4.

The summary's variables are maps through time, in the root group. Each other table is a group of
columns along its own `record` dimension.
"""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from forcs_fast.results import variables
from forcs_fast.results.folder.files import writing_to
from forcs_fast.results.folder.guarded_file import GuardedFile
from forcs_fast.results.folder.names import HDF5_RESULTS
from forcs_fast.results.folder.output_folder import RESULTS_FORMAT
from forcs_fast.results.folder.ownership import OwnFiles
from forcs_fast.results.variables import Table
from forcs_fast.results.version import VERSION
from forcs_fast.results.writers.background import Background
from forcs_fast.results.writers.tables import ColumnBatches, TableWriter, Written, coarsened
from forcs_fast.scenario.outputs import Variable
from forcs_fast.scenario.scenario import Scenario
from forcs_kernels.state.layout import Rows

_CHUNK_ROWS = 1 << 15
_CHUNK_SIDE = 512
_COMPRESSED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
_NOT_A_VARIABLE = "This is a netCDF dimension but not a netCDF variable."
_ROW_TABLES = [table for table in variables.TABLES if table is not variables.SUMMARY]


class Hdf5Tables(TableWriter):
    def __init__(
        self,
        own: OwnFiles,
        scenario: Scenario,
        background: Background,
        written: Written | None,
    ) -> None:
        self._scenario = scenario
        self._background = background
        self._batches = {
            table.name: ColumnBatches(table, scenario, _CHUNK_ROWS) for table in _ROW_TABLES
        }
        self._summary: list[Rows] = []
        self._codes = np.array([ecoregion.map_code for ecoregion in scenario.ecoregions])
        self._open_file: Any = None
        self._own, path = own, own.claim(HDF5_RESULTS)
        with writing_to(path):
            committed = (written.lengths[HDF5_RESULTS], written.pages) if written else None
            self._disk = GuardedFile(path, committed)
        if not written:
            self._open_file = h5py.File(self._disk, "w", track_order=True)
            _lay_out(self._open_file, scenario, self._codes)

    def write(self, table: Table, year: int, rows: Rows) -> None:
        self._background.submit(self._add, table, year, rows)

    def commit(self, written: Written, durable: bool) -> None:
        self._background.finish()
        for table in _ROW_TABLES:
            for columns in self._batches[table.name].rest():
                self._append(table, columns)
        self._close_file()
        self._disk.check()
        if durable:
            self._disk.force_to_disk()
        written.lengths[HDF5_RESULTS] = self._disk.length
        written.pages = {number: bytes(page) for number, page in self._disk.pages.items()}

    def committed(self) -> None:
        self._own.claim(HDF5_RESULTS)
        self._disk.apply()

    def close(self) -> None:
        self._close_file()
        self._disk.close()

    def _file(self) -> Any:
        if self._open_file is None:
            self._open_file = h5py.File(self._disk, "r+")
        return self._open_file

    def _close_file(self) -> None:
        file, self._open_file = self._open_file, None
        if file is not None:
            file.close()

    def _add(self, table: Table, year: int, rows: Rows) -> None:
        if table is not variables.SUMMARY:
            for columns in self._batches[table.name].add(year, rows):
                self._append(table, columns)
            return
        self._summary.append(rows)
        grid = self._scenario.grid
        if rows.keys[-1, 0] == grid.cells - 1:
            pieces, self._summary = self._summary, []
            _extend(self._file()["time"], np.array([year]))
            for index, variable in enumerate(table.values):
                values = coarsened(np.concatenate([piece.values[:, index] for piece in pieces]))
                _extend(self._file()[variable.name], grid.spread(values, np.nan)[np.newaxis])
                self._disk.check()

    def _append(self, table: Table, columns: list[NDArray[Any]]) -> None:
        group = self._file()[table.name]
        group["record"].resize(len(group["record"]) + len(columns[0]), axis=0)
        for variable, column in zip(table.columns, columns, strict=True):
            _extend(
                group[variable.name],
                self._codes[column] if variable.name == "ecoregion" else column,
            )
        self._disk.check()


def _extend(dataset: Any, values: NDArray[Any]) -> None:
    length = len(dataset)
    dataset.resize(length + len(values), axis=0)
    dataset[length:] = values


def _label(target: Any, **attributes: str) -> None:
    for name, text in attributes.items():
        target.attrs[name] = text


def _create(group: Any, variable: Variable, scales: list[Any], **options: Any) -> Any:
    dataset = group.create_dataset(variable.name, **_COMPRESSED, **options)
    _label(dataset, units=variable.units, long_name=variable.description)
    for axis, scale in enumerate(scales):
        dataset.dims[axis].attach_scale(scale)
    return dataset


def _coordinate(file: Any, name: str, description: str, units: str, **options: Any) -> Any:
    dataset = file.create_dataset(name, **options)
    dataset.make_scale(name)
    _label(dataset, long_name=description, units=units)
    return dataset


def _lay_out(file: Any, scenario: Scenario, codes: NDArray[Any]) -> None:
    grid = scenario.grid
    _label(file, Conventions="CF-1.8", source=f"forcs-fast {VERSION}")
    file.attrs["forcs_fast_format"] = RESULTS_FORMAT
    width, shear_x, west, shear_y, height, north = grid.transform
    units = "1"
    if grid.crs:
        from rasterio.crs import CRS

        crs = CRS.from_wkt(grid.crs)
        units = "degree" if crs.is_geographic else crs.linear_units.replace("metre", "m")
    axes = [
        _coordinate(
            file, "time", variables.TIME.description, "yr", shape=(0,), maxshape=(None,), dtype="i4"
        )
    ]
    for name, size, start, step in (
        ("y", grid.shape[0], north, height),
        ("x", grid.shape[1], west, width),
    ):
        centres = np.arange(size) + 0.5
        if shear_x or shear_y:  # a rotated map has no coordinate per row or column
            axes.append(_coordinate(file, name, "Centre of the cell, in pixels", "1", data=centres))
        else:
            axes.append(
                _coordinate(file, name, "Centre of the cell", units, data=start + step * centres)
            )
        _label(axes[-1], axis=name.upper())
    reference = file.create_dataset("spatial_ref", data=np.int32(0))
    terms = (west, width, shear_x, north, shear_y, height)
    _label(reference, GeoTransform=" ".join(map(repr, terms)))
    if grid.crs:
        _label(reference, crs_wkt=grid.crs, spatial_ref=grid.crs)
    names = np.array(scenario.species_names, h5py.string_dtype())
    _coordinate(file, "species_name", "Names, by the tables' species index", "1", data=names)

    sides = tuple(min(side, _CHUNK_SIDE) for side in grid.shape)
    ecoregion = Variable("ecoregion", "1", "The ecoregion's map code; -1 in inactive cells")
    maps = [_create(file, ecoregion, axes[1:], data=grid.spread(codes[grid.ecoregion], -1))]
    for variable in variables.SUMMARY.values:
        options = {
            "shape": (0, *grid.shape),
            "maxshape": (None, *grid.shape),
            "chunks": (1, *sides),
        }
        maps.append(_create(file, variable, axes, dtype="f8", fillvalue=np.nan, **options))
        maps[-1].attrs["_FillValue"] = np.array([np.nan])
    for dataset in maps:
        _label(dataset, grid_mapping="spatial_ref", coordinates="spatial_ref")

    growing = {"shape": (0,), "maxshape": (None,), "chunks": (_CHUNK_ROWS,)}
    for table in _ROW_TABLES:
        group = file.create_group(table.name, track_order=True)
        _label(group, description=table.description)
        record = group.create_dataset("record", dtype="f4", **growing)
        record.make_scale(_NOT_A_VARIABLE)
        for column in table.columns:
            dtype = "f8" if column in table.values else "i8" if column.name == "ecoregion" else "i4"
            _create(group, column, [record], dtype=dtype, **growing)
        _label(group["species"], long_name="Index into species_name, from 0")

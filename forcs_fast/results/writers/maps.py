"""Output maps: GeoTIFF, or Imagine where the name ends in `.img`."""

import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rasterio
from numpy.typing import NDArray
from rasterio.crs import CRS
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetWriter, MemoryFile

from forcs_fast.results.folder.files import writing_to
from forcs_fast.results.writers.tiff_strips import EMPTY_PROFILE, with_label, with_strips
from forcs_fast.scenario.landscape import NOT_GEOREFERENCED, Grid
from forcs_fast.scenario.outputs import Classes, Variable

_IMAGINE = {"driver": "HFA", "compressed": True}


class MapWriter:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._empty: dict[tuple[str, bool, bool], bytes] = {}
        self._lock = threading.Lock()
        self._profile: dict[str, Any] = {
            "height": grid.shape[0],
            "width": grid.shape[1],
            "count": 1,
        }
        if grid.crs:
            self._profile["crs"] = CRS.from_wkt(grid.crs)
        if grid.transform != NOT_GEOREFERENCED:
            self._profile["transform"] = rasterio.Affine(*grid.transform)
        # For good, since writer threads cannot share a temporary filter.
        warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)

    def write(
        self, path: Path, values: NDArray[Any], masked: bool, variable: Variable | None = None
    ) -> None:
        """Write per-cell `values`, with 0 in inactive cells, which are also `masked` if asked."""
        image = self._grid.spread(values, 0)
        if path.suffix.casefold() == ".img":
            data = self._imagine(image, masked, variable)
        else:
            data = with_strips(self._empty_tiff(values.dtype.name, masked, variable), image)
        with writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)

    def _empty_tiff(self, dtype: str, masked: bool, variable: Variable | None) -> bytes:
        def fill(dataset: DatasetWriter) -> None:
            if variable:
                dataset.units = ("1",)  # makes the field that `with_label` fills
            if masked:
                dataset.write_mask(self._grid.cell_at >= 0)

        kind = dtype, masked, variable is not None
        with self._lock:
            if kind not in self._empty:
                self._empty[kind] = self._encode(fill, dtype=dtype, **EMPTY_PROFILE)
        empty = self._empty[kind]
        return with_label(empty, variable.units, variable.description) if variable else empty

    def _imagine(self, image: NDArray[Any], masked: bool, variable: Variable | None) -> bytes:
        """The format has no mask and no field for units, but a no-data value and free metadata."""

        def fill(dataset: DatasetWriter) -> None:
            dataset.write(image, 1)
            if variable:
                dataset.set_band_description(1, variable.name)
                dataset.update_tags(1, units=variable.units, long_name=variable.description)

        nodata = 0 if masked and isinstance(variable, Classes) else None
        return self._encode(fill, dtype=image.dtype.name, nodata=nodata, **_IMAGINE)

    def _encode(self, fill: Callable[[DatasetWriter], None], **profile: Any) -> bytes:
        """In memory, since GDAL only logs some failures to write to a disk."""
        with (
            rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True, GDAL_PAM_ENABLED=False),
            MemoryFile() as memory,
        ):
            with memory.open(**self._profile, **profile) as dataset:
                fill(dataset)
            return bytes(memory.getbuffer())

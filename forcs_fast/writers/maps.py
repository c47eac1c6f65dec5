"""Output maps: GeoTIFF, or Imagine where the name ends in `.img`."""

import warnings
from pathlib import Path
from typing import Any

import rasterio
from numpy.typing import NDArray
from rasterio.crs import CRS
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import MemoryFile

from forcs_fast.scenario import NOT_GEOREFERENCED, Grid
from forcs_fast.writers.files import writing_to
from forcs_fast.writers.tiff_strips import EMPTY_PROFILE, with_strips

_IMAGINE = {"driver": "HFA", "compressed": True}


class MapWriter:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._empty: dict[tuple[str, bool], bytes] = {}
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

    def write(self, path: Path, values: NDArray[Any], masked: bool) -> None:
        """Write per-cell `values`, with 0 in inactive cells, which are also `masked` if asked."""
        image, kind = self._grid.spread(values, 0), (values.dtype.name, masked)
        if path.suffix.casefold() == ".img":
            data = self._encode(_IMAGINE, values.dtype.name, image, masked=False)
        else:
            if kind not in self._empty:
                self._empty[kind] = self._encode(EMPTY_PROFILE, values.dtype.name, None, masked)
            data = with_strips(self._empty[kind], image)
        with writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)

    def _encode(
        self, profile: dict[str, Any], dtype: str, image: NDArray[Any] | None, masked: bool
    ) -> bytes:
        """In memory, since GDAL only logs some failures to write to a disk."""
        with (
            rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True, GDAL_PAM_ENABLED=False),
            MemoryFile() as memory,
        ):
            with memory.open(**self._profile, **profile, dtype=dtype) as dataset:
                if image is not None:
                    dataset.write(image, 1)
                if masked:
                    dataset.write_mask(self._grid.cell_at >= 0)
            return bytes(memory.getbuffer())

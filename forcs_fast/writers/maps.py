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

_GEOTIFF = {"driver": "GTiff", "compress": "deflate", "zlevel": 1, "blockysize": 64}
_IMAGINE = {"driver": "HFA", "compressed": True}


class MapWriter:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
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
        is_imagine = path.suffix.casefold() == ".img"
        profile = {**self._profile, **(_IMAGINE if is_imagine else _GEOTIFF), "dtype": values.dtype}
        # GDAL only logs some failures to write, so it writes to memory and Python to the disk.
        with (
            rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True, GDAL_PAM_ENABLED=False),
            MemoryFile() as memory,
        ):
            with memory.open(**profile) as dataset:
                dataset.write(self._grid.spread(values, 0), 1)
                if masked and not is_imagine:
                    dataset.write_mask(self._grid.cell_at >= 0)
            with writing_to(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(memory.getbuffer())

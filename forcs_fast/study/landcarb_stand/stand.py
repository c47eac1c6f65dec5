"""One undisturbed stand, grown from a LANDCARB parameter folder."""

import logging
import struct
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forcs_fast.errors import InputError, missing_extra
from forcs_fast.growth.landcarb import curves
from forcs_fast.growth.landcarb.arrays import bare_stands, resolve_rules, set_temperature
from forcs_fast.growth.landcarb.parameter_folder.parameters import SingleStand
from forcs_fast.growth.landcarb.parameter_folder.reader import load_stand
from forcs_fast.results.folder.marks import begins_with
from forcs_fast.results.folder.output_folder import OutputFolder
from forcs_fast.results.folder.ownership import OwnFiles
from forcs_fast.results.version import VERSION
from forcs_fast.results.writers.csv_text import csv_lines
from forcs_fast.scenario import limits
from forcs_kernels.landcarb import layers, layout
from forcs_kernels.landcarb.layout import LIVE_PARTS, TREE_LAYERS, Layer
from forcs_kernels.state.layout import CARBON_FRACTION
from forcs_kernels.support.arrays import Floats, Records

TABLE = "stand.csv"
FIGURE = "stand.png"
MANIFEST = "stand.json"
_RELEASED_HEADER = b"Time,LiveC,GPP,Ra,NPP,Litter,HeartRotRh,"
_RELEASED_FIGURE = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + struct.pack(">II", 1210, 825)  # its size

Columns = dict[str, NDArray[Any]]

logger = logging.getLogger("forcs_fast")


def run_stand(parameter_folder: Path, output: Path, years: int | None, overwrite: bool) -> None:
    """Write `stand.csv` and its figure. `years` defaults to Simul.dvr's span."""
    stand, folder = load_stand(parameter_folder), OutputFolder(output)
    if years is None:
        years = stand.parameters.last_year - stand.parameters.first_year
    years = limits.DURATION.check_one("years", years)
    _earlier_files(folder, overwrite)
    with folder.locked():
        own, columns = _earlier_files(folder, overwrite), grow_stand(stand, years)
        with own.replacing(TABLE) as temporary:
            temporary.write_bytes(f"{','.join(columns)}\n".encode() + csv_lines(*columns.values()))
        own.remove(name for name in own.present() if name != TABLE)
        if find_spec("matplotlib"):
            from forcs_fast.study.landcarb_stand.figure import draw_stand

            with own.replacing(FIGURE) as temporary:
                draw_stand(columns, temporary)
        else:
            logger.warning(str(missing_extra("report", "the stand's figure")))
        own.record({"version": VERSION, "command": "landcarb", "years": years})
    logger.info(
        f"Wrote {folder.file(TABLE)}. Live carbon at age {years:,} is "
        f"{columns['LiveC'][-1]:,.1f} Mg C/ha."
    )


def _earlier_files(folder: OutputFolder, overwrite: bool) -> OwnFiles:
    """The results that are here already, if they may be replaced."""
    own = OwnFiles(folder, MANIFEST, lambda _: _released_files(folder))
    own.require_free([TABLE, FIGURE])
    earlier = own.present()
    if earlier and not overwrite:
        raise InputError(
            f"{folder.path}: it holds earlier results, such as {earlier[0]}; "
            "choose another -o, or use --overwrite"
        )
    own.require_replaceable(earlier)
    return own


def _released_files(folder: OutputFolder) -> list[str]:
    """Release 1.0.0 wrote no manifest, so its table is known by its header."""
    if not begins_with(folder.file(TABLE), _RELEASED_HEADER):
        return []
    return [TABLE, FIGURE] if begins_with(folder.file(FIGURE), _RELEASED_FIGURE) else [TABLE]


def grow_stand(stand: SingleStand, years: int) -> Columns:
    """The columns of `stand.csv`, from planting at time 0. Carbon is in Mg C/ha."""
    parameters = stand.parameters
    trees = [parameters.trees[index] for index in (parameters.upper_tree, parameters.lower_tree)]
    rules = resolve_rules(parameters, trees, [stand.site], stand.production, parameters.first_year)
    stands, ecoregion = bare_stands(1, 0, 1), np.zeros(1, np.int32)
    mass, fluxes = (np.zeros(years + 1, kind) for kind in (layout.MASS, layout.FLUX))
    area, sky, sown = np.ones(years + 1), np.ones(years + 1), np.zeros(years + 1)
    temperature = stand.temperature.at(parameters.first_year + np.arange(years + 1))
    layers.colonise_cells(stands, rules, ecoregion)
    mass[0], fluxes["light"][0] = stands.mass[0], 1.0
    for year in range(1, years + 1):
        if year == 1 or temperature[year] != temperature[year - 1]:
            set_temperature(rules, parameters, temperature[year])
        sown[year] = layers.colonise_cells(stands, rules, ecoregion)
        queue = np.array((0, 1), np.int64)
        sky[year] = layers.grow_cells(queue, stands, rules, ecoregion, year, fluxes[year:])
        mass[year], area[year] = stands.mass[0], stands.canopy["area"][0]
    return _columns(mass, fluxes, sown, sky, area)


def column_name(name: str) -> str:
    """`UpperTree` for `UPPER_TREE`, and `FineRoots` for `fine_roots`."""
    return name.title().replace("_", "")


def _columns(mass: Records, fluxes: Records, sown: Floats, sky: Floats, area: Floats) -> Columns:
    parts = {part: CARBON_FRACTION * mass[part] for part in LIVE_PARTS}
    live = np.sum(list(parts.values()), axis=0)
    npp = CARBON_FRACTION * (fluxes["npp"].sum(axis=1) + sown)
    maintenance = CARBON_FRACTION * fluxes["maintenance"].sum(axis=1)
    respiration = curves.autotrophic_respiration(maintenance, npp)
    litter = np.sum([fluxes[part] for part in layout.LITTER_PARTS], axis=0)
    light = np.column_stack([sky, fluxes["light"]])
    columns = {
        "Time": np.arange(len(mass)),
        "LiveC": live.sum(axis=1),
        "GPP": npp + respiration,
        "Ra": respiration,
        "NPP": npp,
        "Litter": CARBON_FRACTION * litter.sum(axis=1),
        "HeartRotRh": CARBON_FRACTION * fluxes["rot_respiration"].sum(axis=1),
        **{f"{column_name(layer.name)}Light": light[:, layer] for layer in Layer},
        "GroundLight": light[:, -1],
        "UpperTreeArea": area,
    }
    for layer in Layer:
        name = column_name(layer.name)
        columns[f"{name}LiveC"] = live[:, layer]
        columns |= {name + column_name(part): parts[part][:, layer] for part in LIVE_PARTS}
        if layer < TREE_LAYERS:
            sound = parts["sapwood"][:, layer] + parts["heartwood"][:, layer]
            columns[f"{name}Bole"] = sound + parts["heart_rot"][:, layer]
            columns[f"{name}SoundBole"] = sound
    return columns

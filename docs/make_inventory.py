"""Draw the tutorial's invented inventory: 300 stands, their cohorts, and a warming climate."""

from pathlib import Path

import numpy as np
import pyogrio
import shapely

FOLDER = Path(__file__).parents[1] / "forcs_fast" / "study" / "demo" / "inputs"
CENTRE = np.array([640_000, 5_460_000])  # m, in UTM zone 18N
SPECIES = {
    "flat": ("black_spruce", "balsam_fir"),
    "slope": ("aspen", "paper_birch", "balsam_fir", "black_spruce"),
    "ridge": ("jack_pine", "black_spruce"),
}


def main():
    random = np.random.RandomState(1)
    places = np.mgrid[-10:10, -7:8].reshape(2, -1).T + random.uniform(0.1, 0.9, (300, 2))
    points = CENTRE + places * 400 - (0, 200)
    outline = shapely.box(*(CENTRE - (4000, 3000)), *(CENTRE + np.array([4000, 3000])))
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=outline, ordered=True)
    polygons = shapely.set_precision(shapely.intersection(shapely.get_parts(cells), outline), 0.1)
    height = np.sin(places[:, 0] / 3) + np.cos(places[:, 1] / 2.5 + places[:, 0] / 6)
    ecoregions = np.array(["lake", *SPECIES], object)[np.digitize(height, [-1.6, -0.5, 0.9])]
    stands = np.arange(101, 401)
    (FOLDER / "inventory.gpkg").unlink(missing_ok=True)
    pyogrio.raw.write(
        FOLDER / "inventory.gpkg",
        shapely.to_wkb(polygons),
        [stands, ecoregions],
        ["stand", "ecoregion"],
        crs="EPSG:32618",
        geometry_type="Polygon",
        layer_options={"SPATIAL_INDEX": "NO"},
    )
    rows = ["stand,species,age"]
    for stand, ecoregion in zip(stands, ecoregions, strict=True):
        if ecoregion in SPECIES:
            first, second = random.choice(SPECIES[ecoregion], 2, replace=False)
            age = 20 * random.randint(1, 7)
            rows += [f"{stand},{first},{age}", f"{stand},{second},{age // 2}"]
    (FOLDER / "inventory-cohorts.csv").write_text("\n".join(rows) + "\n", newline="\n")
    rows = [f"{year},{1 + (year - 2025) / 50:.1f}" for year in range(2025, 2126, 5)]
    (FOLDER / "inventory-climate.csv").write_text(
        "\n".join(["year,temperature", *rows, ""]), newline="\n"
    )


if __name__ == "__main__":
    main()

"""Scenarios of Dynamic Fire, fuels, harvests and outputs in which chance decides nothing.

LANDIS-II 7 with ForCS 3.1 has run each, and tests/extensions/landis-7.json.gz holds `results_in`
its folder. Cells lie apart, so that a fire burns just the cell in which it starts.
"""

import numpy as np

from dynamic_fire_scenarios import fire_files, fuels_files, region, weather
from harvest_scenarios import prescription
from helpers import read_raster, read_table
from natural_scenarios import FIR_SURVIVES, agent_file, bda_files, make_scenario, wind_file

SPECIES = ("abiebals", "betupapy", "pinubank", "acersacc", "pinustro")
_CLASSES = """\
2 Conifer 0 to 500 abiebals pinubank
5 Conifer 41 to 300 pinustro
16 Open 0 to 40 pinustro
6 ConiferPlantation 0 to 90 pinubank pinustro -abiebals -betupapy
13 Slash 0 to 25 betupapy
8 Deciduous 11 to 300 betupapy acersacc"""
_OUTPUTS = {
    "Community": 'LandisData "Output Biomass Community"\nTimestep 2\n',
    "ByAge": (
        'LandisData "Output Biomass-by-Age"\nTimestep 2\n'
        "MapNames ages/{species}-{ageclass}-{timestep}.tif\n"
        "Species abiebals young(<31) mid(31-61) old(>61)\npinubank new(1) one(31) any(>0)\n"
    ),
    "Reclass": (
        'LandisData "Output Biomass Reclass"\nTimestep 2\nReclassMaps\n'
        "leaf -> Soft abiebals pinubank pinustro\nHard betupapy acersacc\nSame betupapy acersacc\n"
        "pine -> Jack pinubank -abiebals\nWhite pinustro -acersacc -betupapy\n"
        "MapFileNames types/{reclass-map-name}-{timestep}.tif\n"
    ),
    "MaxAge": (
        'LandisData "Output Max Species Age"\nTimestep 2\n'
        "MapNames oldest/{species}-{timestep}.tif\nSpecies abiebals\npinustro\n"
    ),
}


def _stands(count):
    """Of up to four species, by a rule that mixes them well."""
    stands = []
    for index in range(count):
        lines = []
        for at, name in enumerate(SPECIES):
            if (index * 7 + 3) % 31 >> at & 1:
                ages = {
                    10 + 10 * ((index * (at + 2) + n * n * 3) % 10) for n in range(1 + index % 3)
                }
                lines.append(f"{name} {' '.join(map(str, sorted(ages)))}")
        stands.append(", ".join(lines))
    return stands


def _fire(season, leaves, **options):
    """Dry cells burn at every step."""
    regions = region(1, "mesic", mu=0.1) + region(2, "dry", mu=0.1, open_fuel=16, ignitions=700)
    seasons = "\n".join(
        f"{name} {leaves} {int(name == season)} 80 1" for name in ("Spring", "Summer", "Fall")
    )
    terrain = "GroundSlopeFile slope.tif\nUphillSlopeAzimuthMap uphill.tif"
    days = weather(88.5, 45.5, 12, 70, season)
    return fire_files(regions, days, seasons=seasons, terrain=terrain, **options)


def _insects():
    """Old fir dies in year 2, and counts as dead fir; old birch dies too, and does not."""
    hosts = "abiebals 0 1 0 1 0 1 0 0 0 0 55 1 yes\nbetupapy 0 1 0 1 0 1 0 0 0 0 75 1 no"
    return bda_files(agent_file(hosts, SRDMode="max", MinInterval=2, MaxInterval=2, EndYear=3))


def _harvest(prescriptions, implementations):
    text = (
        'LandisData "Biomass Harvest"\nTimestep 1\nManagementAreas areas.tif\n'
        f"Stands stand_map.tif\n{prescriptions}HarvestImplementations\n{implementations}\n"
        "PrescriptionMaps cut/{timestep}.tif\nEventLog cut/log.csv\nSummaryLog cut/summary.csv\n"
    )
    return {"harvest.txt": text}


def _presalvage(*, with_hazard=False):
    """Outbreaks every 5 years and, from year 3, every 4, which kill nothing."""
    cut = "SpeciesList\nabiebals 1-500(10%)"
    prescriptions = prescription("PresalvageYears 1", name="Early", cut=cut)
    prescriptions += prescription(name="Other", rank="FireHazard\n16 1", cut=cut)
    agents = (
        agent_file(FIR_SURVIVES, MinInterval=5, MaxInterval=5),
        agent_file(
            FIR_SURVIVES, BDAAgentName="moth", MinInterval=4, MaxInterval=4, TimeSinceLastEpidemic=1
        ),
    )
    harvest = _harvest(prescriptions, "1 Early 100%\n" + "2 Other 100% 4 10" * with_hazard)
    return {"BDA": bda_files(*agents), "Harvest": harvest}


def _extensions(name):
    by_age = {"title": "Dynamic Fuel System", "coefficients": "abiebals 0.5\nacersacc 1.5"}
    conversions = "13 5 FireSeverity3 FireSeverity5\n5 5 WindSeverity4\n16 5 WindSeverity3"
    wind = wind_file(mortality=(0, 1, 1, 0, 0), timestep=2)
    return {
        "leaf-on": {
            "BDA": _insects(),
            "Fuels": fuels_files(_CLASSES, dead_fir=1, conversions=conversions),
            "Burning": _fire("Summer", "LeafOn", timestep=2),
        },
        "leaf-off": {
            "Wind": wind,
            "Fuels": fuels_files(_CLASSES + "\nEcoregionTable\n6 dry", conversions=conversions),
            "Burning": _fire("Spring", "LeafOff", calibration=0.5),
            "BDA": _insects(),
        },
        "by-age": {
            "Wind": wind,
            "BDA": _insects(),
            "Fuels": fuels_files(_CLASSES, hardwood=25, conversions=conversions, **by_age),
            "Burning": _fire("Fall", "LeafOff", timestep=2),
        },
        "by-age-unburnt": {
            "Fuels": fuels_files(_CLASSES, conversions=conversions, **by_age),
            "Wind": wind,
        },
        "presalvage": _presalvage(),
        "presalvage-unseen": dict(reversed(_presalvage().items())),
        "presalvage-seen-later": {"Fuels": fuels_files(_CLASSES)}
        | dict(reversed(_presalvage(with_hazard=True).items())),
        "fire-hazard": {
            "Harvest": _harvest(
                prescription(rank="FireHazard\n2 97\n5 71\n6 43\n8 29\n16 11"), "1 Cut 20%"
            ),
            "Fuels": fuels_files(_CLASSES, conversions="13 1 Cut"),
        },
        "outputs": {"Burning": _fire("Summer", "LeafOn", timestep=3), "Fuels": fuels_files()}
        | {name: {f"{name}.txt": text} for name, text in _OUTPUTS.items()},
    }[name]


CASES = (
    "leaf-on",
    "leaf-off",
    "by-age",
    "by-age-unburnt",
    "outputs",
    "presalvage",
    "presalvage-unseen",
    "presalvage-seen-later",
    "fire-hazard",
)


def make_case(folder, name):
    number = np.zeros((15, 15), int)
    number[::2, ::2] = np.arange(64).reshape(8, 8)
    ecoregions = np.zeros_like(number)
    ecoregions[::2, ::2] = 2 - (number[::2, ::2] % 4 == 1)
    terrain = {"slope": number % 5 * 17, "uphill": number * 47 % 360}
    stands = np.searchsorted(np.cumsum(range(1, 12)), number, "right") + 1  # of 1, 2, 3... cells
    files = terrain | {"stand_map": stands, "areas": 1 + (stands > 9)} | _extensions(name)
    years = 10 if "presalvage" in name else 4
    return make_scenario(
        folder, ecoregions, _stands(64), layout=number, years=years, cell_length=200, **files
    )


def results_in(folder):
    """By path: the extensions' maps and snapshots, and the fires in the order of the map."""
    found = {}
    for name in ("fire", "fuels", "ages", "types", "oldest", "DFFS-output", "cut"):
        for path in folder.glob(f"{name}/*.[ti][im][fg]"):
            found[f"{name}/{path.name}"] = read_raster(path)[::2, ::2].ravel().tolist()
    for path in folder.glob("output-community-*.img"):
        found[path.name] = read_raster(path).ravel().tolist()
    for path in folder.glob("community-input-file-*"):
        found[path.name] = path.read_text().splitlines()
    if (folder / "fire/events.csv").exists():
        events = read_table(folder / "fire/events.csv")
        order = np.lexsort([events[each] for each in ("InitColumn", "InitRow", "Time")])
        for name in events.keys() - {"SelectedSizeOrDuration", "SizeBin"}:
            found[f"events {name}"] = events[name][order].tolist()
        for name, column in read_table(folder / "fire/summary.csv").items():
            found[f"summary {name}"] = column.tolist()
    return found

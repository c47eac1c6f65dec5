"""Small scenarios with fire, wind or insects, which LANDIS-II 7 can run too.

The species are those of the parity case `fire-3.1`:

    name      longevity  fire tolerance
    abiebals  150        1
    betupapy  120        1               resprouts
    pinubank  140        2               serotinous, and the only one that seeds
    acersacc  300        2
    pinustro  260        4

Ecoregion 1 is `mesic`, 2 is `dry` and 0 is inactive. Cells are 1 ha unless a test says otherwise.
"""

import numpy as np
import pytest

import forcs_fast
from helpers import contents, copy_case, read_raster, read_table, write_raster

FILES = {"Fire": "fire.txt", "Wind": "wind.txt", "BDA": "bda.txt"}
DAMAGE = "20% -2\n50% -1\n85% 0\n100% 1"
ALWAYS_5 = "-1 -1 -1 -1 0"
AGENT = {
    "BDAAgentName": "worm", "BDPCalibrator": 1, "SRDMode": "mean", "StartYear": None,
    "EndYear": None, "OutbreakPattern": "CyclicUniform", "Mean": None, "StDev": None,
    "MaxInterval": 0, "MinInterval": 0, "TimeSinceLastEpidemic": 0, "TemporalType": "pulse",
    "MinROS": 0, "MaxROS": 3, "Dispersal": "no", "DispersalRate": 200, "EpidemicThresh": 0.5,
    "InitialEpicenterNum": 1, "OutbreakEpicenterCoeff": 0, "OutbreakEpicenterThresh": 1,
    "SeedEpicenter": "no", "SeedEpicenterMax": None, "SeedEpicenterCoeff": 1,
    "DispersalTemplate": "MaxRadius", "NeighborFlag": "no", "NeighborSpeedUp": "none",
    "NeighborRadius": 100, "NeighborShape": "uniform", "NeighborWeight": 1,
    "IntensityClass2_BDP": 0.33, "IntensityClass3_BDP": 0.67,
}  # fmt: skip
FIR_DIES = "abiebals  0 1  0 1  0 1   0 1  0 1  0 1  yes"
FIR_SURVIVES = "abiebals  0 1  0 1  0 1   0 0  0 0  0 0  yes"


def fire_file(
    regions="mesic 1 1 1 1 1 0\ndry 2 1 1 1 1 0",
    *,
    fuel=None,
    wind="",
    damage=DAMAGE,
    dynamic="",
    timestep=1,
    regions_map="ecoregions.tif",
):
    """By default each cell has a fire of its own every year, of severity 5."""
    if fuel is None:
        fuel = "\n".join(f"{row.split()[0]} {ALWAYS_5}" for row in regions.splitlines())
    return (
        f'LandisData "Base Fire"\nTimestep {timestep}\n{regions}\n'
        f"InitialFireRegionsMap {regions_map}\nDynamicFireRegionTable\n{dynamic}\n"
        f"FuelCurveTable\n{fuel}\nWindCurveTable\n{wind}\nFireDamageTable\n{damage}\n"
        "MapNames fire/{timestep}.tif\nLogFile fire/events.csv\nSummaryLogFile fire/summary.csv\n"
    )


def wind_file(mesic="1 1 1 1", dry="1 1 1 2000000000", *, mortality=(1, 1, 1, 1, 1), timestep=1):
    """By default each mesic cell has a storm of its own every year, which fells everything."""
    ages = ("0% to 20%", "20% to 50%", "50% to 70%", "70% to 85%", "85% to 100%")
    classes = "".join(f"{5 - at} {ages[at]} {mortality[at]}\n" for at in range(5))
    return (
        f'LandisData "Base Wind"\nTimestep {timestep}\nmesic {mesic}\ndry {dry}\n'
        f"WindSeverities\n{classes}MapNames wind/{{timestep}}.tif\nLogFile wind/log.csv\n"
    )


def agent_file(hosts=FIR_DIES, *, tables="", after="", **values):
    """By default there is an outbreak everywhere every year, which kills all fir."""
    lines = [f"{key} {value}" for key, value in (AGENT | values).items() if value is not None]
    return "\n".join(
        ['LandisData "BDA Agent"', *lines, tables, "BDASpeciesParameters", hosts, after, ""]
    )


def bda_files(*agents, timestep=1):
    names = [f"agent-{index}.txt" for index in range(len(agents))]
    maps = "".join(
        f"{kind}MapNames bda/{{agentName}}-{kind or 'severity'}-{{timestep}}.tif\n"
        for kind in ("", "SRD", "NRD", "BDP")
    )
    main = f'LandisData "Base BDA"\nTimestep {timestep}\n{maps}LogFile bda/log.csv\nBDAInputFiles '
    return {"bda.txt": main + "\n".join(names) + "\n", **dict(zip(names, agents, strict=True))}


def make_scenario(
    folder, ecoregions, stands="abiebals 60", *, layout=None, years=1, cell_length=100, **files
):
    """`stands` are communities, which `layout` places by index. `files` come in running order.

    `Fire` and `Wind` are texts. A dictionary has an extension's texts by file name, the first of
    which the scenario lists. Any other is a map.
    """
    case = copy_case("fire-3.1", folder)
    ecoregions, stands = np.asarray(ecoregions, int), np.atleast_1d(stands)
    write_raster(case / "ecoregions.tif", ecoregions)
    layout = np.zeros_like(ecoregions) if layout is None else np.asarray(layout, int)
    write_raster(case / "communities.tif", layout + 1)
    listed = "".join(
        f"MapCode {code}\n{stand.replace(', ', chr(10))}\n" for code, stand in enumerate(stands, 1)
    )
    texts = {"communities.txt": f'LandisData "Initial Communities"\n{listed}'}
    extensions = ""
    for name, given in files.items():
        if name not in FILES and not isinstance(given, dict):
            write_raster(case / f"{name}.tif", np.asarray(given, int))
            continue
        own = given if isinstance(given, dict) else {FILES[name]: given}
        texts |= own
        file, text = next(iter(own.items()))
        title = text.split('"')[1]
        extensions += f'"{title}" {file}\n'
    texts["scenario.txt"] = (
        f"LandisData Scenario\nDuration {years}\nSpecies species.txt\nEcoregions ecoregions.txt\n"
        f'EcoregionsMap ecoregions.tif\nCellLength {cell_length}\n"ForC Succession" forcs.txt\n'
        f"{extensions}RandomNumberSeed 11\n"
    )
    for name, text in texts.items():
        (case / name).write_text(text, encoding="utf-8")
    return case


class Results:
    """A finished run's folder."""

    def __init__(self, case, name="out", **options):
        self.folder = case / name
        forcs_fast.run(case, self.folder, **{"tables": "none"} | options)

    def log(self, path):
        return read_table(self.folder / path)

    def map(self, path):
        return read_raster(self.folder / f"{path}.tif").astype(int)

    def files(self):
        return contents(self.folder, skip=("run.json", ".lock", "checkpoint.h5"))

    def reached(self, kind):
        """The rows and columns, from 0, in which a kind's dead-pool rows acted."""
        table = self.log("log_FluxDOM.csv")
        chosen = table["Dist"] == kind
        places = zip(table["row"][chosen], table["column"][chosen], strict=True)
        return {(int(row) - 1, int(column) - 1) for row, column in places}


def survivors(case, years=1):
    """Per cell, the species and initial ages of the initial cohorts that are left."""
    simulation = forcs_fast.Simulation(forcs_fast.load_scenario(case))
    simulation.step(years)
    names, left = simulation.scenario.species_names, simulation.cohorts()
    found = [set() for _ in range(simulation.scenario.grid.cells)]
    for cell, species, age in zip(left.cell, left.species, left.age, strict=True):
        if age > years:
            found[cell].add((names[species], int(age) - years))
    return found


def is_binomial(successes, trials, chance):
    """Whether a count lies within four standard deviations of what is expected."""
    return abs(successes - trials * chance) <= 4 * np.sqrt(trials * chance * (1 - chance))


def mixed_forest(folder, *, years=12, **files):
    """Two ecoregions with lakes, and stands of all ages."""
    generator = np.random.default_rng(5)
    ecoregions = generator.choice([0, 1, 2], (40, 60), p=[0.1, 0.5, 0.4])
    stands = ["abiebals 20 70, acersacc 90", "abiebals 45", "pinubank 90, betupapy 30", ""]
    layout = generator.integers(0, len(stands), ecoregions.shape)
    return make_scenario(folder, ecoregions, stands, layout=layout, years=years, **files)


def assert_reproducible(case, kind):
    """Neither threads, outputs nor a break in the run may change anything."""
    whole = Results(case, "whole", threads=1)
    totals = whole.log("totals.csv")
    assert totals["MaxResidual"].max() < 1e-6
    assert totals[f"{kind}_cells"][:6].sum() > 0 and totals[f"{kind}_cells"][6:].sum() > 0
    files = whole.files()
    assert Results(case, "threads", threads=2).files() == files

    scenario = forcs_fast.load_scenario(case)
    simulation = forcs_fast.Simulation(scenario)
    simulation.step(5)
    simulation.save(case / "saved.h5")
    simulation = forcs_fast.Simulation.load(case / "saved.h5", scenario)
    simulation.step(scenario.duration - 5)
    for name in ("ABio", "TotalDOM", f"{kind}_cells"):
        np.testing.assert_array_equal(simulation.totals()[name], totals[name])

    branch = Results(case, "branch", start_from=case / "saved.h5").files()
    own = [name for name in branch if name.startswith(kind)]
    assert any(name.endswith(".tif") for name in own)
    for name in own:
        body = branch[name].partition(b"\n")[2] if name.endswith(".csv") else branch[name]
        assert files[name].endswith(body), name


def errors_of(case):
    with pytest.raises(forcs_fast.InputError) as caught:
        forcs_fast.load_scenario(case)
    return str(caught.value)


def warnings_of(case):
    return "\n".join(forcs_fast.load_scenario(case).source.warnings)


def assert_mutations_are_handled(case, name, trials=40):
    """A damaged file gives an input error, or else a run that conserves carbon."""
    generator, path = np.random.default_rng(3), case / name
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    strange = ("0", "-1", "1e308", "2147483647", "1e9", "1e-300", "0.5", "nan", "100%", "x", '""')
    outcomes = set()
    for _ in range(trials):
        mutated = [list(line) for line in lines]
        row, other = generator.integers(1, len(lines), 2)
        at = generator.integers(len(lines[row]))
        match generator.integers(8):
            case 0:
                del mutated[row]
            case 1:
                mutated.insert(other, lines[row])
            case 2:
                del mutated[row][at]
            case 3:
                del mutated[row:]
            case _:
                mutated[row][at or -1] = generator.choice(strange)
        path.write_text("\n".join(map(" ".join, mutated)))
        try:
            simulation = forcs_fast.Simulation(forcs_fast.load_scenario(case))
        except forcs_fast.InputError:
            outcomes.add("refused")
            continue
        simulation.step(3)
        assert simulation.totals()["MaxResidual"].max() < 1e-6
        outcomes.add("ran")
    assert outcomes == {"refused", "ran"}

"""Files for Dynamic Fire and its fuels, for `natural_scenarios.make_scenario`."""

FUEL_TYPES = """\
2 Conifer C2 1.0 110 0.0282 1.5 0.70 64 1.321 3
5 Conifer C5 1.0 30 0.0697 4.0 0.80 56 1.220 18
6 ConiferPlantation C6 1.0 30 0.0800 3.0 0.80 62 1.197 7
8 Deciduous D1 1.0 30 0.0232 1.6 0.90 32 1.179 0
11 Conifer M3 1.0 0 0 0 0.80 50 1.250 6
12 Conifer M4 1.0 0 0 0 0.80 50 1.250 6
13 Slash S1 1.0 75 0.0297 1.3 0.75 38 1.460 0
16 Open O1a 1.0 190 0.0310 1.4 1.0 1 1.000 0"""
WEATHER_HEADER = "FFMC,BUI,WSV,WindDir,FWIBin,Season,Ecoregion\n"
CLASSES = "2 Conifer 0 to 500 abiebals pinubank\n8 Deciduous 0 to 500 betupapy acersacc"


def region(code, name, *, mu=2.0, sigma=0.0001, most=1000, open_fuel=2, ignitions=0):
    return f"{code} {name} {mu} {sigma} {most} {'100 100 0.5 ' * 3}{open_fuel} {ignitions}\n"


def weather(ffmc=90, buildup=60, speed=0, direction=0, season="Summer", name="All", bins="1"):
    """Rows without a header. One bin serves every size."""
    return "".join(f"{ffmc},{buildup},{speed},{direction},{at},{season},{name}\n" for at in bins)


def fire_files(
    regions=None,
    days=None,
    *,
    timestep=1,
    size_type="size_based",
    head="",
    terrain="",
    seasons="Spring LeafOff 0 90 1\nSummer LeafOn 1 90 1\nFall LeafOff 0 90 1",
    later_maps="",
    later_weather="",
    calibration=1,
):
    """By default each dry cell tries to start a fire of 7.4 ha every year, in calm weather."""
    regions = regions or region(1, "mesic") + region(2, "dry", ignitions=700)
    text = (
        f'LandisData "Dynamic Fire System"\nTimestep {timestep}\nEventSizeType {size_type}\n'
        f"BuildUpIndex yes\n{head}\n{regions}InitialFireEcoregionsMap ecoregions.tif\n"
        f"DynamicEcoregionTable\n{later_maps}\n{terrain}\nSeasonTable\n{seasons}\n"
        f"InitialWeatherDatabase weather.csv\nDynamicWeatherTable\n{later_weather}\n"
        f"FuelTypeTable\n{FUEL_TYPES}\nSeverityCalibrationFactor {calibration}\n"
        "FireDamageTable\n20% -2\n50% -1\n85% 0\n100% 1\n"
        "MapNames fire/{timestep}.tif\nLogFile fire/events.csv\nSummaryLogFile fire/summary.csv\n"
    )
    return {"dynamic-fire.txt": text, "weather.csv": WEATHER_HEADER + (days or weather())}


def fuels_files(
    classes=CLASSES,
    *,
    title="Dynamic Biomass Fuels",
    timestep=1,
    coefficients="",
    hardwood=15,
    dead_fir=2,
    conversions="",
):
    return {
        "fuels.txt": (
            f'LandisData "{title}"\nTimestep {timestep}\n{coefficients}\n'
            f"HardwoodMaximum {hardwood}\nDeadFirMaxAge {dead_fir}\nFuelTypes\n{classes}\n"
            f"DisturbanceConversionTable\n{conversions}\nMapFileNames fuels/type-{{timestep}}.tif\n"
            "PctConiferFileName fuels/conifer-{timestep}.tif\n"
            "PctDeadFirFileName fuels/dead-{timestep}.tif\n"
        )
    }

"""What LANDIS-II reads is read alike, and one mistake gives one error."""

import numpy as np
import pytest

from forcs_fast import Matrix, Simulation, load_scenario
from forcs_fast.errors import InputError
from forcs_fast.readers.lines import parse_number, split_tokens
from forcs_fast.results.checkpoint.digests import digest_of
from helpers import PARITY, command, copy_case, edit


def essence(scenario):
    harvests = [repr(getattr(each, "defined", "")) for each in scenario.extensions]
    parts = [scenario.species, scenario.parameters, scenario.communities, scenario.grid.ecoregion]
    return digest_of(parts), harvests, scenario.outputs, scenario.random_order


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("+5", 5),
        ("10,", 10),
        ("1,00,000", 100_000),
        ("1,000e1", 10_000),
        ("16,50.5", 1650.5),
        ("0,006", None),
        ("3,7", None),
        (",5", None),
    ],
)
def test_commas_are_dropped_unless_one_may_be_a_decimal_mark(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        (r'1 "the \"fast\" pool" 0.8', ["1", 'the "fast" pool', "0.8"]),
        (r"1 'Kurz\'s pool'0.8", ["1", "Kurz's pool", "0.8"]),
        ('1 "old >> young" 0.8 >> a "note"', ["1", "old >> young", "0.8"]),
        ('Folder "maps\\out\\" << note', ["Folder", "maps\\out\\"]),
        ("d'érable 5>>note", ["d'érable", "5"]),
    ],
)
def test_quotes_escapes_and_comments(text, tokens):
    assert split_tokens(text) == tokens


@pytest.mark.parametrize(
    ("case", "name", "old", "new"),
    [
        ("clearcut-4.1", "ecoregions.txt", "no ", "- "),
        ("clearcut-4.1", "scenario.txt", "RandomN", "DisturbancesRandomOrder -\nRandomN"),
        ("clearcut-4.1", "forcs.txt", "ForCSOutput", "CalibrateMode -\nForCSOutput"),
        ("clearcut-4.1", "forcs.txt", "0.5  30", "0.5  30 rotations at most"),
        ("clearcut-3.1", "forcs.txt", "0.5  30", "0.5  30 rotations"),
        ("clearcut-3.1", "climate.txt", "3.7", "3.7 degrees"),
        ("clearcut-3.1", "communities.txt", "pinubank  90", "pinubank  90,"),
        ("snags-3.1", "snags.txt", "bda", "bda budworm"),
        ("partial-cut-3.1", "harvest.txt", " 1-", " +1-+"),
    ],
)
def test_a_spelling_of_landis_reads_as_the_plain_one(tmp_path, case, name, old, new):
    folder = copy_case(case, tmp_path)
    edit(folder / name, old, new)
    assert essence(load_scenario(folder)) == essence(load_scenario(PARITY / case))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("ecoregions.txt", "no ", "nope ", "yes or no"),
        ("ecoregions.txt", "yes  2", "yes  two", "the map code"),
        ("species.txt", "abiebals", "abiebal", "also in .*forcs.txt"),
        ("forcs.txt", "DOMPools\n", "", "DOMPools is missing"),
        ("forcs.txt", "SpinUp", "Spin", "SpinUp is missing"),
        ("forcs.txt", "\nabiebals", "\nabies", '"abies"'),
        ("forcs.txt", "Timestep 1", "Timestep 5", "Set it to 1, as the ForCS guide advises"),
        ("ANPPTimeSeries.csv", "mesic", "mesik", 'did you mean "mesic"'),
        ("EcoSppDOMParameters.csv", "abiebals,1,", "abiebals,one,", "the pool's number"),
        ("harvest.txt", "Prescription Clear", "Prescripton Clear", 'did you mean "Prescription"'),
        ("harvest.txt", "HarvestImplementations", "", "HarvestImplementations is missing"),
        ("scenario.txt", "ForC Succession", "PnET Succession", "PnET"),
        ("scenario.txt", "RandomN", "SCRAPPLE fire.txt\nRandomN", '"SCRAPPLE" is not supported'),
        ("matrices.txt", "wind  1  0  0  1", "wind  1  0.35  0.34  0.34", "sum to 1.03"),
    ],
)
def test_one_mistake_gives_one_error(tmp_path, name, old, new, message):
    case = copy_case("clearcut-4.1", tmp_path)
    edit(case / name, old, new)
    with pytest.raises(InputError, match=message) as raised:
        load_scenario(case)
    assert len(str(raised.value).splitlines()) == 1


def test_an_unsupported_output_extension_is_left_out_and_the_harvest_kept(tmp_path, caplog):
    case = copy_case("clearcut-4.1", tmp_path)
    edit(case / "scenario.txt", "RandomN", '"Output Wildlife Habitat" absent.txt\nRandomN')
    assert essence(load_scenario(case)) == essence(load_scenario(PARITY / "clearcut-4.1"))
    assert '"Output Wildlife Habitat" is not supported' in caplog.text


def test_a_timestep_of_0_turns_an_extension_off(tmp_path, caplog):
    case = copy_case("clearcut-4.1", tmp_path)
    edit(case / "harvest.txt", "Timestep 1", "Timestep 0")
    assert load_scenario(case).extensions == ()
    assert "Biomass Harvest never acts" in caplog.text


@pytest.mark.parametrize("middle", [0.33, 0.34])
def test_shares_that_sum_to_at_most_1_02_are_scaled(tmp_path, caplog, middle):
    case = copy_case("clearcut-4.1", tmp_path)
    edit(case / "matrices.txt", "wind  1  0  0  1", f"wind  1  0.34  {middle}  0.34")
    row = load_scenario(case).parameters.matrices["wind"].live[0]
    np.testing.assert_allclose(row, np.array([0.34, 0.34, middle]) / (0.68 + middle))
    assert f"sum to {0.68 + middle:g}, and are scaled to 1" in caplog.text


@pytest.mark.parametrize("compat", [None, "3.1"])
def test_a_kind_without_rows_takes_those_of_other_but_not_under_compat(caplog, compat):
    rows = Matrix(np.tile([0.5, 0, 0], (10, 1)), np.tile([0, 0.5, 0.5], (5, 1)))
    scenario = load_scenario(PARITY / "growth-3.1")

    def totals(matrices):
        simulation = Simulation(scenario.override(matrices=matrices), seed=1, compat=compat)
        for _ in range(2):
            simulation.disturb("wind", share=0.5)
            simulation.step()
        return simulation.totals()["NBP"].tolist()

    assert totals({"other": rows}) == totals({} if compat else {"wind": rows})
    assert totals({"wind": rows}) != totals({})
    assert caplog.text.count('takes those of "other"') == (compat is None)


def test_check_says_once_that_a_kind_takes_the_other_rows(tmp_path):
    case = copy_case("clearcut-3.1", tmp_path)
    edit(case / "matrices.txt", "\nharvest", "\nother", -1)
    assert command("check", case).stderr.count('takes those of "other"') == 1
    assert 'ignores the "other" rows' in command("check", case, "--compat", "3.1").stderr

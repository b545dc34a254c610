import shlex
from pathlib import Path

import pytest

from simlab import read
from simlab.files.writing import FORMATS

DEER = "11020 3 0;\n10110 -1 2;\n01101 0 4;\n"
READING = ("deer.inp", "--groups", "male,female", "--dead", "2=hunting", "--age", "0")


@pytest.fixture
def deer(cli):
    Path("deer.inp").write_text(DEER)


def test_describe(cli, deer):
    counts = cli("describe", *READING, "--json").json
    assert [counts[k] for k in ("animals", "occasions", "recoveries", "removed")] == [10, 5, 3, 1]
    shown = cli("describe", *READING)
    assert "Read as a MARK file" in shown.err
    for part in ("3 (hunting 3)", "female (6), male (4)", "by age", "m-array"):
        assert part in shown.out


def test_describe_joins_files_and_shows_moves_and_a_chart(cli):
    Path("ringed.csv").write_text("ring,year,state\na,2011,chick\nb,2011,chick\n")
    Path("resighted.csv").write_text("ring,year,state\na,2012,chick\na,2013,breeder\n")
    shown = cli("describe", "ringed.csv", "resighted.csv", "--plot", "lives.svg").out
    assert shown.splitlines()[-1].split() == ["chick", "3", "1", "1", "0", "1"]
    assert "The lives of 2 animals" in Path("lives.svg").read_text(encoding="utf-8")
    assert cli("describe", "ringed.csv", "resighted.csv", "--plot", "lives.svg").status == 2


def test_a_long_m_array_is_shown_by_lag(cli):
    Path("long.inp").write_text(f"1{'0' * 19}1 7;")
    first_row = cli("describe", "long.inp").out.split("never\n")[1].splitlines()[1].split()
    assert first_row == ["1", "7", *"0" * 12, "7", "0"]
    assert "later" not in cli("describe", "long.inp", "--full").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["deer.inp"], "--dead 2=CAUSE"),
        (["deer.inp", "--dead", "2=shot"], "--groups N"),
        (["deer.inp", "--dead", "2"], "as in --dead 2=hunting"),
        (["deer.inp", "--dead", "2=a", "--dead", "2=b"], "Keep one"),
        (["deer.inp", "--groups", "1.5"], "--groups 1.5"),
        ([*READING[:-1], "-1"], "--age -1"),
        ([*READING, "--year-starts", "Thermidor"], "--year-starts"),
        (["absent.inp"], "no such file"),
        (["."], "folder"),
    ],
)
def test_bad_input_names_the_remedy(cli, deer, arguments, message):
    outcome = cli("describe", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_convert_to_the_own_format_needs_no_options_afterwards(cli, deer):
    assert cli("convert", *READING, "-o", "deer.csv").status == 0
    assert read("deer.csv") == read(
        "deer.inp", groups=["male", "female"], dead={2: "hunting"}, age=0
    )
    assert cli("convert", *READING, "-o", "deer.csv").status == 2
    assert cli("convert", *READING, "-o", "deer.csv", "--force").status == 0


@pytest.mark.parametrize("format", FORMATS)
def test_convert_says_how_to_read_its_file(cli, deer, format):
    reading = [word.replace("hunting", "road kill") for word in READING]
    said = cli("convert", *reading, "-o", "out.txt", "--format", format).err
    options = shlex.split(said.partition("Read it back with:")[2].partition("\n")[0])
    described = cli("describe", "out.txt", *options, "--json").json
    assert (described["animals"], described["causes"]) == (10, {"road kill": 3})


def test_gof(cli, shared):
    dipper = (shared / "field/dipper.inp", "--groups", "male,female")
    result = cli("gof", *dipper, "--json").json
    assert result["2.CT"]["z"] == pytest.approx(-1.538, abs=0.01)
    assert (result["2.CL"]["p"], result["overall"]["df"]) == (None, 12)
    summed = cli("gof", *dipper, "--by", "group", "--json").json
    assert summed["overall"]["df"] == sum(g["overall"]["df"] for g in result["groups"].values())
    shown = cli("gof", *dipper, "--details").out
    for part in ("Group female", "Fisher", "no sign of a lack of fit"):
        assert part in shown

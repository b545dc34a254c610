import csv
import io
import re
import shlex
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from simlab import CaptureData, InputError, read, simulate, write
from simlab.files.writing import FORMATS
from tests.simlab.files.uploads import euring, table

WORDS = st.sampled_from(["north", "south", "Forêt", "=1+1", "@x", 'a,"b"'])
AWKWARD = st.one_of(st.text(max_size=6), st.sampled_from(["007", "1E5", "NA", "TRUE", "=A1", "#"]))
NUMBERS = st.floats(-1e6, 1e6)


@st.composite
def capture_data(draw, kinds=1, causes=1, removals=True, dots=True, most=3):
    """Histories of every shape that the arguments allow, and nothing else."""
    rows, occasions = draw(st.integers(1, 6)), draw(st.integers(2, 7))
    sightings = np.zeros((rows, occasions), int)
    death, cause, removed = np.full(rows, -1), np.full(rows, -1), np.zeros(rows, bool)
    for row in range(rows):
        end = draw(st.integers(1, occasions))
        codes = st.integers(-dots, kinds)
        sightings[row, :end] = draw(st.lists(codes, min_size=end, max_size=end))
        sightings[row, draw(st.integers(0, end - 1))] = 1
        if causes and end < occasions and draw(st.booleans()):
            death[row], cause[row] = end, draw(st.integers(0, causes - 1))
        elif removals:
            removed[row] = draw(st.booleans())
    return CaptureData(
        sightings,
        count=column(draw, st.integers(1, most), rows),
        removed=removed,
        death=death,
        cause=cause,
        kinds=["seen", "breeder"][:kinds],
        causes=["hunting", "road"][:causes],
    )


def column(draw, values, rows, dtype=None):
    return np.array(draw(st.lists(values, min_size=rows, max_size=rows)), dtype)


@st.composite
def everything(draw, numbers=NUMBERS):
    data = draw(capture_data(kinds=2, causes=2))
    rows = len(data.count)
    maybe = st.one_of(numbers, st.just(np.nan))
    names = draw(st.lists(st.one_of(AWKWARD, st.sampled_from(["age", "Sex", "sex"])), max_size=3))
    return data.replace(
        count=np.abs(column(draw, numbers, rows)),
        age=np.abs(column(draw, maybe, rows)),
        times=np.arange(data.occasions) / 2 + draw(numbers),
        kinds=column(draw, AWKWARD.filter(bool), 2, object),
        causes=draw(st.lists(AWKWARD.filter(bool), min_size=2, max_size=2, unique=True)),
        target=draw(AWKWARD),
        first_interval=draw(st.sampled_from([None, 0.75])),
        ids=column(draw, AWKWARD, rows, object) if draw(st.booleans()) else None,
        covariates={
            name: column(draw, *((AWKWARD, rows, object) if draw(st.booleans()) else (maybe, rows)))
            for name in names
        },
        **{
            name: column(draw, maybe, 2 * rows).reshape(rows, 2)
            for name in ("birth_bounds", "death_bounds", "follow_up")
            if draw(st.booleans())
        },
    )


def written(data, format):
    with tempfile.TemporaryDirectory() as folder:
        write(data, path := Path(folder, "data.csv"), format=format)
        return path.read_bytes()


def back(data, format, **options):
    return read(io.BytesIO(written(data, format)), **options)


@settings(max_examples=60)
@given(everything())
def test_own_format_keeps_everything(data):
    assert back(data, "simlab") == data


def through_a_spreadsheet(content, separator, decimal):
    """Pad the rows, retype whatever looks like a number or a truth, and run formulas."""

    def retyped(cell):
        assert not re.match(r"[=@+]|-\D", cell)
        with suppress(ValueError):
            return f"{float(cell):.15g}".replace(".", decimal)
        return cell.upper() if cell.lower() in ("true", "false") else cell

    rows = list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    width = max(map(len, rows))
    out = io.StringIO()
    padded = ([*map(retyped, row), *[""] * (width - len(row))] for row in rows)
    csv.writer(out, delimiter=separator).writerows(padded)
    return io.BytesIO(out.getvalue().encode("utf-8-sig"))


@settings(max_examples=40)
@given(
    everything(st.integers(-9999, 9999).map(lambda whole: whole / 8)),
    st.sampled_from([",.", ";,", "\t.", "\t,"]),
)
def test_own_format_survives_a_spreadsheet(data, style):
    assert read(through_a_spreadsheet(written(data, "simlab"), *style)) == data


CODES = {"dead": {"3": "hunting", "4": "road"}, "alive": {"2": "breeder"}, "coding": "single"}


@given(capture_data(kinds=2, causes=2), st.data())
def test_inp(data, more):
    rows = len(data.count)
    group = column(more.draw, st.sampled_from("fm"), rows, object)
    data = data.replace(covariates={"group": group, "w": column(more.draw, NUMBERS, rows)})
    assert back(data, "inp", **CODES, groups=sorted(set(group)), covariates=["w"]) == data


@given(capture_data())
def test_live_dead(data):
    again = back(data, "live-dead", coding="live-dead", dead={"1": "hunting"})
    assert (again.sightings[:, -1] == -1).all()
    assert again.replace(sightings=again.sightings[:, : data.occasions], times=None) == data


@pytest.mark.parametrize("format", ["headed", "ch"])
@given(capture_data(kinds=2, causes=2), st.data())
def test_tables_of_histories(format, data, more):
    rows = len(data.count)
    site = column(more.draw, st.one_of(WORDS, st.just("")), rows, object)
    site[0] = "east"
    data = data.replace(covariates={"site": site, "w": column(more.draw, NUMBERS, rows)})
    if format == "ch":
        ids = column(more.draw, WORDS, rows, object)
        data = data.replace(ids=ids, age=np.abs(column(more.draw, NUMBERS, rows)))
    assert back(data, format, **CODES) == data


@given(capture_data(removals=False, dots=False, most=1), st.data())
def test_basta(data, more):
    rows = len(data.count)
    data = data.replace(
        times=2001 + np.arange(data.occasions),
        age=column(more.draw, st.sampled_from([0, 9, np.nan]), rows),
        ids=column(more.draw, WORDS, rows, object),
        covariates={"w": column(more.draw, NUMBERS, rows)},
    )
    assert back(data, "basta", dead={"death": "hunting"}) == data


@given(capture_data(causes=2))
def test_census(data):
    once = back(data.replace(age=1), "census")
    assert once.animals == data.animals
    assert (once.death >= 0).sum() == data.count[data.death >= 0].sum()
    assert_allclose(once.age, 1, atol=1 / 365)
    assert back(once, "census") == once


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("field/dormouse-basta.csv", "basta"),
        ("simulated/basta-example.csv", "basta"),
        ("formats/basta-census.csv", "census"),
    ],
)
def test_real_tables_come_back(shared, name, format):
    data = read(shared / name)
    assert back(data, "simlab") == data
    assert back(data, format) == data


SAMPLE = CaptureData(
    [[1, 0, 1, 0, 0], [0, 1, 1, 0, 0], [1, 1, 0, 1, 1]],
    death=[3, -1, -1],
    cause=[0, -1, -1],
    removed=[False, True, False],
    causes=["hunting"],
    age=0,
    ids=["=cmd()", "b", "c"],
    covariates={"sex": ["+f", "m", "m"], "weight": [1.5, -2, 3]},
)
VALID = [written(SAMPLE, format) for format in FORMATS] + [
    b"id,date,age,fate\na,2001-05-03,0,alive\nb,13/5/2002,2,alive\na,2003-01-01,,dead\n",
    b"1 0 1 -1\n0 1 1 12\n",
    b"id;2001;2002;w\na;1;0;1,5\nb;1;1;2\n",
    b"id,May08,Sep08,May09,died\na,1,NB,0,2010\nb,1,1,NB,\n",
    b"id,year,age,state,death date\na,2001,2+,x,\na,2002,,y,2003-01-05\nb,2002,0,y,\n",
    b"id,birth,lifespan,fate\na,2001,3.5,dead\nb,2002,1,alive\n",
    b"recovery matrix group=1;\n 9 5 2;\n 8 6;\n100 110;\n",
    table(euring(1001, "10062011", 1), euring(1001, "10062013", 4, condition=2)).encode(),
]
PIECES = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b" ",
    b"\t",
    b"0",
    b"1",
    b"-",
    b".",
    b"/*",
    b"\xff",
    b"9e99",
]
OPTIONS = st.sampled_from(
    [
        {},
        {"dead": {"2": "hunting"}},
        {"dead": {"2": "hunting"}, "groups": 2, "drop_impossible": True},
        {"coding": "live-dead", "groups": 2, "drop_impossible": True},
        {"coding": "known-fate", "groups": 1, "age": 0},
        *({"layout": layout} for layout in ("inp", "matrix", "basta", "long", "headed", "ch")),
        *({"layout": layout} for layout in ("lifespans", "euring")),
        {"alive": "*=seen", "columns": "death=died", "drop_impossible": True},
        {"coding": "recoveries", "drop_impossible": True, "accept": "undated-deaths,alive-at-end"},
    ]
)


def read_or_refused(content, options):
    """Any error but simlab's own fails the test."""
    try:
        return read(io.BytesIO(content), **options).occasions >= 2
    except InputError as error:
        return str(error).startswith("The upload")


@settings(max_examples=300)
@given(st.one_of(st.binary(), st.lists(st.sampled_from(PIECES)).map(b"".join)), OPTIONS)
def test_arbitrary_bytes_give_our_own_error(content, options):
    assert read_or_refused(content, options)


@settings(max_examples=600)
@given(
    st.sampled_from(VALID),
    st.lists(st.tuples(st.integers(0, 99), st.integers(0, 9), st.sampled_from(PIECES)), max_size=3),
    OPTIONS,
)
def test_damaged_files_give_our_own_error(content, damage, options):
    for percent, length, piece in damage:
        at = len(content) * percent // 100
        content = content[:at] + piece + content[at + length :]
    assert read_or_refused(content, options)


@pytest.mark.parametrize("format", ["simlab", "headed", "ch", "basta", "census"])
def test_no_text_becomes_a_formula(format):
    cells = re.split(r'[,\t\n"]', written(SAMPLE, format).decode())
    assert "'+f" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+"))]


@pytest.mark.parametrize("format", ["ch", "headed"])
def test_text_is_quoted_for_r_and_removals_are_negative_counts(tmp_path, format):
    data = SAMPLE.replace(covariates={"site": ["North wood", "St John's", "a;b"]})
    said = " ".join(write(data, path := tmp_path / "birds.txt", format=format))
    rows = [shlex.split(row) for row in path.read_text().splitlines()]  # parted as read.table does
    assert [row[-1] for row in rows[1:]] == ["North wood", "St John's", "a;b"]
    assert [row[1] for row in rows[1:]] == ["1", "-1", "1"]
    assert ('"a;b" in column site will not reach import.chdata' in said) == (format == "ch")


def test_states_in_live_dead_pairs_and_past_nine():
    data = CaptureData([[1, 12, 0, -1], [2, 0, 0, -1]], kinds=[f"site {at}" for at in range(12)])
    assert back(data, "simlab") == data
    alive = dict(zip("123456789ABC", data.kinds, strict=True))
    again = back(data, "live-dead", coding="live-dead", alive=alive)
    assert again.replace(causes=()) == data


def test_a_simulation_is_written_as_its_data_under_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    simulation = simulate("hunting", seed=1)
    write(simulation, "~/survey.csv")
    assert read("~/survey.csv") == read(tmp_path / "survey.csv") == simulation.data


def test_what_a_format_cannot_hold_is_said(tmp_path):
    assert write(SAMPLE, tmp_path / "own.csv") == ()
    said = " ".join(write(SAMPLE, tmp_path / "mark.inp"))
    assert "ages at marking" in said
    assert "--dead 2=hunting --groups +f,m --covariates weight" in said
    assert "removed" in write(SAMPLE, tmp_path / "basta.csv", format="basta")[0]


def test_nothing_is_overwritten_unasked_or_left_half_written(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("precious")
    with pytest.raises(InputError, match="exists already"):
        write(SAMPLE, path)
    with pytest.raises(InputError, match="counts are not whole"):
        write(SAMPLE.replace(count=0.5), path, format="basta", overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]
    write(SAMPLE, path, overwrite=True)
    assert read(path) == SAMPLE


@pytest.mark.parametrize(("name", "format"), [("a.txt", None), ("a.xlsx", "ch"), ("a.csv", "mark")])
def test_unknown_formats_are_refused(tmp_path, name, format):
    with pytest.raises(InputError):
        write(SAMPLE, tmp_path / name, format=format)


def test_a_newer_version_is_refused():
    with pytest.raises(InputError, match=r"version is 2.*Upgrade"):
        read(io.BytesIO(VALID[0].replace(b"version,1", b"version,2")))

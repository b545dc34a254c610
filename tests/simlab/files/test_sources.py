"""Databases, R's files, Parquet, workbooks, and files that are none of these."""

import gzip
import io
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

from simlab import InputError, Unsettled, read
from simlab.support import sizes
from tests.simlab.files.uploads import asked, parse, table, workbook

TEXT = table("ring,date,mass", "a,2011-06-01,20.5", "a,2012-06-03,", "b,2012-06-03,19")
FRAME = pd.read_csv(io.StringIO(TEXT), dtype={"ring": object, "date": object})


def database(**frames):
    with closing(sqlite3.connect(":memory:")) as connection:
        for name, frame in frames.items():
            frame.to_sql(name, connection, index=False)
        return connection.serialize()


def r_workspace(tmp_path, **objects):
    rdata.write_rda(tmp_path / "birds.rda", objects)
    return (tmp_path / "birds.rda").read_bytes()


def test_a_table_reads_the_same_from_any_container(tmp_path):
    expected = parse(TEXT)
    assert parse(FRAME.assign(date=pd.to_datetime(FRAME["date"])).to_parquet()) == expected
    assert parse(database(birds=FRAME)) == expected
    assert parse(r_workspace(tmp_path, birds=FRAME, version=np.array([3]))) == expected


def test_sheet_picks_a_table_or_an_object(tmp_path):
    two = {"birds": FRAME, 'my "nests"': FRAME.iloc[:1]}
    for content in (database(**two), r_workspace(tmp_path, **two)):
        assert asked(content).choices == tuple(two)
        assert parse(content, sheet="Birds") == parse(TEXT)


def test_a_database_that_is_still_open_is_refused(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "birds.db")) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        FRAME.to_sql("birds", connection, index=False)
        with pytest.raises(InputError, match="Close the program"):
            read(path)
    assert read(path) == parse(TEXT)


def archive(**parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as out:
        for name, part in parts.items():
            out.writestr(name, part)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"%PDF-1.7\n\xe2\xe3", "a PDF document"),
        (b"\x89PNG\r\n\x1a\n\0\0", "a picture"),
        (b"\0\x01\0\0Standard Jet DB\0", "Access database"),
        (gzip.compress(TEXT.encode()), "a gzip archive"),
        (archive(**{"birds.csv": TEXT}), "a zip archive"),
        (archive(**{"word/document.xml": ""}), "a Word document"),
        (bytes(range(256)), "a binary file"),
    ],
    ids=range(7),
)
def test_other_files_are_named_for_what_they_are(content, kind):
    with pytest.raises(InputError, match=kind) as caught:
        parse(content)
    assert not isinstance(caught.value, Unsettled)


def test_a_workbook_that_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(sizes, "MAX_UNPACKED", 2**20)
    one_text_many_times = {
        "xl/sharedStrings.xml": f"<sst><si>{'x' * 30_000}</si></sst>",
        "xl/worksheets/sheet1.xml": "<sheetData>" + '<c t="s"><v>0</v></c>' * 50,
    }
    for parts in ({"xl/worksheets/sheet1.xml": " " * 2**21}, one_text_many_times):
        with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
            parse(archive(**parts))


@pytest.mark.parametrize(
    "parts",
    [
        {"xl/worksheets/sheet1.xml": '<sheetData><c r="XFD1048576"><v>1</v></c>'},
        {
            "content.xml": '<table:table-row table:number-rows-repeated="1048576">'
            '<table:table-cell table:number-columns-repeated="16384" office:value-type="float"/>'
        },
    ],
    ids=["xlsx", "ods"],
)
def test_a_far_cell_is_refused_before_the_sheet_is_built(parts):
    with pytest.raises(InputError, match="reaches to cell XFD1048576"):
        parse(archive(**parts))


def test_a_header_of_unknown_names_under_titles():
    rows = [["Owls"], ["* at least", "", "check"], [], ["ring", "box", "found in box", "old*"]]
    rows += [[7000, "north", f"{year}-05-01", ">1"] for year in (2011, 2012)]
    data = parse(workbook(owls=rows))
    assert (data.ids.tolist(), data.times.tolist()) == (["7000"], [2011, 2012])


def test_a_separator_inside_the_cells():
    text = table("ring,year,code", *(f"a,{year},RG|BY" for year in range(2001, 2015)))
    assert parse(text).covariates["code"].tolist() == ["RG|BY"]
    assert parse(text.replace(",", "~"), separator="~") == parse(text)


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    workspace = gzip.decompress(r_workspace(tmp_path_factory.mktemp("r"), birds=FRAME))
    return [database(birds=FRAME), FRAME.to_parquet(), workspace, workbook(a=[["ch"], ["101"]])]


@settings(max_examples=80)
@given(st.integers(0, 3), st.integers(0, 999), st.binary(max_size=3), st.booleans())
def test_damaged_containers_give_our_own_error(sound_files, which, place, piece, cut):
    content = sound_files[which]
    at = len(content) * place // 1000
    try:
        data = parse(content[:at] + piece + content[at + len(piece) :] * (not cut))
    except InputError as error:
        assert str(error).startswith("data.txt")
    else:
        assert data.occasions >= 2

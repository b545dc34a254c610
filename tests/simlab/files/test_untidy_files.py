import io

import pandas as pd
import pytest

from simlab import InputError, read
from tests.simlab.files.uploads import asked, histories, parse, upload, workbook

CLEAN = "ch,freq,site,mean weight\n00101,1200,Forêt,12.5\n11010,-2,Côte,9.25\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1 200"),
        CLEAN.replace("-", "−").replace("ê", "e\u0302"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Deer, 2024\n,,,\n" + CLEAN + ",,,\n",
        CLEAN.replace("ch,freq,site,mean weight", " CH , Freq,SITE,Mean.Weight"),
        '"ch" "freq" "site" "mean weight"\n"1" "00101" 1200 "Forêt" 12.5\n'
        '"2" "11010" -2 "Côte" 9.25\n',
    ],
    ids=range(13),
)
def test_however_a_table_is_saved_it_reads_the_same(content):
    expected = parse(CLEAN)
    assert histories(expected) == ["00101", "11010"]
    assert expected.covariates["mean_weight"].tolist() == [12.5, 9.25]
    assert parse(content) == expected


def test_workbooks_and_data_frames_read_like_text():
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"ch": str})
    rows = [["Deer"], [], list(frame), *frame.to_numpy().tolist()]
    assert read(frame) == parse(workbook(deer=rows)) == parse(CLEAN)
    two = workbook(deer=rows, notes=[["hello"]])
    assert asked(two).choices == ("deer", "notes")
    assert parse(two, sheet="deer") == parse(CLEAN)


def test_an_upload_can_be_read_again():
    file = upload(CLEAN)
    assert read(file) == read(file)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ch\n10100\n1E+10\n", r"line 3: a spreadsheet turned"),
        ("ch;n\n1,01E+10;1\n1,11E+10;1\n", r"line 2: a spreadsheet turned"),
        ("ch\n10101\n101\n", r"line 3: .*leading zeros were lost"),
        ("ch\n101.0\n110.0\n", r"saved as a decimal number"),
        ("ch\n00101\n01101\n101\n", r"line 4: .*has 3 characters where others have 5"),
        ("ch,freq\n101,x\n", r'line 2: "x" in column freq is not a number'),
        ("ch,freq,sex\n101,1,F\n101,1\n", r"line 3: 2 cells"),
        ("ch,Sex,sex\n101,F,M\n", r'2 columns are named "sex"'),
        ('ch,w\n101,"1,234"\n', r"--decimal"),
        ('ch,site\n101,"open\n' + "110,a\n" * 9, r"line 2: .*quotation mark"),
        ("101 1;\n110 1\n011 1;", r"line 2: .*missing semicolon"),
        ("01011 1\n01100 1;", r"semicolon is missing"),
        ("101 1;\n/* open\n110 1;", r"line 2: this comment never ends"),
        ("id,year\n9.85E+14,2001\n", r"line 2: .*a tag that a spreadsheet rounded"),
        ("id,date\na,2001-02-30\n", r'line 2: "2001-02-30" in column date is no date'),
        ("id,year\na,2001\na,202\n", r"years 202 to 2001: 1,800 occasions are past the limit"),
        ("ch,site\n101,éééé\n".encode() + b"110,\xe9\n", r"line 3: .*not UTF-8"),
        ("what,when\nx,y\n", r"--columns"),
        ("ch\n", r"no records"),
        (" \n", r"empty"),
        (b"PK\x03\x04 broken", r"cannot be read as a workbook"),
    ],
    ids=range(21),
)
def test_damage_is_named(content, message):
    with pytest.raises(InputError, match=rf"^data\.txt.*{message}"):
        parse(content)


def test_histories_stored_as_numbers_are_caught():
    with pytest.raises(InputError, match="leading zeros"):
        read(pd.read_csv(io.StringIO(CLEAN)))
    with pytest.raises(InputError, match="turned the history into the number"):
        parse(workbook(deer=[["ch"], [1.0101010101010101e20], [1.1e20]]))

import math
from pathlib import Path

import pandas as pd
import pytest

from apps.classroom.answers import read_answers

NAN = math.nan
KEY = """student,truth,survey.detection,conflated-cjs,sound method
1,0.1,0.5,0.05,0.11
2,0.2,0.09,0.09,0.21
3,0.15,0.5,0.07,0.22
4,0.15,0.5,0.07,
5,0.2,0.5,0.07,0.2
6,0.1,0.5,0.07,0.1
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "answers.csv").write_text(text, encoding=encoding)
    return read_answers(tmp_path / "answers.csv", range(1, 13))


@pytest.mark.parametrize(
    ("typed", "figures"),
    [
        ("0,15", (0.15, NAN, NAN)),
        ("−.02 per year", (-0.02, NAN, NAN)),
        ("rate ≈ 1.5E-1/yr", (0.15, NAN, NAN)),
        ("0.15 ± 0.02", (0.15, NAN, NAN)),
        ("0.15 (SE 0.01)", (0.15, 0.1304, 0.1696)),
        ("0.15 (0.11–0.19)", (0.15, 0.11, 0.19)),
        ("0,01 [-0,03; 0,05]", (0.01, -0.03, 0.05)),
        ("-0.05 (95% CI -0.08 to -0.02)", (-0.05, -0.08, -0.02)),
        ("16 %", (math.log(1.16), NAN, NAN)),
        ("can't tell", (NAN, NAN, NAN)),
    ],
)
def test_a_rate_as_a_student_types_it(tmp_path, typed, figures):
    answer = read(tmp_path, f"student\testimate\n1\t{typed}\n")[0][1]
    assert answer.readable
    assert (answer.estimate, answer.lower, answer.upper) == pytest.approx(
        figures, abs=1e-4, nan_ok=True
    )


@pytest.mark.parametrize(
    "row", ["1,0.1 or 0.2", "1,0.1-0.2", "1,#DIV/0!", "1,0,15,0.2", "1,0,1,0,05,0,2", "1,1e999"]
)
def test_what_could_be_misread_is_not_guessed(tmp_path, row):
    answer = read(tmp_path, f"student,estimate,lower,upper\n{row}\n")[0][1]
    assert not answer.readable and math.isnan(answer.estimate) and answer.remark


def test_the_export_of_a_form(tmp_path):
    text = (
        "Homework 3\n\nTime;Student name;Data set number;Your estimate of the rate;95% CI\n"
        "9:00;Zoë;Student 07;0,1;\n9:05;Al;student-12.csv;0,2;0,1 - 0,3\n"
        "9:10;Zoë;#7;0,12;\n9:11;Bo;70;0,3;\n9:12;Al;12;;\n"
    )
    answers, notes = read(tmp_path, text, "utf-16")
    assert {number: one.estimate for number, one in answers.items()} == {7: 0.12, 12: 0.2}
    assert "line 6 counts" in answers[7].remark and answers[12].upper == 0.3
    assert notes == ['Line 7 is not marked: "70" is not the number of a data set, from 1 to 12.']


@pytest.fixture
def mark(cli):
    Path("key.csv").write_text(KEY)

    def run(answers, *options):
        Path("answers.csv").write_text(answers)
        return cli("mark", ".", *options)

    return run


def test_a_class_is_marked_against_each_students_own_truth(mark):
    answers = (
        "student,estimate,lower,upper\n1,0.13,0.11,0.15\n2,0.09\n3,0.22\n4,0.22,0.1,0.3\n5,=A1\n"
    )
    done = mark(answers, "--out", "marks.csv", "--plot", "class.svg")
    marks = pd.read_csv("marks.csv", keep_default_na=False)
    expected = ["right", "too low", "right", "too high", "unreadable", "no answer"]
    assert marks["mark"].tolist() == expected
    assert marks["holds_truth"].tolist() == ["no", "", "", "yes", "", ""]
    assert marks["remark"][1] == "As found by: conflated-cjs."
    assert "within 0.038 of the truth: 2 of 6" in done.out
    assert "The class against the truth" in Path("class.svg").read_text(encoding="utf-8")
    strict = mark(answers, "--tolerance", 0.01, "--json").json
    assert strict["marks"][0]["mark"] == "too high"


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ("1,0.1\n2,0.2\n", 'no row has the headings "student" and "estimate"'),
        ("student,first rate,second rate\n1,0.1,0.2\n", "could each be the estimate"),
    ],
)
def test_a_table_that_is_unclear_is_refused(mark, answers, message):
    assert message in mark(answers).err

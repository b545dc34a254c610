import datetime
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.simlab.files.uploads import asked, histories, parse, workbook

NAN = np.nan


class TestMark:
    def test_comments_groups_covariates_and_loose_ends(self):
        text = "/* a; b\n*/ 1.1 2 /* ! */ -1\n  0.5; 011 0 3 1.5;;\r100\n1 0 2"
        data = parse(text, groups=["m", "f"], covariates=["Wing length"])
        assert histories(data) == ["1.1", "1.1", "011", "100"]
        assert data.count.tolist() == [2, 1, 3, 1]
        assert data.removed.tolist() == [False, True, False, False]
        assert data.covariates["group"].tolist() == ["m", "f", "f", "m"]
        assert data.covariates["wing_length"].tolist() == [0.5, 0.5, 1.5, 2]

    def test_groups_are_asked_for_only_when_in_doubt(self):
        error = asked("101 1 0 2.5;\n110 0 1 3.5;")
        assert (error.option, error.choices) == ("groups", (1, 2))
        assert pickle.loads(pickle.dumps(error)).choices == (1, 2)
        assert list(parse("101 1 2.5;\n110 4 3;").covariates) == ["x1"]

    def test_too_few_groups_show_in_the_notes(self):
        assert "count of 0: 1" in " ".join(parse("101 1 0;\n110 0 1;", groups=1).notes)

    def test_codes_are_asked_for(self):
        error = asked("101 1;\n123 1;")
        assert (error.option, error.keys) == ("dead", ("2", "3"))
        assert "line 2" in str(error)
        data = parse("101 1;\n123 1;", alive={2: "breeder"}, dead={3: "shot"})
        assert (data.kinds, data.causes) == (("seen", "breeder"), ("shot",))
        assert (histories(data), data.death.tolist()) == (["101", "120"], [-1, 2])

    PAIRS = "101100 1;\n100000 1;\n001010 1;"

    def test_pairs_are_asked_about(self):
        assert asked(self.PAIRS).choices == ("single", "live-dead", "known-fate")
        assert parse(self.PAIRS, coding="single").occasions == 6

    def test_live_dead_pairs(self):
        data = parse(self.PAIRS, coding="live-dead", dead={"1": "shot"})
        assert histories(data) == ["110.", "100.", "011."]
        assert (data.death.tolist(), data.causes) == ([2, -1, -1], ("shot",))

    def test_known_fate_pairs(self):
        data = parse(self.PAIRS, coding="known-fate")
        assert histories(data) == ["1100", "1100", "0111"]
        assert data.death.tolist() == [2, -1, -1]
        assert data.removed.tolist() == [False, True, False]

    def test_impossible_records_are_listed_and_can_be_dropped(self):
        text = "110 1;\n121 1;\n020 1;\n000 1;\n122 1;"
        message = str(asked(text, dead={"2": "shot"}))
        for entry in (
            "line 2, history 121: seen after death",
            "line 3, history 020: dead but never released",
            "line 4, history 000: never seen",
            "line 5, history 122: reported dead twice",
        ):
            assert entry in message
        assert histories(parse(text, dead={"2": "shot"}, drop_impossible=True)) == ["110"]


def test_headed_file_with_groups_censoring_and_a_column_an_occasion():
    data = parse("H:a H:b H:c S:m S:f RC: $COV:site COV:w\n1 0 1 2 0 0 7 1.5\n1 1 0 0 3 -1 8 2\n")
    assert (histories(data), data.count.tolist()) == (["101", "110"], [2, 3])
    assert data.removed.tolist() == [False, True]
    assert {name: values.tolist() for name, values in data.covariates.items()} == {
        "group": ["m", "f"],
        "site": ["7", "8"],
        "w": [1.5, 2],
    }


@pytest.mark.parametrize(
    "text",
    [
        "H: S:\n101 12 /* a bird */\n/* more */\n011 -1\n",
        "1 0 1 12;\n0 1 1 -1 ;\n",
        "proc title Birds;\nproc chmatrix occasions=3;\nglabel(1)=All;\n101 12;\n011 -1;",
        'ch,freq\n="101",12\n="011",-1\n',
        "/* birds */\n101,12\n011,-1\n",
    ],
    ids=range(5),
)
def test_habits_that_cross_layouts(text):
    assert parse(text) == parse("101 12; 011 -1;")


class TestMatrix:
    def test_a_last_column_that_could_be_either_is_asked_about(self):
        text = "1 0 1 1\n0 1 0 1\n"
        assert asked(text).option == "groups"
        assert histories(parse(text, groups=0)) == ["1011", "0101"]
        assert histories(parse(text, groups=1)) == ["101", "010"]

    def test_a_last_column_that_tells(self):
        assert parse("1 0 1 12\n0 1 0 1\n").animals == 13
        assert parse("1 0 0 0\n0 1 0 1\n").occasions == 4

    def test_sparse_first_rows_are_no_title(self):
        data = parse(",,,1,\n1,1,1,1,1\n1,1,1,1,1\n", groups=0)
        assert histories(data) == ["00010", "11111", "11111"]

    def test_years_in_the_header(self):
        data = parse("Ring,2004,2001,2002,Sex\na,1,1,,F\nb,NA,0,1,M\n")
        assert (histories(data), data.times.tolist()) == (["101", "01."], [2001, 2002, 2004])
        assert data.ids.tolist() == ["a", "b"]


class TestBasta:
    HEADER = "ring,Birth,Death,X2001,X2002,X2003,X2004\n"

    def test_births_and_deaths(self):
        rows = "a,2002,0,0,0,0,0\nb,1998,2003,0,1,0,0\nc,NA,2002,1,1,0,0\nd,0,2009,0,0,1,0\n"
        data = parse(self.HEADER + rows)
        assert histories(data) == ["0100", "0100", "1100", "0010"]
        assert_array_equal(data.age, [0, 4, NAN, NAN])
        assert data.death.tolist() == [-1, 2, 2, -1]
        assert_array_equal(
            data.death_bounds, [[NAN, NAN], [2002, 2003], [2002, 2003], [2008, 2009]]
        )

    def test_bounds(self):
        header = self.HEADER.replace("\n", ",Min.Birth,Max.Birth,Min.Death,Max.Death\n")
        data = parse(header + "a,NA,NA,0,1,0,0,1995,2000,2002,2005\nb,1999,0,0,0,0,0,0,0,0,0\n")
        assert_array_equal(data.birth_bounds, [[1995, 2000], [1999, 1999]])
        assert_array_equal(data.death_bounds, [[2002, 2005], [NAN, NAN]])
        assert data.first.tolist() == [1, -1]

    def test_impossible_records_are_named_by_animal(self):
        rows = "a,2003,0,1,0,0,0\nb,0,2002,1,0,1,0\nc,0,2003,0,0,0,0\nd,2001,0,0,1,0,0\n"
        message = str(asked(self.HEADER + rows))
        assert "line 2, animal a: seen before birth" in message
        assert "line 3, animal b: seen after death" in message
        assert "line 4, animal c: dead but never released" in message


class TestCensus:
    TABLE = (
        "ID,Birth.Date,Entry.Date,Depart.Date,Depart.Type,Cause\n"
        "a,1999-01-01,2001-01-01,2002-12-31,D,Poached\nb,NA,2002-06-01,2003-06-01,C,\n"
    )

    def test_exact_times_and_their_outline(self):
        data = parse(self.TABLE)
        assert np.diff(data.follow_up)[:, 0] * 365.25 == pytest.approx([729, 365])
        assert data.age[0] * 365.25 == pytest.approx(731)
        assert (histories(data), data.times[0]) == (["1100", "0110"], 2001)
        assert (data.death.tolist(), data.causes) == ([2, -1], ("poached",))
        assert data.removed.tolist() == [False, True]

    def test_times_in_years(self):
        data = parse("id,birth,entry,exit,fate\na,0,1.5,3.25,dead\nb,0.5,0.5,2,censored\n")
        assert data.follow_up.tolist() == [[1.5, 3.25], [0.5, 2]]
        assert data.age.tolist() == [1.5, 0]

    def test_leaving_before_entry(self):
        error = asked(self.TABLE.replace("2003-06", "2001-06"))
        assert "line 3, animal b: left before it entered" in str(error)


class TestLong:
    DAYS = (
        ("a", datetime.date(2001, 11, 20)),
        ("a", datetime.date(2002, 2, 3)),
        ("b", datetime.date(2002, 12, 1)),
        ("a", datetime.date(2005, 1, 9)),
    )

    def table(self, style="%Y-%m-%d", days=DAYS):
        return "Ring;Date\n" + "".join(f"{ring};{day:{style}}\n" for ring, day in days)

    def test_field_year_and_years_without_survey(self):
        assert histories(parse(self.table())) == ["11..1", "01..0"]
        summer = parse(self.table(), year_starts=7)
        assert (histories(summer), summer.times[0]) == (["10.1", "01.0"], 2001)

    @pytest.mark.parametrize(
        "style",
        ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y %H:%M", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%FT%TZ"],
    )
    def test_date_spellings(self, style):
        assert parse(self.table(style), year_starts=3) == parse(self.table(), year_starts=3)

    def test_dates_in_a_workbook_and_as_its_serial_numbers(self):
        serials = [(ring, (day - datetime.date(1899, 12, 30)).days) for ring, day in self.DAYS]
        for rows in (self.DAYS, serials):
            assert parse(workbook(seen=[["Ring", "Date"], *rows])) == parse(self.table())

    def test_day_or_month_first_is_asked(self):
        text = self.table("%d/%m/%Y", self.DAYS[1:])
        assert asked(text).choices == ("day-first", "month-first")
        assert parse(text, date_order="day-first", year_starts=3).times[0] == 2001
        assert parse(text, date_order="month-first", year_starts=3).times[-1] == 2005

    def test_ages_fates_and_causes(self):
        text = (
            "id,year,age,fate,cause\na,2001,,alive,\na,2002,3,alive,\na,2002,,dead,Road\n"
            "b,2001,0,,\nb,2002,,shot,\nc,2003,,removed,\n"
        )
        assert asked(text).keys == ("shot",)
        data = parse(text, dead={"shot": "hunting"})
        assert histories(data) == ["110", "100", "001"]
        assert_array_equal(data.age, [2, 0, NAN])
        assert data.table()["cause"].tolist() == ["road", "hunting", ""]
        assert data.death.tolist() == [2, 1, -1]
        assert data.removed.tolist() == [False, False, True]

    def test_a_dated_death_counts_on_the_first_occasion_after_it(self):
        text = (
            "id,date,fate\na,2001-05-01,\nb,2001-05-01,\nc,2002-05-01,\n"
            "a,2002-02-01,dead\nb,2002-10-01,dead\n"
        )
        data = parse(text)
        assert (data.death.tolist(), histories(data)[0]) == ([1, 2, -1], "10.")

    def test_seen_after_death_within_a_year(self):
        text = "id,date,fate\na,2001-05-01,\na,2002-02-01,dead\na,2002-05-01,\n"
        assert "line 3, animal a: seen after death" in str(asked(text))

    def test_a_row_that_says_not_seen_is_no_sighting(self):
        text = "id,year,seen\na,2001,1\na,2002,0\na,2003,1\n"
        assert histories(parse(text)) == ["101"]
        assert "animal b: never seen" in str(asked(text + "b,2002,0\n"))

    def test_year_and_month_in_columns_of_their_own(self):
        text = "id,year,month\na,2001,11\na,2002,Feb\na,2003,2\n"
        assert (histories(parse(text)), histories(parse(text, year_starts=7))) == (["111"], ["11"])

    def test_columns_of_other_names_and_a_year_of_birth(self):
        text = "Bague,Saison,Birth year\nx,2001-02,1998\nx,2002-03,1998\n"
        data = parse(text, columns={"id": "bague", "year": "saison"})
        assert (histories(data), data.age.tolist()) == (["11"], [3])

"""Each way in which a file could be misread without a word."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from simlab import InputError, Unsettled, read
from tests.simlab.files.uploads import asked, histories, parse, table, workbook

NAN = np.nan


def offered(text, **options):
    question = asked(text, **options)
    return question.option, question.keys, question.choices


@pytest.mark.parametrize(("cell", "noted"), [("", True), ("0", True), (".", False), ("1", False)])
def test_an_occasion_on_which_nobody_was_seen_is_pointed_out(cell, noted):
    rows = "".join(f"{name},1,{cell},1,1\n" for name in "ab") + f"c,1,{cell},0,0\n"
    notes = " ".join(parse(f"id,2001,2002,2003,2004\n{rows}").notes)
    assert ("Nobody was seen on occasion 2" in notes) == noted


class TestOccasions:
    ROWS = "\na,1,1,0,0\nb,0,1,1,1\n"

    @pytest.mark.parametrize(
        ("header", "times"),
        [
            ("s98,s99,s00,s01", [1998, 1999, 2000, 2001]),
            ("Apr19,Oct19,Apr20,Oct20", [2019.25, 2019.75, 2020.25, 2020.75]),
            ("2019-04,2019-10,2020-04,2020-10", [2019.25, 2019.75, 2020.25, 2020.75]),
            ("X2019.01.01,X2020.01.01,X2021.01.01,X2023.01.01", [2019, 2020, 2021, 2023]),
            ("2018-19,2019-20,2020-21,2021-22", [2018, 2019, 2020, 2021]),
        ],
    )
    def test_columns_keep_their_order_and_tell_their_times(self, header, times):
        data = parse(f"id,{header}{self.ROWS}")
        assert (histories(data), data.times.tolist()) == (["1100", "0111"], times)

    def test_names_that_tell_no_order_stay_as_they_stand(self):
        text = f"id,d28,d30,d2,d5{self.ROWS}"
        assert asked(text).option == "times"
        assert histories(parse(text, times=[0, 1, 2, 4])) == ["1100", "0111"]

    @pytest.mark.parametrize(
        "header", ["2001,2002,2002b,2003", "2001,2002,2003,2004*", "spr1,aut1,spr2,aut2", "a,b,c,d"]
    )
    def test_a_column_that_looks_like_an_occasion(self, header):
        text, span = f"id,{header}{self.ROWS}", f"{header.split(',')[0]}:{header.split(',')[-1]}"
        assert "occasions" in asked(text).keys
        assert span in asked(text).choices
        assert histories(parse(text, columns={"occasions": span}, times=1)) == ["1100", "0111"]

    @pytest.mark.parametrize("start", ["ch|101|110", "y1,y2,y3|1,0,1|1,1,0"])
    def test_numbered_measurements_are_covariates(self, start):
        ends = ["mass1,mass2,mass3,mass4,bred1,bred2,bred3", ",20.5,21,,0,1,1", "19,19.5,,,1,1,0"]
        data = parse("\n".join(map(",".join, zip(start.split("|"), ends, strict=True))))
        assert histories(data) == ["101", "110"]
        assert_array_equal(data.covariates["mass1"], [NAN, 19])
        assert_array_equal(data.covariates["mass4"], [NAN, NAN])
        assert data.covariates["bred3"].tolist() == [1, 0]

    def test_numbered_measurements_do_not_make_a_long_table_wide(self):
        text = table("id,year,birth,m1,m2,m3,m4", "a,2001,2000,1,0,1,1", "a,2003,2000,1,0,1,1")
        assert (histories(parse(text)), parse(text).age.tolist()) == (["1.1"], [1])


class TestMissingCells:
    MATRIX = table("id,2001,2002,2003", "a,1,NA,1", "b,1,NA,0")

    def test_a_data_frame_cannot_tell_empty_from_na(self):
        frame = pd.read_csv(io.StringIO(self.MATRIX))
        with pytest.raises(Unsettled) as caught:
            read(frame)
        assert (caught.value.keys, caught.value.alternatives) == (("NA",), ("unsurveyed",))
        assert read(frame, unsurveyed="NA") == parse(self.MATRIX)
        assert histories(read(frame, missed="NA")) == ["101", "100"]

    def test_na_as_the_only_alternative_to_a_sighting(self):
        text = self.MATRIX.replace(",0", ",NA")
        assert asked(text).option == "missed"
        assert histories(parse(text, missed="NA")) == ["101", "100"]

    def test_an_error_cell_is_no_absence(self):
        rows = [["id", 2001, 2002, "w"], ["a", 1, "#DIV/0!", 2], ["b", "=B2", 1, "#N/A"]]
        with pytest.raises(InputError, match=r"cell B3 \(#FORMULA .*cell C2 \(#DIV/0!\)"):
            parse(workbook(birds=rows))
        with pytest.raises(InputError, match=r"column 2002, line 2 \(#N/A\)"):
            parse(self.MATRIX.replace("NA", "#N/A"))
        rows[1][2] = rows[2][1] = 1
        data = parse(workbook(birds=rows))
        assert_array_equal(data.covariates["w"], [2, NAN])
        assert "cell D3 (#N/A)" in " ".join(data.notes)

    def test_a_code_for_not_seen(self):
        text = table("V1,V2,V3", "1,9,1", "9,1,9", "1,2,9")
        question = asked(text)
        assert "missed" in question.alternatives
        assert "line 4" in str(question) and "column V2" in str(question)
        assert asked(text, alive="2,9").choices == ("0", "1", "2", "9")
        data = parse(text, missed=9, dead="2=shot")
        assert (histories(data), data.death.tolist()) == (["101", "010", "100"], [-1, -1, 1])


class TestUnusedColumnsOfALongTable:
    def test_a_better_id(self):
        rows = ("2011,N1,K1", "2011,N1,K2", "2012,N1,K1", "2012,N2,K3")
        assert offered(table("year,id,band", *rows)) == ("columns", ("id",), ("band", "id"))
        assert parse(table("year,id,band", *rows), columns="id=band").animals == 3
        rows = ("2011,1,K1", "2011,2,K2", "2012,3,K1", "2012,4,K3")
        assert "rengas" in asked(table("year,id,rengas", *rows)).choices

    def test_a_replaced_ring_is_no_better_id(self):
        assert parse(table("id,ring,year", "a,K1,2011", "a,K2,2012", "b,K3,2012")).animals == 2

    FATES = ("a,2001,{0}", "a,2002,{0}", "a,2003,{1}", "b,2001,{0}", "b,2003,{0}", "b,2004,{0}")

    @pytest.mark.parametrize(
        ("name", "words"),
        [
            ("state", ("alive", "dead")),
            ("zustand", ("lebend", "tot")),
            ("found dead", ("no", "yes")),
        ],
    )
    def test_plain_words_of_death_are_the_fate(self, name, words):
        data = parse(table(f"id,year,{name}", *self.FATES).format(*words))
        assert (histories(data), data.death.tolist()) == (["1100", "1011"], [2, -1])

    @pytest.mark.parametrize("words", [("elossa", "kuollut"), ("8", "2"), ("", "x"), ("", "shot")])
    def test_a_value_that_nothing_follows(self, words):
        text = table("id,year,tila", *self.FATES).format(*words)
        assert offered(text) == ("columns", ("fate",), ("tila", "none"))
        data = parse(text, columns="fate=tila", dead={words[1]: "shot"}, alive="*=seen")
        assert (histories(data), data.death.tolist()) == (["1100", "1011"], [2, -1])
        assert histories(parse(text, columns="fate=none")) == ["1110", "1011"]

    @pytest.mark.parametrize("words", [("1", "0"), ("kyllä", "ei")])
    def test_a_flag_for_seen(self, words):
        rows = ("a,2001,{0}", "a,2002,{1}", "a,2003,{0}", "b,2002,{0}", "b,2003,{1}")
        text = table("id,year,nahty", *rows).format(*words)
        assert offered(text) == ("columns", ("seen",), ("nahty", "none"))
        assert histories(parse(text, columns="seen=nahty", missed=words[1])) == ["101", "010"]

    @pytest.mark.parametrize(("role", "year"), [("birth", 1999), ("death", 2003)])
    def test_a_year_in_the_animals_life(self, role, year):
        text = table("id,year,vuosi", f"a,2001,{year}", f"a,2002,{year}", "b,2001,", "b,2003,")
        assert offered(text) == ("columns", (role,), ("vuosi", "none"))
        data = parse(text, columns={role: "vuosi"})
        assert (data.age[0] == 2) if role == "birth" else (data.death[0] == 2)

    def test_the_hatching_of_its_brood_is_not_its_birth(self):
        rows = ("a,2001,2001-05-20", "a,2002,2002-05-18", "b,2002,2002-06-01")
        assert np.isnan(parse(table("id,year,hatch date", *rows)).age).all()


class TestUnusedColumnsBesideHistories:
    def test_a_year_of_death(self):
        text = table("id,2001,2002,2003,kuoli", "a,1,1,0,2003", "b,1,0,1,", "c,0,1,1,2004")
        assert offered(text) == ("columns", ("death",), ("kuoli", "none"))
        data = parse(text, columns="death=kuoli")
        assert (histories(data), data.death.tolist()) == (["110.", "101.", "011."], [2, -1, 3])

    def test_a_date_of_birth(self):
        text = table("ch,synt", "011,2000-05-01", "110,2001-04-01")
        assert asked(text, times=2001).keys == ("birth",)
        assert parse(text, times=2001, columns="birth=synt").age.tolist() == [2, 0]

    def test_the_table_that_capture_data_print_loses_nothing_unasked(self):
        data = parse("1120 1;\n1010 -2;", dead="2=shot", times=2001)
        with pytest.raises(Unsettled):
            read(data.table(), coding="single")
        columns = "death=reported_dead,cause=cause,fate=removed"
        again = read(data.table(), coding="single", times=2001, columns=columns)
        assert again.replace(covariates={}) == data

    def test_a_fate(self):
        text = table("ch,end", "110,dead", "101,alive", "010,removed")
        assert asked(text).keys == ("fate",)
        data = parse(text, columns="fate=end")
        assert (data.death.tolist(), data.removed.tolist()) == ([2, -1, -1], [False, False, True])

    @pytest.mark.parametrize(
        "text",
        [
            table("ch,frequency", "101,150.12", "110,151.3"),
            table("id,ch,count", "a,101,5", "b,110,2"),
            table("ch,n", "101,2", "100,1", "111,3"),
            table("ch,Anzahl", "101,12", "110,3"),
        ],
    )
    def test_a_count_that_may_be_none(self, text):
        assert asked(text).keys == ("count",)
        assert parse(text, columns="count=none").animals == text.count("\n") - 1


class TestContradictions:
    DATES = ("a,2011,{}", "a,2012,{}", "b,2012,{}")

    def dated(self, *dates):
        return table("id,year,date", *self.DATES).format(*dates)

    def test_a_date_and_a_year(self):
        text = self.dated("2001-05-01", "2002-05-01", "2002-06-01")
        assert offered(text) == ("columns", ("date",), ("date", "none"))
        assert parse(text, columns="date=none").times[0] == 2011
        assert parse(text, columns="date=date").times[0] == 2001

    def test_a_year_that_is_a_season(self):
        text = self.dated("2012-01-15", "2012-11-01", "2013-02-01")
        assert asked(text).option == "year_starts"
        assert histories(parse(text, year_starts=asked(text).choices[0])) == ["11", "01"]

    def test_days_counted_by_r(self):
        assert parse(self.dated(15120, 15490, 15495)).times[0] == 2011
        text = table("id,date", "a,15120", "a,15490")
        assert asked(text).option == "days_since"
        assert [parse(text, days_since=year).times[0] for year in (1900, 1970)] == [1941, 2011]

    @pytest.mark.parametrize("label", ["Total", ""])
    def test_a_row_of_totals(self, label):
        text = table("id,2001,2002,2003", "a,1,1,1", "b,1,0,1", f"{label},2,1,2")
        assert "line 4" in str(asked(text, dead="2=shot"))
        assert histories(parse(text, drop_impossible=True)) == ["111", "101"]

    def test_counts_that_are_not_whole(self):
        assert asked("101 1.5;\n110 2;", groups=1).choices == ("fractional-counts",)
        assert parse("101 1.5;\n110 2;", accept="fractional-counts").animals == 3.5


class TestUnlikelyResults:
    @pytest.mark.parametrize("text", ["100 5;\n010 4;", "id,year\na,2001\nb,2001\nc,2002\n"])
    def test_nobody_seen_twice(self, text):
        assert offered(text) == ("accept", (), ("no-resightings",))
        assert parse(text, accept="no-resightings").animals >= 3

    def test_nobody_seen_three_times(self):
        text = "11000 9;\n10100 4;\n01100 7;\n10000 90;\n01000 80;"
        assert asked(text).choices == ("recoveries", "single")
        data = parse(text, coding="recoveries")
        assert (histories(data)[2], data.death.tolist()) == (".1...", [1, 2, 2, -1, -1])
        assert not (parse(text + "11100 1;").death >= 0).any()

    def test_second_rows_that_are_recoveries(self):
        lives = [(f"k{n}", 2001 + n % 3, 2002 + n % 3 + n % 2) for n in range(18)]
        text = table("id,year", *(f"{ring},{year}" for ring, *years in lives for year in years))
        assert asked(text).option == "coding"
        assert (parse(text, coding="recoveries").death > 0).all()

    def test_a_year_decades_from_the_rest(self):
        text = table("id,year", "a,2011", "a,2012", "b,1912", "b,2013")
        assert "line 4: 1912" in str(asked(text))
        assert parse(text, accept="distant-years").occasions == 102


def test_dropping_says_what_is_lost():
    message = str(asked("110 5;\n020 3;\n120 1;", dead="2=shot"))
    assert "3 of 9 animals, and 3 of the 4 deaths, so survival will look too high" in message


def test_causes_that_look_alike():
    rows = ("a,2002,road kill", "b,2002,road\xa0 kill", "c,2002,Roadkill")
    data = parse(table("id,year,cause", "a,2001,", "b,2001,", "c,2001,", *rows))
    assert data.causes == ("road kill", "roadkill")
    assert 'both "road kill" and "roadkill"' in " ".join(data.notes)

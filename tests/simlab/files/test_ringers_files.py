"""Marking, resightings and recoveries as ringers keep them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from simlab import InputError, Unsettled, read
from tests.simlab.files.uploads import asked, euring, histories, parse, table, upload, workbook

NAN = np.nan
MARKING = table("Ring,Date,Age", "a,2011-06-10,0", "b,2011-06-11,2+", "c,2012-06-12,0")
SEEN = table("Band,Year", "a,2012", "a,2013")
FOUND = table("Ring,Date", "b,2012-12-01", "c,2013-01-20")


def files(**tables):
    return [upload(text, name) for name, text in tables.items()]


class TestSeveralTables:
    def test_a_table_with_no_fates_may_be_of_recoveries(self):
        three = files(marking=MARKING, seen=SEEN, found=FOUND)
        with pytest.raises(Unsettled) as caught:
            read(three)
        assert (caught.value.keys, caught.value.alternatives) == (("found",), ("alive",))
        data = read(*three, dead="found=hunting")
        assert (histories(data), data.death.tolist()) == (["111", "100", "010"], [-1, 2, 2])
        assert histories(read(three, alive="found=seen")) == ["111", "110", "011"]
        assert read(three[::-1], dead="found=hunting") == data

    def test_sheets_are_joined_like_files(self):
        sheets = {"marking": MARKING, "seen": SEEN}
        book = workbook(**{k: [r.split(",") for r in v.split()] for k, v in sheets.items()})
        assert parse(book, sheet=["marking", "seen"]) == read(files(**sheets))

    def test_each_table_has_its_own_columns(self):
        two = files(marking=MARKING, seen=SEEN.replace("Band,Year", "Rengas,Vuosi"))
        with pytest.raises(Unsettled) as caught:
            read(two)
        assert caught.value.keys == ("seen:id",)
        expected = read(files(marking=MARKING, seen=SEEN))
        assert read(two, columns="seen:id=Rengas,seen:year=Vuosi") == expected
        assert read(two, columns="id=Rengas,year=Vuosi") == expected
        with pytest.raises(InputError, match='no table is called "saw"'):
            read(two, columns="saw:id=Rengas")

    def test_a_table_of_the_animals(self):
        birds = table("Ring,Sex,Birth date,Death date", "a,F,2010-05-01,2014-01-01", "z,M,,")
        data = read(files(seen=SEEN, birds=birds), columns="birds:date=none")
        assert (data.age.tolist(), data.death.tolist()) == ([2], [2])
        assert data.covariates["sex"].tolist() == ["F"]

    def test_an_impossible_record_names_its_table(self):
        with pytest.raises(Unsettled, match="found, line 4, animal z: dead but never released"):
            read(files(marking=MARKING, found=FOUND + "z,2013-01-01\n"), dead="found=shot")

    def test_histories_cannot_be_joined(self):
        with pytest.raises(InputError, match="read it alone"):
            read(files(marking=MARKING, more="101 1;"))


class TestDeaths:
    def test_on_the_row_of_the_marking(self):
        rows = ("a,2011,yes,2012-11-20,Road", "b,2011,,,", "c,2012,yes,2012-08-01,", "d,2013,,,")
        data = parse(table("ring,year,dead,death date,cause", *rows))
        assert histories(data) == ["100", "100", "010", "001"]
        assert (data.death.tolist(), data.causes) == ([2, -1, 2, -1], ("natural", "road"))

    @pytest.mark.parametrize(("name", "day"), [("ringing date", "-05-21"), ("year", "")])
    def test_a_recovery_beside_the_marking_is_no_sighting(self, name, day):
        text = table(f"ring,{name},recovery date", f"a,2001{day},2003-01-15", f"b,2002{day},")
        assert (asked(text).keys, asked(text).choices) == (("death",), ("recovery date", "none"))
        assert parse(text, columns="death=recovery date").death.tolist() == [2, -1]

    def test_with_no_time(self):
        text = table("ring,year,fate", "a,2011,dead", "b,2011,alive", "b,2012,alive")
        assert asked(text).choices == ("undated-deaths",)
        assert parse(text, accept="undated-deaths").death.tolist() == [1, -1]

    def test_the_record_of_a_death_is_no_sighting(self):
        rows = ("a,2011-06-01,", "a,2012-02-01,2012-02-01", "b,2012-06-01,")
        data = parse(table("ring,date,death date", *rows))
        assert (histories(data), data.death.tolist()) == (["10", "01"], [1, -1])

    def test_called_dead_every_year_to_the_end(self):
        lives = {"a": "100", "b": "100", "c": "111"}
        rows = [f"{k},{2001 + at},{x}" for k, life in lives.items() for at, x in enumerate(life)]
        data = parse(table("id,year,alive", *rows), columns="fate=alive")
        assert (histories(data), data.death.tolist()) == ([*lives.values()], [1, 1, -1])

    def test_a_row_with_its_marking_and_its_resighting(self):
        rows = ("a,2011-06-01,2013-06-01", "a,2011-06-01,2012-06-01", "b,2012-06-01,")
        assert histories(parse(table("ring,ringing date,resighting date", *rows))) == ["111", "010"]

    def test_a_row_with_no_animal_or_no_time(self):
        text = table("ring,year", "a,2011", ",2012", "a,2012", "a,")
        assert "line 3" in str(asked(text))
        notes = " ".join(parse(text, drop_impossible=True).notes)
        assert "line 3" in notes and "line 5" in notes


class TestAges:
    def test_bounds(self):
        rows = ("a,2011,2+", "a,2013,5+", "b,2011,>1", "c,2012,1-3", "d,2011,1+", "d,2012,4")
        data = parse(table("id,year,age", *rows))
        assert_array_equal(data.age, [NAN, NAN, NAN, 3])
        assert_array_equal(data.birth_bounds, [[NAN, 2008], [NAN, 2009], [2009, 2011], [NAN, NAN]])

    def test_bounds_in_an_option_follow_the_times(self):
        data = parse("ch,stage\n101,chick\n011,adult\n", age="chick=0,adult=2+", times=1990)
        assert_array_equal(data.birth_bounds, [[NAN, NAN], [NAN, 1989]])

    def test_a_class_at_a_recapture_counts_back_unless_it_lasts(self):
        rows = ("a,2011,", "a,2013,five", "b,2011,old", "b,2012,old", "c,2011,", "c,2013,old")
        assert_array_equal(
            parse(table("id,year,stage", *rows), age="five=5,old=8").age, [3, 8, NAN]
        )

    def test_a_date_of_birth_counts_in_field_years(self):
        text = table("id,date,hatched", "a,2013-02-01,2011-09-02", "a,2014-10-01,2011-09-02")
        assert [parse(text, year_starts=month).age[0] for month in ("January", "July")] == [2, 1]

    def test_ages_that_only_survivors_have(self):
        marking = table("id,year", *(f"k{n},2011" for n in range(30)))
        seen = table("id,year,birth year", *(f"k{n},2012,2011" for n in range(12)))
        two = files(marking=marking, resightings=seen)
        with pytest.raises(Unsettled, match="only for animals that were met again"):
            read(two)
        assert (read(two, age=0).age == 0).all()


class TestStates:
    def test_letters_fields_and_cells(self):
        expected = parse("AB0 2;\nB0A 1;", alive="A=north,B=south")
        assert (histories(expected), expected.kinds) == (["120", "201"], ("north", "south"))
        for text in ('ch,n\n"n+,s-,0",2\n"s-,0,n+",1', "t1,t2,t3,n\nn+,s-,0,2\ns-,,n+,1"):
            assert asked(text).keys == ("n+", "s-")
            assert parse(text, alive="n+=north,s-=south") == expected

    def test_in_live_dead_pairs(self):
        text = "A0B100 1;\nB000A0 1;"
        assert asked(text, alive="A,B").option == "coding"
        data = parse(text, coding="live-dead")
        assert (histories(data), data.death.tolist()) == (["120.", "201."], [2, -1])
        digits = text.replace("A", "1").replace("B", "2")
        assert parse(digits, coding="live-dead", alive="1=A,2=B", dead="1=natural") == data

    def test_in_a_long_table(self):
        rows = (
            "a,2011,skip",
            "a,2012,breed",
            "a,2013,dead",
            "b,2011,breed",
            "b,2012,",
            "b,2013,skip",
        )
        data = parse(table("id,year,state", *rows))
        assert data.kinds == ("breed", "skip", "unknown")
        assert (histories(data), data.death.tolist()) == (["210", "132"], [2, -1])
        assert parse(table("id,year,colony", *rows), columns="state=colony").kinds == data.kinds

    def test_a_state_that_never_changes_is_a_covariate(self):
        data = parse(table("id,year,state", "a,2011,Ohio", "a,2012,Ohio", "b,2011,Iowa"))
        assert (data.kinds, list(data.covariates)) == (("seen",), ["state"])


class TestLifespans:
    @pytest.mark.parametrize(
        "text",
        [
            table("id,BirthYear,Lifespan", "a,2001,4", "b,2003,8"),
            table("id,born,died", "a,2001,2005", "b,2003,2011"),
            table("id,cohort,age at death (days)", "a,2001,1461", "b,2003,2922"),
        ],
    )
    def test_whole_lives(self, text):
        data = parse(text)
        assert data.follow_up.tolist() == [[2001, 2005], [2003, 2011]]
        assert (data.age.tolist(), data.removed.any()) == ([0, 0], False)

    def test_lives_that_have_not_ended(self):
        text = table("id,birth,death", "a,2001,2005", "b,2003,")
        assert asked(text).choices == ("alive-at-end",)
        data = parse(text, accept="alive-at-end")
        assert (data.follow_up[1].tolist(), data.removed.tolist()) == ([2003, 2005], [False, True])
        assert parse(table("lifespan,censored", "3,no", "2,yes")).removed.tolist() == [False, True]

    def test_a_lifespan_that_contradicts_the_dates(self):
        with pytest.raises(InputError, match=r"line 2: .* does not agree"):
            parse(table("birth,death,lifespan", "2001,2005,9"))


class TestRecoveryMatrix:
    TEXT = "recovery matrix group=1;\n 9 5 2;\n   8 6;\n100 110;\n"

    def test_cells_become_histories(self):
        data = parse(self.TEXT)
        assert (data.count.tolist(), data.occasions) == ([9, 5, 2, 84, 8, 6, 96], 4)
        assert (data.first.tolist(), data.death.tolist()) == (
            [0, 0, 0, 0, 1, 1, 1],
            [1, 2, 3, -1, 2, 3, -1],
        )

    def test_groups(self):
        text = self.TEXT.replace("=1", "=2") + self.TEXT.replace("110", "14")
        data = parse(text, groups="young,old")
        assert data.count[data.covariates["group"] == "young"].sum() == 114

    @pytest.mark.parametrize("damage", [("2;", "2"), ("100", "10"), ("8 6", "8"), ("5", "x")])
    def test_damage(self, damage):
        with pytest.raises(InputError, match=r"line \d"):
            parse(self.TEXT.replace(*damage))


class TestEuring:
    RECORDS = (
        euring(1001, "10062011", 1),
        euring(1002, "10032012", 5),
        euring(1003, "10062012", 6),
        euring(1001, "10062013", 4),
        euring(1002, "10122012", 0, condition=2, circumstances="10"),
        euring(1003, "10062013", 0, condition=6),
    )

    @pytest.mark.parametrize(
        "style",
        [str, lambda record: record + "|" * 31, lambda record: record.replace("|", "")],
        ids=["2000+", "2020", "2000"],
    )
    def test_fates_causes_and_ages(self, style):
        data = parse(table(*map(style, self.RECORDS)))
        assert (histories(data), data.ids[0]) == (["101", "010", "011"], "ZZA AB1001")
        assert (data.death.tolist(), data.causes) == ([-1, 2, -1], ("hunting",))
        assert data.removed.tolist() == [False, False, True]
        assert_array_equal(data.age, [0, 1, NAN])
        assert data.birth_bounds[2, 1] == 2010

    def test_ages_in_another_field_year(self):
        assert parse(table(*self.RECORDS), year_starts="May").age[1] == 0

    def test_what_it_cannot_say(self):
        text = table(*self.RECORDS, euring(1001, "10012014", 0, condition=0))
        assert asked(text).keys == ("unknown",)
        assert parse(text, dead="unknown=natural,10=shot").causes == ("natural", "shot")
        text = table(*self.RECORDS, euring(2001, "10062011", 1, species="01840"))
        assert asked(text).choices == ("01860", "01840")
        assert parse(text, keep="species=01860").animals == 3

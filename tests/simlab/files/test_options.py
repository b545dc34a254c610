import numpy as np
import pytest
from numpy.testing import assert_array_equal

from simlab import InputError
from simlab.files.options import checked
from tests.simlab.files.uploads import asked, histories, parse

NAN = np.nan


class TestOptions:
    TABLE = "ch,Age,stage,sex\n101,0,chick,F\n011,3,adult,M\n110,NA,chick,M\n"

    def test_age_is_never_assumed(self):
        data = parse(self.TABLE)
        assert np.isnan(data.age).all()
        assert "age means time since marking" in " ".join(data.notes)
        assert list(data.covariates) == ["age_at_marking", "stage", "sex"]

    @pytest.mark.parametrize(
        ("age", "expected"),
        [
            (1, [1, 1, 1]),
            ("age", [0, 3, NAN]),
            ({"Chick": 0}, [0, NAN, 0]),
            ({"stage:chick": 0, "stage:adult": 2}, [0, 2, 0]),
        ],
    )
    def test_age(self, age, expected):
        assert_array_equal(parse(self.TABLE, age=age).age, expected)

    def test_keep(self):
        assert histories(parse(self.TABLE, keep={"sex": "M", "age": [0, 3]})) == ["011"]
        assert asked(self.TABLE, keep={"sex": "X"}).choices == ("F", "M")

    def test_times(self):
        assert parse(self.TABLE, times=1985).times.tolist() == [1985, 1986, 1987]
        data = parse(self.TABLE, times=[0, 0.5, 2], first_interval=0.25)
        assert (data.times.tolist(), data.first_interval) == ([0, 0.5, 2], 0.25)

    @pytest.mark.parametrize(
        ("typed", "built"),
        [
            ({"year_starts": "July"}, {"year_starts": 7}),
            ({"dead": "2=shot,3=road"}, {"dead": {2: "shot", 3: "road"}}),
            ({"alive": ["A,B", "C=south"]}, {"alive": {"A": "A", "B": "B", "C": "south"}}),
            ({"missed": "2,3", "groups": "m,f"}, {"missed": [2, 3], "groups": ["m", "f"]}),
            (
                {"age": "chick=0", "times": "1,2.5"},
                {"age": {"chick": 0}, "times": np.array([1, 2.5])},
            ),
            (
                {"keep": ["sex=F", "sex=M"], "groups": "2"},
                {"keep": {"sex": ["F", "M"]}, "groups": 2},
            ),
            ({"separator": "tab", "days_since": "1970"}, {"separator": "\t", "days_since": 1970}),
        ],
    )
    def test_python_takes_what_the_command_line_does(self, typed, built):
        assert checked(typed) == checked(built) != checked({})

    def test_an_option_with_no_effect_says_so(self):
        assert "--groups does not apply" in " ".join(parse(self.TABLE, groups=2).notes)

    def test_typing_slips_are_pointed_out(self):
        notes = " ".join(parse("ch,sex,w\n101,F,1\n110,f,2\n011,M,3g\n").notes)
        assert 'both "F" and "f"' in notes
        assert '"3g" on line 4' in notes

    @pytest.mark.parametrize(
        "options",
        [
            {"age": -1},
            {"age": "sex"},
            {"age": {"egg": 0}},
            {"coding": "pears"},
            {"dead": {"0": "shot"}},
            {"dead": {"2": "shot"}, "alive": {"2": "seen"}},
            {"times": [1, 2]},
            {"times": [3, 2, 1]},
            {"year_starts": 13},
            {"encoding": "klingon"},
            {"columns": {"count": "none such"}},
            {"columns": {"colour": "sex"}},
            {"layout": "census"},
        ],
        ids=str,
    )
    def test_bad_options_are_refused(self, options):
        with pytest.raises(InputError):
            parse(self.TABLE, **options)

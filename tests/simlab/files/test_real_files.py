import pytest

from simlab import read
from simlab.data.summary import summarise
from simlab.files.reading import Unsettled

KINDS = {"2": "b", "3": "c", "4": "d"}


@pytest.mark.parametrize(
    ("name", "options", "animals", "occasions", "recoveries", "removed"),
    [
        ("field/roe-deer.txt", {"dead": {"2": "people"}}, 556, 29, 41, 14),
        ("field/dipper.inp", {"groups": 2}, 294, 7, 0, 0),
        ("field/wolf.inp", {}, 160, 35, 0, 0),
        ("field/dormouse-basta.csv", {}, 3329, 24, 21, 0),
        ("field/albatross-sightings.csv", {}, 5039, 68, 0, 0),
        ("field/albatross-sightings.csv", {"keep": {"age": "chick"}}, 3634, 68, 0, 0),
        ("formats/dipper-headed.txt", {}, 294, 7, 0, 0),
        ("formats/live-dead.inp", {"groups": 2, "coding": "live-dead"}, 23727, 9, 9802, 0),
        ("formats/known-fate.inp", {"groups": 1, "coding": "known-fate"}, 48, 9, 18, 6),
        ("formats/removals-and-comments.inp", {"groups": 2}, 387, 8, 0, 72),
        ("formats/missed-occasion.inp", {}, 2000, 6, 0, 0),
        ("formats/matrix-no-header.txt", {"alive": KINDS}, 277, 35, 0, 56),
        ("formats/basta-census.csv", {}, 2962, 77, 1931, 1031),
        ("formats/sightings-with-dates.txt", {}, 188, 6, 0, 0),
        ("simulated/basta-example.csv", {}, 500, 20, 35, 0),
        ("simulated/hunting.csv", {"dead": {"2": "hunting"}}, 4800, 25, 1139, 0),
    ],
)
def test_real_files(shared, name, options, animals, occasions, recoveries, removed):
    counts = summarise(read(shared / name, **options)).counts
    found = [counts[key] for key in ("animals", "occasions", "recoveries", "removed")]
    assert found == [animals, occasions, recoveries, removed]


def test_real_file_with_errors_is_refused_by_record(shared):
    path = shared / "formats/live-dead-with-errors.inp"
    with pytest.raises(Unsettled, match=r"line 114, .*dead but never released, seen after death"):
        read(path, coding="live-dead")
    assert read(path, coding="live-dead", drop_impossible=True).animals == 1227


def test_dippers_are_the_same_in_two_layouts(shared):
    marks = read(shared / "field/dipper.inp", groups=["male", "female"]).table()
    headed = read(shared / "formats/dipper-headed.txt").table()
    assert sorted(zip(marks.history, marks.group, strict=True)) == sorted(
        zip(headed.history, headed.sex, strict=True)
    )


@pytest.mark.parametrize(
    ("name", "options", "animals", "occasions", "states", "recoveries"),
    [
        ("geese.csv", {"alive": "1,2,3"}, 21435, 6, 3, 0),
        ("tagloss.csv", {"alive": "++,+-,-+,--"}, 1000, 6, 4, 0),
        ("shelduck.csv", {"coding": "live-dead"}, 6681, 7, 3, 631),
        ("california-mallard.inp", {}, 42015, 43, 1, 7647),
        ("covariate-known.csv", {}, 600, 12, 1, 0),
    ],
)
def test_files_with_states(shared, name, options, animals, occasions, states, recoveries):
    data = read(shared / "states" / name, **options)
    found = data.animals, data.occasions, len(data.kinds), data.count[data.death >= 0].sum()
    assert found == (animals, occasions, states, recoveries)

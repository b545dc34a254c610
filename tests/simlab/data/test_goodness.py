import itertools

import numpy as np
import pytest

from simlab import CaptureData, InputError, read
from simlab.data.goodness import TESTS, ChiSquared, gof

# R2ucare 1.0.2, groups pooled: chi-squared, degrees of freedom, signed statistic.
R2UCARE = {
    "dipper": [(1.773, 5, -0.054), (2.873, 3), (9.463, 4, -1.538), (0, 0), (14.109, 12)],
    "wolf": [(65.414, 29, 5.037), (22.977, 25), (64.451, 31, -5.641), (27.888, 30), (180.73, 115)],
}


@pytest.mark.parametrize(("name", "groups"), [("dipper", 2), ("wolf", 1)])
def test_agrees_with_r2ucare(shared, name, groups):
    result = gof(read(shared / f"field/{name}.inp", groups=groups))
    for test, (chi2, df, *z) in zip([*TESTS, "overall"], R2UCARE[name], strict=True):
        assert result[test].chi2 == pytest.approx(chi2, abs=0.01)
        assert result[test].df == df
        assert result[test].z == (pytest.approx(z[0], abs=0.01) if z else None)


def test_wolves_look_heterogeneous(shared):
    result = gof(read(shared / "field/wolf.inp"))
    assert result["corrected"].chi2 == pytest.approx(180.73 - 5.037**2 - 5.641**2, abs=0.02)
    assert result["corrected"].df == 113
    assert "hidden classes in detection" in result.advice[0]


@pytest.mark.parametrize(
    ("chi2", "df", "squares", "printed"),
    [
        (64.19, 22, [38.67], (25.52, 21, 0.23, 1.22)),
        (25.88, 22, [9.21], (16.67, 21, 0.73, 0.79)),
        (164.39, 131, [38.67, 9.21], (116.52, 129, 0.78, 0.90)),
    ],
)
def test_table_1_of_peron_et_al_2010(chi2, df, squares, printed):
    left = ChiSquared(chi2, df).without(*np.sqrt(squares))
    assert (left.chi2, left.df, left.p, left.c_hat) == pytest.approx(printed, abs=0.0101)


def expected(detection=0.5, after_seen=None, first_survival=0.8, occasions=6):
    """The expected count of every history, with 2,000 animals marked on each occasion."""
    rows = [row for row in itertools.product((0, 1), repeat=occasions) if any(row)]
    counts = []
    for row in rows:
        first, alive, dead = row.index(1), 2000.0, 0.0
        for at in range(first + 1, occasions):
            survival = first_survival if at == first + 1 else 0.8
            chance = after_seen if after_seen and row[at - 1] else detection
            dead = 0 if row[at] else dead + alive * (1 - survival)
            alive *= survival * (chance if row[at] else 1 - chance)
        counts.append(alive + dead)
    return CaptureData(rows, count=counts)


def test_the_true_model_leaves_nothing():
    result = gof(expected())
    assert result["overall"].chi2 == pytest.approx(0, abs=1e-9)
    assert [result[test].df for test in TESTS] == [4, 6, 3, 3]
    assert "no sign" in result.advice[0]


@pytest.mark.parametrize(
    ("world", "test", "sign", "word"),
    [
        ({"first_survival": 0.6}, "3.SR", 1, "transients"),
        ({"first_survival": 0.95}, "3.SR", -1, "rises with age"),
        ({"after_seen": 0.7}, "2.CT", -1, "trap-happiness"),
        ({"after_seen": 0.3}, "2.CT", 1, "trap-shyness"),
    ],
)
def test_each_departure_shows_in_its_own_test(world, test, sign, word):
    result = gof(expected(**world))
    assert sign * result[test].z > 3
    assert result[test].chi2 == pytest.approx(result["overall"].chi2)
    assert word in result.advice[0]


def stacked(*parts, **more):
    return CaptureData(
        np.vstack([part.sightings for part in parts]),
        count=np.concatenate([part.count for part in parts]),
        **more,
    )


def test_groups_that_differ_fit_apart_but_not_pooled():
    shy, bold = expected(0.2), expected(0.8)
    data = stacked(shy, bold, covariates={"sex": np.repeat(["f", "m"], len(shy.count))})
    assert gof(data)["overall"].p < 0.001
    apart = gof(data, by="Sex")
    assert apart["overall"].chi2 == pytest.approx(0, abs=1e-9)
    assert apart["overall"].df == sum(apart.groups[sex]["overall"].df for sex in "fm")


def test_animals_removed_at_marking_are_no_transients():
    data, kept = expected(), CaptureData([[0, 0, 1, 0, 0, 0]], count=900)
    both = stacked(data, kept)
    assert gof(both)["3.SR"].p < 0.001
    removed = both.replace(removed=np.arange(len(both.count)) == len(data.count))
    assert gof(removed)["3.SR"].chi2 == pytest.approx(0, abs=1e-9)


def test_an_unsurveyed_occasion_is_passed_over():
    data = expected(after_seen=0.7)
    with_gap = CaptureData(np.insert(data.sightings, 3, -1, axis=1), count=data.count)
    assert gof(with_gap).tests == gof(data).tests


def test_a_recovery_is_no_sighting():
    data = expected()
    death = np.where((data.last < 4) & (data.first == data.last), 5, -1)
    result = gof(data.replace(death=death, cause=np.minimum(death, 0), causes=["shot"]))
    assert result.tests == gof(data).tests
    assert "reported dead" in result.notes[0]


def test_too_little_to_test():
    assert "Too few" in gof(CaptureData([[1, 0, 0]])).advice[0]
    assert "Too few" in gof(CaptureData([[1, -1, 1]])).advice[0]
    with pytest.raises(InputError, match="three occasions"):
        gof(CaptureData([[1, 0]]))
    with pytest.raises(InputError, match="no covariate"):
        gof(expected(), by="sex")

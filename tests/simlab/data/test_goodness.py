import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from simlab import CaptureData, InputError, gof, load_scenario, read, simulate
from simlab.data.goodness.chi_squared import ChiSquared
from simlab.data.goodness.contrasts import TESTS
from simlab.simulation.expected import expected_data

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


def test_a_simulation_or_a_table_is_taken_for_its_data():
    drawn = simulate(load_scenario("hunting", {"survey.occasions": 6}))
    assert gof(drawn).tests == gof(drawn.data).tests
    frame = pd.DataFrame({"ch": ["1101", "1010", "0111", "1100"], "freq": [9, 8, 7, 6]})
    assert gof(frame).tests == gof(read(frame)).tests


@pytest.mark.parametrize("age", [np.nan, 0])
@pytest.mark.parametrize("rows", [[[1, 0, 0]], [[0, 0, 1]], [[1, 2, 0, 1, 2]], [[1, -1, 2]]])
def test_one_animal_is_too_little_with_ages_and_states_too(rows, age):
    result = gof(CaptureData(rows, age=age, kinds=["a", "b"]))
    assert "Too few" in result.advice[0] and result.pointers == ()


# Known ages

SEVERAL_AGES = {
    "survey.occasions": 10,
    "survey.releases": 60,
    "survey.release_age": [0, 1, 2, 4],
    "detection.by_age": [0, -2, 0],
}


def test_age_is_not_taken_for_a_lack_of_fit():
    large = SEVERAL_AGES | {"survey.releases": 5000}
    data = expected_data(load_scenario("hunting", large))
    assert gof(data)["3.SR"].df > 0
    assert gof(data).left_over().chi2 - gof(data)["3.past"].chi2 == pytest.approx(0, abs=1e-9)
    assert gof(data, ignore_ages=True)["overall"].p < 1e-6
    assert gof(data, ignore_ages=True).tests == gof(data.replace(age=np.nan)).tests


def test_the_roe_deer_and_the_demonstration_pass(shared):
    deer = read(shared / "field/roe-deer.txt", dead={"2": "human"}, age=0)
    for data in (deer, simulate(load_scenario("hunting")).data):
        (sentence,) = gof(data).advice
        assert "no sign" in sentence and gof(data).pointers == ()
        assert gof(data, ignore_ages=True)["overall"].p < 0.05


def test_c_hat_is_1_on_sparse_data_and_2_if_animals_come_in_pairs():
    world = load_scenario("hunting", SEVERAL_AGES)
    surveys = [simulate(world, replicate=number).data for number in range(40)]
    for together in (1, 2):
        whole = ChiSquared.sum_of(gof(d.replace(count=together))["overall"] for d in surveys)
        # Pairs fall a little short of 2, as a table of one pair cannot vary at all.
        assert whole.c_hat == pytest.approx(together, rel=3 * (2 / whole.df) ** 0.5 + 0.05)


@pytest.mark.parametrize(
    ("world", "pointer", "cure"),
    [
        ({"first_survival": 0.6}, "transients", "transients"),
        ({"after_seen": 0.7}, "trap-response", "trap_response"),
        ({"after_seen": 0.3}, "skipped-breeding", "skipped_breeding"),
    ],
)
def test_nothing_is_left_over_once_the_departure_is_in_the_model(world, pointer, cure):
    data = expected(**world)
    result = gof(data.replace(age=data.first))  # all were born together
    assert result.within_cohorts and pointer in result.pointers
    assert result.left_over().p < 1e-6
    left = result.left_over(**{cure: True})
    assert left.df > 0 and left.chi2 == pytest.approx(0, abs=1e-9)


def test_the_past_shows_uneven_detection_in_animals_marked_at_birth():
    result = gof(stacked(expected(0.2), expected(0.8), age=0))
    assert result["3.SR"].df == 0 and result["3.past"].p < 1e-6
    assert "marked at one age" in result.notes[1]


# States

GEESE = {  # R2ucare 1.0.2
    "3G.SR": (117.753, 12, "3Gsr"),
    "3G.Sm": (302.769, 119, "3Gsm"),
    "WBWA": (472.855, 20, "3Gwbwa"),
    "M.ITEC": (68.22, 27, "Mitec"),
    "M.LTEC": (20.99, 19, "Mltec"),
}


def test_the_geese_agree_with_r2ucare_table_by_table(shared):
    result = gof(read(shared / "states/geese.csv", alive="1,2,3"))
    for test, (chi2, df, file) in GEESE.items():
        assert (result[test].chi2, result[test].df) == (pytest.approx(chi2, abs=0.01), df)
        ours = result.components.query("test == @test").groupby(["time", "state"])[["chi2", "df"]]
        theirs = pd.read_csv(shared / f"states/geese-test{file}.csv")[["stat", "df"]]
        np.testing.assert_allclose(ours.sum(), theirs, atol=0.003)
    assert "memory" in result.pointers and result.left_over(states=True).df == 197


def two_sites(going_back=0.3, after_seen=0.0, occasions=6):
    """Expected counts. Animals move with chance 0.3, or `going_back` if they have just moved."""
    counts = Counter()

    def live(history, site, moved, share):
        if len(history) == occasions:
            counts[history] += share
            return
        survival, move = (0.9, 0.7)[site], going_back if moved else 0.3
        counts[history + (0,) * (occasions - len(history))] += share * (1 - survival)
        for to, chance in ((site, 1 - move), (1 - site, move)):
            seen = (0.6, 0.3)[to] + after_seen * bool(history[-1])
            live((*history, to + 1), to, to != site, share * survival * chance * seen)
            live((*history, 0), to, to != site, share * survival * chance * (1 - seen))

    for first, site in itertools.product(range(occasions - 1), (0, 1)):
        live((0,) * first + (site + 1,), site, False, 20_000)
    data = CaptureData(list(counts), count=list(counts.values()), kinds=["north", "south"])
    return data, data.replace(age=data.first)


def test_states_explain_what_one_state_cannot():
    for result in map(gof, two_sites()):
        assert result["overall"].p < 1e-6 and result.pointers == ()
        assert all(result[test].df for test in GEESE)
        assert result["multistate"].chi2 == pytest.approx(0, abs=1e-4)
        assert "states shows no sign" in result.advice[-1]


@pytest.mark.parametrize(
    ("world", "test", "pointer"),
    [({"going_back": 0.7}, "WBWA", "memory"), ({"after_seen": 0.25}, "M.ITEC", "trap-response")],
)
def test_each_departure_among_states_shows_most_in_its_own_test(world, test, pointer):
    for result in map(gof, two_sites(**world)):
        assert max(GEESE, key=lambda name: result[name].c_hat) == test
        assert pointer in result.pointers

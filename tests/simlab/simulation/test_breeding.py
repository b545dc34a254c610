import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import kstest

import simlab
from simlab.testing import expected_data
from tests.simlab.simulation.comparisons import Judge
from tests.simlab.simulation.key_worlds import KEY_WORLDS

SEEN_WHOLE = {"survey.detection": 1, "survey.marked_at_birth": 1}


def simulate(changes, seed=1):
    return simlab.simulate(simlab.load_scenario("unknown-ages", changes), seed)


def survival(age, initial=0.02, rate=0.2):
    return np.exp(-initial / rate * np.expm1(rate * age))


def test_numbers_settle_near_the_capacity():
    lives = simulate(SEEN_WHOLE | {"population.founders": 20}).lives
    standing = [((lives["birth"] < year) & (lives["death"] > year)).sum() for year in range(1, 21)]
    assert np.mean(standing) == pytest.approx(600, abs=4 * 600**0.5)


def test_without_a_capacity_births_grow_as_euler_and_lotka_say():
    free = {"population.capacity": None, "population.burn_in": 25, "population.founders": 100}
    lives = simulate(SEEN_WHOLE | free | {"population.maturity": 3}).lives
    births = lives["birth"][lives["birth"] >= 1].value_counts().sort_index()
    ages = np.arange(3, 60)
    growth = brentq(lambda r: 0.25 * survival(ages) @ np.exp(-r * ages) - 1, 0, 1)
    (slope, _), covariance = np.polyfit(
        births.index, np.log(births), 1, w=births**0.5, cov="unscaled"
    )
    assert slope == pytest.approx(growth, abs=4 * covariance[0, 0] ** 0.5)


def test_sexes_and_covariates_have_their_own_hazards():
    traits = {
        "population.males.natural": {"initial": 0.08, "rate": 0.1},
        "population.covariates.weight": {"mean": 20, "sd": 2, "effect": -0.3},
        "population.female_share": 0.7,
        "population.capacity": 2000,
    }
    lives = simulate(SEEN_WHOLE | traits).lives.query("birth >= 1")
    male = lives["sex"] == "male"
    assert male.mean() == pytest.approx(0.3, abs=4 * (0.21 / len(lives)) ** 0.5)
    left = survival(lives["age_at_death"], np.where(male, 0.08, 0.02), np.where(male, 0.1, 0.2))
    assert kstest(left ** np.exp(-0.3 * (lives["weight"] - 20)), "uniform").pvalue > 0.001
    assert kstest(left, "uniform").pvalue < 0.001


def test_the_survey_changes_what_is_known_and_not_who_lived():
    whole, part = simulate(SEEN_WHOLE), simulate({})
    assert set(part.lives["age_at_death"]) < set(whole.lives["age_at_death"])
    data, lives = part.data, part.lives
    at_birth = (lives["marked"] == lives["birth"]).to_numpy()
    assert (data.age[at_birth] == 0).all() and np.isnan(data.age[~at_birth]).all()
    born = (whole.lives["birth"] >= 1).sum()
    assert at_birth.sum() == pytest.approx(0.2 * born, abs=4 * (0.16 * born) ** 0.5)
    told = simulate({"survey.aged_at_capture": 1})
    assert told.data.age.tolist() == (lives["marked"] - lives["birth"]).tolist()


@pytest.mark.parametrize(
    "name",
    [
        *("seasons", "causes.hunting, given", "causes.hunting, drawn", "detection, trends"),
        *("covariates", "detection by age", "transients", "two marks", "reports", "states"),
        "deaths by state",
    ],
)
def test_the_newborns_of_a_population_fare_as_releases_do(name):
    herd = {"founders": 15_000, "burn_in": 2, "fertility": 1}
    changes = {"population": herd, "survey.releases": None, "survey.marked_at_birth": 1}
    data = simlab.simulate(KEY_WORLDS[name].replace(changes)).data
    newborns = data.select((data.age == 0) & (data.first < data.occasions - 1))
    releases = KEY_WORLDS[name].replace({"survey.releases": np.bincount(newborns.first)})
    assert newborns.animals > 5000 and Judge(newborns).agrees(expected_data(releases, seed=1))


def test_a_mark_wears_from_the_capture_and_transients_leave_after_it():
    changes = {"survey.marked_at_birth": 0, "survey.transients": 0.3, "marks.wear": 1}
    simulation = simulate(changes | {"population.capacity": 2000})
    lives, first = simulation.lives, simulation.data.first
    assert set((lives["mark_lost"] - lives["marked"]).replace(np.inf, 2)) == {2}
    rows = np.flatnonzero(first < 19)
    after = simulation.states.to_numpy()[rows, first[rows] + 1]
    after = after[after != "dead"]
    assert (after == "gone").mean() == pytest.approx(0.3, abs=4 * (0.21 / len(after)) ** 0.5)


def test_states_are_lived_from_birth_even_before_the_survey():
    states = {"young": {"share": 1, "moves": {"old": [0, 0, 1]}}, "old": {"mortality": 1000}}
    changes = {"states": states, "survey.aged_at_capture": 1, "population.fertility": 3}
    data = simulate(SEEN_WHOLE | changes).data
    assert set(data.age[data.first == 0]) == {0, 1, 2, 3}
    assert (data.sightings[np.arange(len(data.age)), data.first] == 1 + (data.age == 3)).all()


def test_births_stay_yearly_between_unequal_occasions():
    times = {"survey.times": [2000, 2000.5, 2003.25], "survey.occasions": 3}
    simulation = simulate(SEEN_WHOLE | times | {"survey.aged_at_capture": 1})
    data, lives = simulation.data, simulation.lives
    assert set(data.age[data.first == 2]) == {0.25, 1.25, 2.25} and 1 not in data.first
    assert (lives["death"] > lives["marked"]).all()


def test_a_share_of_those_caught_later_is_given_an_age_which_may_be_wrong():
    changes = {"survey.aged_at_capture": 0.6, "survey.age_factor": 0.5, "population.capacity": 3000}
    simulation = simulate(changes)
    true = (simulation.lives["marked"] - simulation.lives["birth"]).to_numpy()
    told = ~np.isnan(age := simulation.data.age)
    assert (age == true / 2)[told].all()
    assert told[true > 0].mean() == pytest.approx(0.6, abs=4 * (0.24 / (true > 0).sum()) ** 0.5)


def test_each_group_breeds_apart_with_its_share_of_the_capacity():
    lives = simulate(SEEN_WHOLE | {"groups": {"isle": {"share": 0.25}, "main": {}}}).lives
    standing = lives.query("birth < 10 < death")["group"].value_counts()
    assert standing[["isle", "main"]].tolist() == pytest.approx([150, 450], abs=4 * 150**0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population.fertility": 0.01}, "died out .* before the survey"),
        ({"population.capacity": None, "population.fertility": 1000}, "runs away"),
        ({"survey.detection": 0, "survey.marked_at_birth": 0}, "caught none"),
        ({"survey.releases": 10}, "has no releases"),
        ({"population": None, "survey.releases": 10}, "for a breeding population"),
        ({"population.males.natural.rat": 0.1}, 'Did you mean "rate"'),
        ({"population.males.hunting.level": 0.1}, "no such cause"),
        ({"population.covariates.age": {}}, "rename it"),
    ],
)
def test_bad_populations(changes, message):
    with pytest.raises(simlab.InputError, match=message):
        simulate(changes)


def test_a_study_scores_imputed_ages_and_predictive_loss():
    scenario = simlab.load_scenario(
        "unknown-ages", {"estimands": ["age_at_death", "predictive_loss"]}
    )
    study = simlab.run_study(scenario, 1, estimators=["bayes-imputation"], jobs=0)
    scores = study.estimates().set_index("estimand")["estimate"]
    fit, true = study.replay(0, "bayes-imputation"), simlab.simulate(scenario).lives
    hidden = np.isnan(fit.data.age) | (fit.data.death < 0)
    errors = (fit.tables()["lives"]["age_at_death"] - true["age_at_death"].to_numpy())[hidden]
    assert scores["age_at_death_error"] == pytest.approx(errors.mean())
    curve = fit.curves("survival", ages := np.arange(1, 20))
    loss = ((curve["estimate"] - survival(ages)) ** 2 + curve["se"] ** 2).sum()
    assert scores["predictive_loss"] == pytest.approx(loss, rel=1e-3)

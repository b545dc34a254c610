"""Statuses, intervals and checks of fit."""

import numpy as np
import pytest
from hypothesis import given, settings

import simlab
from simlab.fitting.estimator import build_estimator
from simlab.testing import capture_data, check_estimator, expected_data


@pytest.fixture(scope="module")
def data():
    return simlab.simulate(simlab.load_scenario("hunting", {"survey.occasions": 15})).data


@pytest.fixture(scope="module")
def fit(data):
    return simlab.fit(data, "cause-specific-hmm", recovery=0.5)


def test_a_common_intercept_identifies_table_1a_of_koons_and_free_ones_do_not():
    data = expected_data(simlab.load_scenario("koons-table-1a"))
    model = {"link": "logit", "mortality": {"reported": "~ age", "other": "~ age"}}
    assert simlab.fit(data, "cause-specific-hmm", shared="Intercept", **model).status == "ok"
    free = simlab.fit(data, "cause-specific-hmm", **model)
    assert free.status == "weakly-identified" and "recovery.reported" in free.notes[0]


def test_with_constant_hazards_recovery_cannot_be_told_from_hunting(data):
    fit = simlab.fit(data, "cause-specific-hmm", law="constant")
    assert (fit.status, fit.n_parameters) == ("not-identified", 3)
    assert all(name in fit.notes[0] for name in ("hunting.level", "natural.level", "recovery"))
    assert np.isnan(fit.estimates["recovery.hunting"].se) and fit.estimates["detection"].se > 0
    se = fit.curves(ages=[3]).set_index("cause")["se"]
    assert np.isnan(se["hunting"]) and se["all"] > 0


def test_three_parameters_from_a_short_and_nearly_level_curve_are_weakly_identified():
    natural = {"law": "gompertz-makeham", "level": 0.03, "initial": 0.02, "rate": 0.05}
    survey = {"occasions": 8, "releases": 3000, "detection": 0.3}
    data = expected_data(simlab.load_scenario({"causes": {"natural": natural}, "survey": survey}))
    fit = simlab.fit(data, "cause-specific-hmm", law="gompertz-makeham")
    assert fit.status == "weakly-identified" and "natural.level" in fit.notes[0]


def test_under_frailty_recovery_runs_to_its_boundary():
    fit = simlab.fit(expected_data(simlab.load_scenario("frailty")), "cause-specific-hmm")
    assert fit.status == "boundary" and "recovery.hunting is at 1" in fit.notes[0]
    profile = fit.profile("recovery.hunting")
    assert profile.lower < 0.7 and profile.upper == 1


def test_the_likelihood_falls_by_1_92_at_each_end_of_a_profile_interval(data, fit):
    profile = fit.profile("rate")
    for end in (profile.lower, profile.upper):
        natural = {"law": "gompertz", "rate": end}
        held = simlab.fit(data, "cause-specific-hmm", recovery=0.5, mortality=natural)
        assert fit.loglik - held.loglik == pytest.approx(1.9207, abs=1e-3)


def test_the_bootstrap_agrees_with_the_standard_errors(fit):
    replicates = 50
    drawn = fit.bootstrap(replicates).set_index("parameter")
    noise = 3.5 / np.sqrt(2 * replicates)
    assert drawn.loc["rate", "se"] == pytest.approx(fit.rate.se, rel=noise)
    expectancy = fit.derived().set_index("quantity").loc["life_expectancy"]
    assert drawn.loc["life_expectancy", "se"] == pytest.approx(expectancy["se"], rel=noise)


def test_the_band_of_a_hazard_at_birth_is_the_interval_of_its_parameter(fit):
    band, initial = fit.curves(ages=[0]).set_index("cause"), fit.estimates["natural.initial"]
    assert band.loc["natural", ["estimate", "se", "lower", "upper"]].tolist() == pytest.approx(
        [initial.estimate, initial.se, initial.lower, initial.upper], rel=1e-3
    )


def test_the_probabilities_of_the_histories_make_up_the_likelihood(fit, data):
    table = fit.history_probabilities()
    assert table["observed"].sum() == data.animals
    assert table["observed"] @ np.log(table["probability"]) == pytest.approx(fit.loglik)


def test_a_parametric_bootstrap_passes_the_right_model_and_fails_a_wrong_one():
    size = {"survey.occasions": 8, "survey.releases": 1000}

    def check(name):
        data = simlab.simulate(simlab.load_scenario(name, size)).data
        return simlab.fit(data, "cause-specific-hmm", recovery=0.5).check(40).iloc[0]

    right, wrong = check("hunting"), check("uneven-detection")
    assert right["p"] > 1 / 41 == wrong["p"] and wrong["c_hat"] > 1


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("conflated-cjs", {"recoveries": "pooled"}),
        ("right-censoring", {"law": "siler"}),
        ("cause-specific-hmm", {"detection": "~ C(year)"}),
        ("heterogeneity-hmm", {"frailty": {"nodes": 3}, "emigration": "temporary"}),
    ],
)
@settings(max_examples=5)
@given(data=capture_data())
def test_awkward_data_get_an_honest_answer(name, options, data):
    check_estimator(build_estimator(name, options), data)

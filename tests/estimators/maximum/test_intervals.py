"""Intervals where the normal approximation fails, and under overdispersion.

Each limit is checked by holding the rate there and fitting again. Coverage is measured in
benchmarks/accuracy/intervals.py.
"""

import pickle
from dataclasses import asdict

import numpy as np
import pytest

import simlab
from estimators.maximum import intervals
from simlab.testing import expected_data

NAME = "cause-specific-hmm"
ONSETS = [2, 4, 5, 6, 7, 8]


def survey(replicate=0, **changes):
    scenario = simlab.load_scenario("hunting", {"survey.releases": 60} | changes)
    return simlab.simulate(scenario, 7, replicate=replicate).data


def held_at(data, rate, **options):
    return simlab.fit(data, NAME, mortality={"law": "gompertz", "rate": rate}, **options)


@pytest.fixture(scope="module")
def late_ageing():
    natural = {"law": "gompertz", "onset": 6, "initial": 0.05, "rate": 0.25}
    return survey(**{"causes.natural": natural})


@pytest.fixture(scope="module")
def frail():
    return expected_data(simlab.load_scenario("frailty", {"survey.releases": 60}))


@pytest.mark.parametrize("c_hat", [1, 2])
def test_with_a_chosen_onset_the_interval_lets_the_onset_move(late_ageing, c_hat):
    fit = simlab.fit(late_ageing, NAME, onset=ONSETS, recovery=0.5).widened(c_hat)
    for limit in (fit.rate.lower, fit.rate.upper):
        held = held_at(late_ageing, limit, onset=ONSETS, recovery=0.5)
        assert held.deviance - fit.deviance == pytest.approx(3.8415 * c_hat, abs=5e-3)
    known = simlab.fit(late_ageing, NAME, onset=fit.estimates["onset"].estimate, recovery=0.5)
    assert fit.rate.estimate == known.rate.estimate
    assert fit.rate.se > 1.3 * known.widened(c_hat).rate.se
    assert fit.profile() == fit.rate


def test_on_a_boundary_the_interval_lets_recovery_leave_it(frail):
    fit = simlab.fit(frail, NAME)
    assert fit.status == "boundary" and fit.rate.upper > fit.rate.estimate + 3 * fit.rate.se
    for limit in (fit.rate.lower, fit.rate.upper):
        assert held_at(frail, limit).deviance - fit.deviance == pytest.approx(3.8415, abs=5e-3)


def test_a_profile_is_paid_for_once_and_only_when_its_limits_are_read(frail, monkeypatch):
    made = []
    monkeypatch.setattr(intervals, "profile_limits", lambda _: made.append(1) or (0.0, 1.0))
    regular, fit = simlab.fit(frail, NAME, recovery=0.5), simlab.fit(frail, NAME)
    simlab.rank([regular, fit]).table()
    assert regular.rate.lower > 0 and not made
    assert vars(fit.rate) == asdict(fit.rate) and fit.rate.upper == 1 and len(made) == 1
    assert pickle.loads(pickle.dumps(fit.rate)) == fit.rate


def test_a_pickled_fit_can_still_be_profiled(frail):
    fit = simlab.fit(frail, NAME, recovery=0.5)
    assert pickle.loads(pickle.dumps(fit)).profile() == fit.profile()


def test_a_widened_fit_is_that_of_fewer_animals():
    data = survey(**{"survey.occasions": 12, "survey.releases": 400})
    options = {"recovery": 0.5, "detection": "~ classes(age, 0, 5)"}
    wide = simlab.fit(data, NAME, **options).widened(9).widened(4)
    fewer = simlab.fit(data.replace(count=data.count / 4), NAME, **options)
    figures = ["estimate", "se", "lower", "upper"]
    for table in (type(wide).table, type(wide).curves, lambda fit: fit.table("values")):
        assert table(wide)[figures].to_numpy() == pytest.approx(table(fewer)[figures], rel=1e-3)
    assert asdict(wide.profile()) == pytest.approx(asdict(fewer.profile()), rel=1e-3)
    assert wide.n_parameters == fewer.n_parameters
    replicates = 40
    drawn = wide.bootstrap(replicates).set_index("parameter")
    assert drawn.loc["rate", "se"] == pytest.approx(wide.rate.se, rel=3 / np.sqrt(2 * replicates))


@pytest.mark.parametrize("table", ["kaplan-meier", "aalen-johansen", "cox"])
def test_the_curves_and_regressions_of_known_fates_are_widened_too(table):
    data = survey(**{"survey.detection": 1, "survey.occasions": 6})
    data = data.replace(covariates={"mass": np.arange(len(data.count)) % 3})
    fit = simlab.fit(data, "known-fate", cox="~ mass")
    assert fit.widened(4).table(table)["se"].to_numpy() == pytest.approx(2 * fit.table(table)["se"])

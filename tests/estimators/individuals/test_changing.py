"""Covariates that change over an animal's life."""

import numpy as np
import pytest

import simlab

NAME = "conflated-cjs"
CLIMATE = [0.3, -1.0, 0.8, 0.1, -0.4, 1.2]


@pytest.fixture(scope="module")
def data():
    changes = {"survey.occasions": len(CLIMATE), "survey.releases": 60}
    data = simlab.simulate(simlab.load_scenario("hunting", changes)).data
    return data.replace(times=2001.0 + np.arange(len(CLIMATE)))


def with_columns(data, values, first_label=1):
    """The same values for every animal, missing before it was marked."""
    missing = "" if isinstance(values[0], str) else np.nan
    columns = {
        f"x{first_label + t}": np.where(t < data.first, missing, value)
        for t, value in enumerate(values)
    }
    return data.replace(covariates=columns)


def test_the_reference_deviance_and_estimates(shared):
    data = simlab.read(shared / "states/covariate-known.csv")
    fit = simlab.fit(data, NAME, link="logit", mortality="~ age + x")
    assert fit.deviance == pytest.approx(4343.1787, abs=1e-3)
    slope = fit.estimates["all[x]"]
    assert (slope.estimate, slope.se) == pytest.approx((-0.6031, 0.0669), abs=1e-4)


@pytest.mark.parametrize("first_label", [1, 2001])
def test_values_that_all_animals_share_are_a_yearly_covariate(data, first_label):
    formulas = {"mortality": "~ age + x", "detection": "~ x"}
    own = simlab.fit(with_columns(data, CLIMATE, first_label), NAME, **formulas)
    yearly = simlab.fit(data, NAME, yearly={"x": CLIMATE}, **formulas)
    assert own.deviance == pytest.approx(yearly.deviance, abs=1e-6)


def test_it_may_be_text(data):
    words = ["wet" if value > 0 else "dry" for value in CLIMATE[:-1]]
    own = simlab.fit(with_columns(data, words), NAME, mortality="~ x")
    yearly = simlab.fit(data, NAME, yearly={"x": CLIMATE}, mortality="~ I(x > 0)")
    assert own.deviance == pytest.approx(yearly.deviance, abs=1e-6)


def test_no_value_is_needed_after_a_reported_death(data):
    whole = with_columns(data, CLIMATE)
    dead = [(data.death >= 0) & (data.death <= t) for t in range(len(CLIMATE))]
    columns = zip(whole.covariates.items(), dead, strict=True)
    cut = data.replace(covariates={n: np.where(gone, np.nan, v) for (n, v), gone in columns})
    fits = [simlab.fit(d, "cause-specific-hmm", mortality="~ x", recovery=1) for d in (whole, cut)]
    assert fits[0].deviance == pytest.approx(fits[1].deviance, abs=1e-6)
    with pytest.raises(simlab.Declined, match="may have been alive"):
        simlab.fit(cut, NAME, mortality="~ x")  # which does not use the reports


@pytest.mark.parametrize(
    ("values", "label", "formulas", "message"),
    [
        ([0, 1, np.nan, 2, 3], 1, {"mortality": "~ x"}, r"missing after marking for 180 .* in x3"),
        (CLIMATE[:-1], 1, {"detection": "~ x"}, "no column for occasion 6"),
        (CLIMATE, 0, {"mortality": "~ x"}, "x0 to x5 do not match the occasions"),
    ],
)
def test_faults_name_the_column(data, values, label, formulas, message):
    with pytest.raises(simlab.Declined, match=message):
        simlab.fit(with_columns(data, values, label), NAME, **formulas)

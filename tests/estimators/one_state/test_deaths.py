"""Deaths of unknown cause, and data that hold nothing but recoveries."""

import numpy as np
import pytest

import simlab
from simlab.testing import expected_data


def untold(data, share):
    """The same counts, with this share of each reported death's cause withheld."""
    dead = np.flatnonzero(data.cause >= 0)
    both = data.select(np.append(np.arange(len(data.count)), dead))
    copies = np.arange(len(both.count)) >= len(data.count)
    return both.replace(
        count=both.count * np.where(copies, share, np.where(both.cause >= 0, 1 - share, 1)),
        cause=np.where(copies, 0, both.cause + (both.cause >= 0)),
        causes=("unknown", *data.causes),
    )


@pytest.fixture(scope="module")
def told():
    changes = {"causes.natural.recovery": 0.3, "survey.occasions": 12}
    return expected_data(simlab.load_scenario("hunting", changes))


def test_deaths_of_unknown_cause_are_shared_and_the_truth_comes_back(told):
    fit = simlab.fit(untold(told, 0.4), "cause-specific-hmm", recovery={"hunting": 0.5})
    truth = {"rate": 0.15, "hunting.level": 0.1, "recovery.natural": 0.3, "unknown_cause": 0.4}
    assert {name: fit.estimates[name].estimate for name in truth} == pytest.approx(truth, abs=1e-4)
    assert "unknown cause are shared among natural and hunting" in " ".join(fit.notes)
    table = fit.history_probabilities()
    assert table["observed"] @ np.log(table["probability"]) == pytest.approx(fit.loglik)
    assert set(fit.curves()["cause"]) == {"natural", "hunting", "all"}


def test_unknown_stays_a_cause_if_it_is_stated_or_alone(told):
    data = untold(told, 0.4)
    stated = simlab.fit(data, "cause-specific-hmm", mortality={"unknown": "constant"}, recovery=0.5)
    alone = simlab.fit(untold(told, 1.0), "cause-specific-hmm", recovery=0.5)
    for fit in (stated, alone):
        assert "unknown.level" in fit.estimates and "unknown_cause" not in fit.estimates


def test_with_exact_times_the_untold_deaths_count_as_either_cause():
    """Ten animals live a year each: hazards are deaths over time, 3 to 1 as in those told."""
    cause = np.array([0, 0, 0, 1, 2, 2, 2, 2, -1, -1])
    data = simlab.CaptureData(
        np.tile([1, 0], (10, 1)),
        death=np.where(cause >= 0, 1, -1),
        cause=cause,
        removed=cause < 0,
        causes=["natural", "road", "unknown"],
        age=0,
        follow_up=np.tile([1.0, 2.0], (10, 1)),
    )
    found = simlab.fit(data, "known-fate", law="constant").estimates
    assert {name: value.estimate for name, value in found.items()} == pytest.approx(
        {"natural.level": 0.6, "road.level": 0.2, "unknown_cause": 0.5}, abs=1e-5
    )


def test_recoveries_alone_need_no_detection_and_an_estimator_that_uses_them(told):
    at_marking = np.arange(told.occasions) == told.first[:, None]
    data = told.replace(sightings=np.where(at_marking, 1, -1))
    fit = simlab.fit(data, "cause-specific-hmm", recovery={"hunting": 0.5, "natural": 0.3})
    assert fit.status == "ok" and "detection" not in fit.estimates
    assert fit.rate.estimate == pytest.approx(0.15, abs=1e-4)
    with pytest.raises(simlab.Declined, match="No animal was looked for after marking"):
        simlab.fit(data, "conflated-cjs")


@pytest.mark.parametrize(
    ("mortality", "deviance", "rank"),
    [("~ 1", 65396.247, 43), ("~ year", 65299.056, 44), ("~ C(year)", 65196.072, 83)],
)
def test_the_california_mallards_as_in_mark(shared, mortality, deviance, rank):
    """With a value for each year, Seber's r = f / (1 - S) gives the same models as Brownie's f."""
    data = simlab.read(shared / "states/california-mallard.inp")
    model = {"link": "logit", "mortality": mortality, "recovery": "~ C(year)"}
    fit = simlab.fit(data, "cause-specific-hmm", **model)
    assert fit.deviance == pytest.approx(deviance, abs=2e-3) and fit.n_parameters == rank
    if mortality == "~ year":
        assert [fit.estimates["natural[year]"].estimate, fit.estimates["natural[year]"].se] == (
            pytest.approx([-0.015384, 0.00156], abs=1e-5)
        )

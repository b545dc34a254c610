"""A fit owns up when the data contradict it, and shows the data's own points."""

import numpy as np
import pytest

import simlab
from simlab.charts.mortality import mortality_chart
from simlab.testing import expected_data

ADULTS = {"law": "gompertz", "initial": 0.06, "rate": 0.2}
SURVEY = {"occasions": 14, "releases": 200, "detection": 0.6}


def world(natural=ADULTS, **tables):
    return simlab.load_scenario({"causes": {"natural": natural}, "survey": SURVEY} | tables)


@pytest.mark.parametrize(
    ("scenario", "estimator", "options"),
    [
        (simlab.load_scenario("hunting", {"survey.removal": 0.05}), "cause-specific-hmm", {}),
        (world(detection={"just_seen": 1.0}), "conflated-cjs", {"detection": "~ just_seen"}),
        (world(emigration={"permanent": 0.05}), "heterogeneity-hmm", {"permanent": 0.05}),
    ],
)
def test_a_right_model_expects_just_the_expected_counts(scenario, estimator, options):
    meetings = simlab.fit(expected_data(scenario), estimator, **options)._meetings()
    assert meetings["observed"].sum() > 1000
    assert meetings["observed"].to_numpy() == pytest.approx(meetings["expected"], abs=0.02)


def test_a_right_model_is_seldom_accused():
    surveys = (simlab.simulate(world(), replicate=n).data for n in range(15))
    # Were the true share 5%, four of 15 would come once in 180 runs.
    assert sum(bool(simlab.fit(data, "conflated-cjs").misfit) for data in surveys) < 4


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (world(ADULTS | {"young": [0.6]}), "die at age"),
        (world(detection={"by_year": [0] * 8 + [-2] + [0] * 5}), "fewer were seen in year 9"),
        (world(detection={"just_seen": 2.0}), "after being missed"),
    ],
)
def test_a_wrong_model_says_where_and_says_so_first(scenario, words):
    fit = simlab.fit(simlab.simulate(scenario).data, "conflated-cjs")
    assert words in " ".join(fit.misfit)
    assert fit.status == "ok" and fit.to_dict()["misfit"] == list(fit.misfit)
    assert repr(fit).startswith("The data contradict") and "simlab analyse" in repr(fit)


def test_the_points_find_the_truth_that_a_wrong_curve_misses():
    scenario = world(ADULTS | {"young": [0.6]})
    fit = simlab.fit(expected_data(scenario), "conflated-cjs")
    points = fit.points().query("end - start == 1")
    truth = -np.log1p(-scenario.schedule().mortality(points["start"]))
    assert len(points) > 5 and points["estimate"].to_numpy() == pytest.approx(truth, rel=0.03)
    assert points["fitted"].iloc[0] < 0.8 * truth[0]
    chart = mortality_chart(fit.curves(), points=points)
    assert chart.data["is_point"].sum() == len(points)


def test_a_study_does_not_pay_for_the_check(monkeypatch):
    monkeypatch.setattr(simlab.Fit, "misfit", property(lambda _: pytest.fail("it was read")))
    study = simlab.run_study(world(), 2, estimators="conflated-cjs", jobs=0)
    assert study.summary()["failed"].tolist() == [0]


def test_the_points_are_of_the_same_year_as_the_curve():
    scenario = world(ADULTS | {"year_slope": 0.15})
    mortality = {"law": "gompertz", "formula": "~ year"}
    points = simlab.fit(expected_data(scenario), "conflated-cjs", mortality=mortality).points()
    points = points.query("end - start == 1")
    assert len(points) > 5
    assert points["estimate"].to_numpy() == pytest.approx(points["fitted"], rel=0.02)

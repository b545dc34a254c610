import zlib

import numpy as np
import pytest

import simlab
from estimators.cause_specific_hmm import CauseSpecificHMM
from simlab.study.planning.checking import Outcome, search

KNOWN = CauseSpecificHMM(recovery=0.5)


def test_the_planned_effort_is_the_least_that_gives_the_standard_error():
    table = simlab.plan("hunting", se=0.02, occasions=[12, 25], estimators=KNOWN)
    assert table["releases"][0] > table["releases"][1] and not table["warning"].any()
    row = table.iloc[1]

    def se(releases):
        scenario = simlab.load_scenario("hunting", {"survey.releases": int(releases)})
        return simlab.bias(scenario, estimators=KNOWN, parts=False)["se"].item()

    assert se(row["releases"]) <= 0.02 < se(row["releases"] - 1)
    assert row["animals"] == 24 * row["releases"]


def test_the_planned_power_is_what_a_study_finds():
    changes = {"causes.hunting": None, "survey.occasions": 8, "causes.natural.initial": 0.1}
    scenario = simlab.load_scenario("hunting", changes)
    row = simlab.plan(scenario, power=0.7, occasions=8, estimators="conflated-cjs").iloc[0]
    planned = scenario.replace({"survey.releases": int(row["releases"])})
    found = simlab.run_study(planned, 100, estimators="conflated-cjs", jobs=0).summary().iloc[0]
    assert found["power"] == pytest.approx(0.7, abs=3 * found["power_mcse"])


def test_bias_makes_more_effort_pointless():
    row = simlab.plan("hunting", se=0.005, occasions=25, estimators="conflated-cjs").iloc[0]
    assert "pointless" in row["warning"] and row["coverage"] < 0.01
    assert row["enough"] < row["releases"]


def test_an_outside_estimate_does_not_sharpen_with_more_animals():
    outside = CauseSpecificHMM(recovery={"estimate": 0.5, "se": 0.05})
    row = simlab.plan("hunting", se=0.005, occasions=25, estimators=outside).iloc[0]
    planned = simlab.load_scenario("hunting", {"survey.releases": int(row["releases"])})
    reached = simlab.bias(planned, estimators=outside, parts=False)["se"].item()
    assert reached == pytest.approx(0.005, rel=0.01)


def test_no_effort_detects_senescence_that_is_not_there():
    scenario = simlab.load_scenario("hunting", {"causes.natural.rate": 0})
    table = simlab.plan(scenario, estimators="conflated-cjs")
    assert table["occasions"].tolist() == [12, 25, 37]
    assert table["releases"].isna().all() and table["warning"].str.contains("No effort").all()


def test_a_plan_for_few_animals_is_raised_until_simulation_bears_it_out():
    wish = {"se": 0.053, "occasions": 25, "estimators": KNOWN}
    theory = simlab.plan("hunting", **wish, replicates=0).iloc[0]
    assert theory["releases"] == 6 and "check the plan" in theory["warning"]

    class Unsteady(simlab.Estimator):
        """Has the large-sample error of KNOWN, and on small surveys a far larger real one."""

        name = "unsteady"
        needs_whole_histories = property(lambda self: False)

        def fit(self, data):
            se = theory["se"] * (144 / data.animals) ** 0.5
            luck = np.random.default_rng(zlib.crc32(data.sightings.tobytes())).normal()
            real = se * (1 + (200 / data.animals) ** 4) * (data.count % 1 == 0).all()
            return simlab.Fit(estimates={"rate": simlab.Estimate.normal(0.15 + luck * real, se)})

    row = simlab.plan("hunting", **wish | {"estimators": Unsteady}, replicates=60).iloc[0]
    # Its real SD is 0.060 with 10 releases, 0.046 with 12 and 0.033 with 17.
    assert 10 <= row["releases"] <= 17 and row["animals"] == 24 * row["releases"]
    assert row["replicates"] == 60 and "Raised from 6 releases" in row["warning"]
    planned = simlab.load_scenario("hunting", {"survey.releases": int(row["releases"])})
    found = simlab.run_study(planned, 60, estimators=Unsteady, jobs=0).summary()
    assert row["se"] == found["empirical_se"].item()


def test_a_plan_whose_fits_reach_a_boundary_is_doubted():
    row = simlab.plan("hunting", estimators="cause-specific-hmm", occasions=25, replicates=0).iloc[
        0
    ]
    assert row["animals"] > 1000 and "near its boundary" in row["warning"]


def test_a_search_that_never_meets_its_goal_stops():
    def simulate(releases):
        return Outcome(releases, 200, se=0.01, rmse=0.01, power=1, coverage=0.95, failures=0.5)

    found = search(simulate(10), simulate, se=0.05, power=None)
    assert 10 < found.releases <= 320 and not found.meets(0.05, None)


@pytest.mark.parametrize(
    "settings", [{"se": 0}, {"replicates": 3}, {"power": 80}, {"occasions": [1]}]
)
def test_an_impossible_wish_is_refused(settings):
    with pytest.raises(simlab.InputError, match=f"{next(iter(settings))} = "):
        simlab.plan("hunting", **settings)

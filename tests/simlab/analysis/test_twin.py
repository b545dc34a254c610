import numpy as np
import pytest

import simlab
from simlab.simulation.expected import expected_data

SMALL = {"survey.occasions": 12, "survey.releases": 150}


def round_trip(changes, estimator, **options):
    """A correct model fitted to the expected counts must give back the scenario."""
    truth = simlab.load_scenario("hunting", SMALL | changes)
    fit = simlab.fit(expected_data(truth), estimator, **options)
    return truth, simlab.scenario_from_fit(fit)


def assert_same_world(found, truth):
    for name, cause in truth.causes.items():
        assert found.causes[name].law == cause.law
        assert found.causes[name].values == pytest.approx(cause.values, rel=1e-3)
        assert found.causes[name].recovery == pytest.approx(cause.recovery, rel=1e-3)
        assert found.causes[name].onset == cause.onset
    np.testing.assert_array_equal(found.survey.batches(), truth.survey.batches())
    by_occasion = [d.count @ (d.sightings > 0) for d in map(expected_data, (found, truth))]
    np.testing.assert_allclose(*by_occasion, rtol=1e-3)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({"causes.natural.onset": 4}, {"onset": [2, 4, 6], "recovery": 0.5}),
        ({"survey.removal": 0.1, "survey.release_age": 2}, {"detection": 0.5}),
        ({"survey.releases": list(range(50, 160, 10))}, {"mortality": {"hunting": 0.1}}),
        ({"survey.skipped": [5]}, {}),
        ({"survey.first_interval": 0.5}, {}),
        ({"detection.year_slope": 0.1}, {"detection": "~ year"}),
        ({"detection.age_slope": -0.1}, {"detection": "~ age"}),
    ],
)
def test_the_true_model_gives_back_its_scenario(changes, options):
    truth, found = round_trip(changes, "cause-specific-hmm", **options)
    assert_same_world(found, truth)
    assert not found.description or found.description.startswith("The fit's status was")


def test_one_hazard_becomes_the_target_and_says_so():
    _, found = round_trip({}, "conflated-cjs")
    assert list(found.causes) == ["natural"] and not found.recovered_causes
    assert "one hazard for all causes" in found.description
    limits = simlab.bias(found, parts=False)
    np.testing.assert_allclose(limits["limit"], found.rate, atol=1e-4)
    _, pooled = round_trip({}, "conflated-cjs", recoveries="pooled")
    assert 0.2 < pooled.causes["natural"].recovery < 0.5


def test_a_formula_becomes_the_nearest_law():
    truth, found = round_trip({}, "cause-specific-hmm", link="logit", recovery=0.5)
    assert found.causes["natural"].law == "gompertz"
    assert found.rate == pytest.approx(truth.rate, rel=0.05)
    assert "nearest to the fitted curve" in found.description


def test_hidden_differences_carry_over():
    changes = {"frailty.variance": 1, "emigration.permanent": 0.1, "detection.classes": [-1, 1]}
    data = simlab.simulate(simlab.load_scenario("hunting", SMALL | changes)).data
    options = {"frailty": {"variance": 1}, "emigration": "permanent", "classes": {"detection": 2}}
    fit = simlab.fit(data, "heterogeneity-hmm", recovery=0.5, search="quick", **options)
    found, fitted = simlab.scenario_from_fit(fit), {k: e.estimate for k, e in fit.estimates.items()}
    assert (found.frailty.variance, found.rate) == pytest.approx((1, fitted["rate"]), rel=1e-5)
    assert found.emigration.permanent[0] == pytest.approx(fitted["permanent"], rel=1e-5)
    assert found.detection.shares[0] == pytest.approx(fitted["detection.share.1"], abs=1e-5)
    odds = found.survey.detection / (1 - found.survey.detection) * np.exp(found.detection.classes)
    assert odds[0] / (1 + odds[0]) == pytest.approx(fitted["detection(hidden=1)"], abs=1e-3)


def test_unknown_ages_are_left_out_and_said_to_be():
    data = simlab.simulate(simlab.load_scenario("unknown-ages")).data
    found = simlab.scenario_from_fit(simlab.fit(data, "bayes-imputation", method="laplace"))
    known = ~np.isnan(data.age) & (data.first < data.occasions - 1)
    assert sum(found.survey.releases) == known.sum()
    assert "of unknown age are left out" in found.description


def test_what_cannot_be_a_scenario_is_refused():
    data = simlab.simulate(simlab.load_scenario("hunting", SMALL)).data
    with pytest.raises(simlab.InputError, match="whole years apart"):
        simlab.scenario_from_fit(simlab.fit(data.replace(times=data.times / 2), "conflated-cjs"))
    with pytest.raises(simlab.InputError, match="status is failed"):
        simlab.scenario_from_fit(simlab.Fit(estimates={}, status="failed"))


def test_the_command_saves_a_scenario_that_runs(cli, shared):
    fit = ("fit", shared / "field" / "roe-deer.txt", "--dead", "2=human", "--age", 0)
    fit += ("-e", "cause-specific-hmm", "--set", "law=siler", "--save-scenario", "deer.toml")
    assert "Wrote deer.toml" in cli(*fit).err
    scenario = simlab.load_scenario("deer.toml")
    assert scenario.survey.occasions == 29 and scenario.survey.removal > 0
    rows = cli("bias", "deer.toml", "--json").json
    assert rows[-1]["limit"] == pytest.approx(scenario.rate, rel=0.01)
    assert "exists already" in cli(*fit).err

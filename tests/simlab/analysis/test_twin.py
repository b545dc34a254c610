import re
import tomllib

import numpy as np
import pytest

import simlab
from simlab.analysis.twin import resightings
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


YEARS = [0.3, -0.2, 0, 0.5, -0.4, 0.1, 0, 0.2, -0.1, 0.3, 0]
AGEING = {"law": "gompertz", "onset": 2, "formula": "~ I(age < 1) + I(1 <= age < 2)"}
SEXES = {
    "groups.f": {"share": 0.7, "labels": {"sex": "f"}},
    "groups.m": {"labels": {"sex": "m"}, "causes": {"natural": {"initial": 0.09}}},
    "groups.m.survey.detection": 0.3,
}
UNTIDY = {
    "the young, by a law": ({"causes.natural.young": [0.6, 0.1]}, {"mortality": AGEING}),
    "bad years": (
        {"causes.natural.young": [0.6, 0.1], "causes.natural.by_year": YEARS},
        {"mortality": AGEING | {"formula": AGEING["formula"] + " + C(year)"}},
    ),
    "cohorts": (
        {"causes.natural.by_cohort": YEARS},
        {"mortality": {"law": "gompertz", "formula": "~ C(cohort)"}},
    ),
    "the newly marked": (
        {"causes.natural.first": 1.5, "survey.release_age": [0, 1, 4]},
        {"mortality": {"law": "gompertz", "formula": "~ first"}},
    ),
    "detection": (
        {"detection": {"by_age": [0, -2, 1, 0], "by_year": [0, *YEARS], "just_seen": 1}},
        {"detection": "~ classes(age, 1, 2, 3) + C(year) + just_seen"},
    ),
    "hunted young": (
        {"causes.hunting.young": [0.3]},
        {"mortality": {"hunting": "~ I(age < 1)"}},
    ),
    "recovery": (
        {"reports.hunting": {"by_age": [1, 0], "by_year": YEARS}},
        {"recovery": "~ I(age < 1) + C(year)", "mortality": {"hunting": 0.1}},
    ),
    "the real survey": (
        {
            "survey.times": [2000, 2000.5, 2002, *range(2003, 2012)],
            "survey.release_age": [0, 2.5],
            "survey.releases": [list(range(50, 160, 10)), [0, 90] * 5 + [7]],
            "survey.removal": [0, 0, 0.2] * 4,
        },
        {},
    ),
    "worn marks": ({"marks.wear": 0.02}, {"marks": {"wear": 0.02}}),
    "sexes": (SEXES, {"mortality": {"law": "gompertz", "formula": "~ sex"}, "detection": "~ sex"}),
}


@pytest.mark.parametrize(("changes", "options"), UNTIDY.values(), ids=UNTIDY)
def test_an_untidy_world_is_resighted_as_its_source_at_every_age_and_year(changes, options):
    truth = simlab.load_scenario("hunting", SMALL | changes)
    fit = simlab.fit(expected_data(truth), "cause-specific-hmm", **{"recovery": 0.5} | options)
    twin = simlab.load_scenario(tomllib.loads(simlab.scenario_from_fit(fit).to_toml()))
    counts = resightings(fit, twin)
    np.testing.assert_allclose(counts["twin"], counts["source"], rtol=1e-3, atol=1e-3)
    assert twin.rate == pytest.approx(truth.rate, rel=1e-3) and not twin.description
    assert twin.causes["natural"].young == pytest.approx(truth.causes["natural"].young, rel=0.2)


def test_steps_by_age_become_the_young_and_a_gompertz_law_with_the_fitted_rate():
    formula = {"natural": "~ classes(age, 0, 1, 2) + after(age, 2) + (1 | year)"}
    world = {"causes.natural.young": [0.6, 0.1], "causes.natural.by_year": YEARS}
    data = simlab.simulate(simlab.load_scenario("hunting", SMALL | world)).data
    fit = simlab.fit(data, "cause-specific-hmm", mortality=formula, recovery=0.5)
    twin = simlab.scenario_from_fit(fit)
    natural = twin.causes["natural"]
    assert (natural.law, len(natural.young), len(natural.by_year)) == ("gompertz", 2, 11)
    assert twin.rate == pytest.approx(fit.rate.estimate, rel=1e-5)
    assert simlab.bias(twin, parts=False)["limit"].iloc[-1] == pytest.approx(twin.rate, rel=1e-3)


def test_random_years_and_cohorts_leave_the_rate_as_fitted():
    world = {"causes.natural.by_year": YEARS, "causes.natural.by_cohort": sorted(YEARS)}
    model = {"law": "gompertz", "formula": "~ (1 | year) + (1 | cohort)"}
    data = expected_data(simlab.load_scenario("hunting", SMALL | world | {"survey.releases": 3000}))
    fit = simlab.fit(data, "cause-specific-hmm", mortality=model, recovery=0.5)
    natural = simlab.scenario_from_fit(fit).causes["natural"]
    assert natural.by_year and natural.by_cohort
    assert natural.true_rate == pytest.approx(fit.rate.estimate, rel=1e-4)


def test_a_measurement_keeps_its_slope_even_if_it_is_called_weight():
    world = {"covariates.weight": {"mean": 20, "sd": 2, "effect": -0.2}, "survey.releases": 40}
    data = simlab.simulate(simlab.load_scenario("hunting", SMALL | world)).data
    model = {"law": "gompertz", "formula": "~ weight"}
    fit = simlab.fit(data, "cause-specific-hmm", mortality=model, recovery=0.5)
    twin = simlab.scenario_from_fit(fit)
    weight, slope = twin.covariates["weight"], fit.estimates["natural[weight]"].estimate
    assert (weight.effect, twin.rate) == pytest.approx((slope, fit.rate.estimate), rel=1e-4)
    assert weight.mean == pytest.approx(data.covariates["weight"].mean(), rel=1e-5)
    assert "unlike" not in twin.description
    assert not simlab.scenario_from_fit(simlab.fit(data, "conflated-cjs")).covariates


def test_a_steeply_falling_law_keeps_its_rate():
    falling = {"causes.natural": {"law": "gompertz", "initial": 2, "rate": -3.5}}
    assert round_trip(falling, "cause-specific-hmm", recovery=0.5)[1].rate == pytest.approx(
        -3.5, 0.01
    )


SITES = {
    "north": {"share": 0.6, "detection": 0.7, "moves": {"south": [0.5, 0.2]}},
    "south": {"detection": 0.3, "moves": {"north": [0.5, 0.2]}, "mortality": {"natural": 2}},
}


def test_live_states_carry_over():
    truth = simlab.load_scenario("hunting", SMALL | {"states": SITES})
    options = {"detection": "~ state", "moves": "~ I(age < 1)", "recovery": 0.5}
    mortality = {"law": "gompertz", "formula": "~ state"}
    fit = simlab.fit(expected_data(truth), "multistate-hmm", mortality=mortality, **options)
    twin = simlab.scenario_from_fit(fit)
    north, south = twin.states.named.values()
    assert (north.share, north.detection, south.detection) == pytest.approx((0.6, 0.7, 0.3), 1e-3)
    assert north.moves["south"] == pytest.approx((0.5, 0.2), rel=1e-3)
    counts = resightings(fit, twin)
    np.testing.assert_allclose(counts["twin"], counts["source"], rtol=1e-3)


@pytest.mark.parametrize(
    ("file", "reading", "model"),
    [
        ("roe-deer.txt", {"dead": {"2": "human"}}, {"mortality": AGEING}),
        (
            "albatross-sightings.csv",
            {"keep": {"Age": "Chick"}},
            {
                "mortality": AGEING,
                "detection": "~ classes(age, 1, 3, 5, 7, 9) + C(year) + just_seen",
            },
        ),
    ],
)
def test_twins_of_field_data_are_resighted_within_5_percent(shared, file, reading, model):
    data = simlab.read(shared / "field" / file, age=0, **reading)
    fit = simlab.fit(data, "cause-specific-hmm", **model)
    counts = resightings(fit, simlab.scenario_from_fit(fit)).query("by == 'all'").iloc[-1]
    assert counts["what"] == "resightings"
    assert counts["twin"] == pytest.approx(counts["source"], rel=0.05)


def test_at_gives_every_animal_the_mortality_of_one_group():
    data = expected_data(simlab.load_scenario("hunting", SMALL | SEXES))
    fit = simlab.fit(data, "cause-specific-hmm", recovery=0.5, **UNTIDY["sexes"][1])
    twin = simlab.scenario_from_fit(fit, at={"sex": "m"})
    assert [part.world.causes["natural"].values["initial"] for part in twin.parts()] == (
        pytest.approx([0.09] * 2, rel=1e-3)
    )


def test_a_twin_says_where_it_is_unlike_its_source():
    world = {"detection.by_age": [0, -3, -3, 1], "survey.releases": 500}
    _, twin = round_trip(world, "conflated-cjs")
    assert re.search(r"At age [12] the twin expects", twin.description)


def test_a_cause_with_a_dot_in_its_name_is_kept():
    data = expected_data(simlab.load_scenario("hunting", SMALL)).replace(causes=["shot.legally"])
    twin = simlab.scenario_from_fit(simlab.fit(data, "cause-specific-hmm", recovery=0.5))
    assert twin.causes["shot_legally"].recovery == 0.5
    assert twin.description == 'The cause "shot.legally" is here called shot_legally.'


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

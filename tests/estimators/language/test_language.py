"""What the options mean: a model that states the truth finds it in the expected counts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simlab
from simlab.fitting.estimator import build_estimator
from simlab.testing import check_truth, expected_data, scenarios

HUNTED = {"law": "constant", "level": 0.1, "recovery": 0.5}


def world(natural, hunting=None, **survey):
    causes = {"natural": natural} | ({"hunting": hunting} if hunting else {})
    survey = {"occasions": 16, "releases": 2000, "detection": 0.5} | survey
    return simlab.load_scenario({"causes": causes, "survey": survey})


def gompertz(rate=0.15, **more):
    return {"law": "gompertz", "initial": 0.05, "rate": rate} | more


def values(fit, *names):
    return [fit.estimates[name].estimate for name in names]


def assert_true_mortality(fit, scenario, rel=1e-3):
    ages = np.arange(12)
    for cause in scenario.causes:
        fitted = fit.schedule().mortality(ages, cause)
        assert fitted == pytest.approx(scenario.schedule().mortality(ages, cause), rel=rel)


@pytest.fixture(scope="module")
def data():
    return simlab.simulate(world(gompertz(), HUNTED, occasions=8, releases=100)).data


@pytest.mark.parametrize(
    "natural",
    [
        {"law": "weibull-3", "level": 0.08, "shape": 3.0, "scale": 9.0},
        {"law": "logistic", "initial": 0.03, "rate": 0.5, "deceleration": 1.5},
        {"law": "siler", "infant": 0.6, "decline": 1.2, "level": 0.04}
        | {"initial": 0.004, "rate": 0.35},
        {"law": "flexible-weibull", "late": 0.1, "early": 3.0, "level": 0.05},
        {"law": "reduced-additive-weibull", "pace": 0.08, "shape": 4.0, "level": 0.02},
        {"law": "weibull-mixture", "share": 0.3, "late": 0.5, "early": 1.0}
        | {"pace": 0.08, "shape": 4.0, "level": 0.02},
    ],
    ids=lambda natural: natural["law"],
)
def test_each_law_is_found_again(natural):
    scenario = world(natural, HUNTED)
    fit = simlab.fit(
        expected_data(scenario), "cause-specific-hmm", law=natural["law"], recovery=0.5
    )
    assert_true_mortality(fit, scenario)


@pytest.mark.parametrize(
    ("link", "intercept", "slope"),
    [("logit", -2.5, 0.2), ("mlogit", -2.5, 0.2), ("loglog", -2.5, 0.2), ("identity", 0.08, 0.03)],
)
def test_each_link_is_found_again_with_a_class_of_young_and_an_onset(link, intercept, slope):
    natural = {"link": link, "intercept": intercept, "slope": slope, "onset": 4}
    hunting = {"link": link, "intercept": intercept, "recovery": 0.5}
    scenario = world(natural | {"young": [intercept + 5 * slope]}, hunting)
    formula = "~ classes(age, 0, 1) + after(age, 4)"
    fit = simlab.fit(
        expected_data(scenario), "cause-specific-hmm", link=link, mortality=formula, recovery=0.5
    )
    assert fit.rate.estimate == pytest.approx(slope, abs=1e-5)
    assert_true_mortality(fit, scenario)


@pytest.mark.parametrize(
    ("formula", "has_rate"),
    [
        ("~ age + year", True),
        ("~ classes(age, 0, 1) * year + after(age, 3)", True),
        ("~ I(age < 1) + age", True),
        ("~ age + I(age ** 2)", False),
        ("~ age * year", False),
        ("~ C(age)", False),
    ],
)
def test_a_formula_has_a_rate_if_it_has_one_slope_on_age(data, formula, has_rate):
    assert ("rate" in simlab.fit(data, "conflated-cjs", mortality=formula).estimates) == has_rate


def test_an_onset_is_chosen_from_candidates_and_counted():
    data = expected_data(world(gompertz(0.3, onset=6), releases=100))
    fixed, chosen = (simlab.fit(data, "conflated-cjs", onset=o) for o in (6, range(2, 11)))
    onset = chosen.estimates["onset"]
    assert 2 < onset.lower < onset.estimate == 6 < onset.upper < 10
    assert chosen.rate.estimate == pytest.approx(0.3, abs=1e-5)
    assert chosen.n_parameters == fixed.n_parameters + 1
    assert chosen.tables()["onsets"]["weight"].sum() == pytest.approx(1)


def test_a_laws_parameters_by_group():
    females, males = (expected_data(world(gompertz(rate))) for rate in (0.1, 0.25))
    both = simlab.CaptureData(
        np.vstack([females.sightings, males.sightings]),
        count=np.append(females.count, males.count),
        age=np.append(females.age, males.age),
        covariates={"sex": ["f"] * len(females.count) + ["m"] * len(males.count)},
    )
    fit = simlab.fit(both, "conflated-cjs", mortality={"law": "gompertz", "rate": "~ sex"})
    assert values(fit, "all.rate(sex=f)", "all.rate(sex=m)") == pytest.approx([0.1, 0.25], 1e-4)
    curves = fit.curves(ages=[10]).set_index("group")["estimate"]
    assert curves["sex=m"] == pytest.approx(0.05 * np.exp(2.5), rel=1e-3)


def test_yearly_covariates_and_years_without_a_survey():
    rain = np.sin(np.arange(16.0))
    scenario = world(gompertz(), skipped=[5]).replace({"detection.by_year": list(0.7 * rain)})
    dotted = expected_data(scenario)
    zeros = dotted.replace(sightings=np.maximum(dotted.sightings, 0))
    for data, fixed in ((dotted, {}), (zeros, {"year == 5": 0})):
        detection = {"formula": "~ rain", "fixed": fixed}
        fit = simlab.fit(data, "conflated-cjs", detection=detection, yearly={"rain": list(rain)})
        assert values(fit, "rate", "detection[rain]") == pytest.approx([0.15, 0.7], abs=1e-5)


def test_occasions_two_years_apart_halve_the_rate():
    fit = simlab.fit(expected_data(world(gompertz())), "conflated-cjs", intervals=2)
    assert values(fit, "rate", "all.initial") == pytest.approx([0.075, 0.025], abs=1e-5)


def test_full_age_dependence_and_splines_follow_a_bathtub():
    scenario = simlab.load_scenario("bathtub", {"survey.releases": 20_000})
    data, ages = expected_data(scenario), np.arange(1, 15)
    truth = scenario.schedule().mortality(ages)
    for formula, rel in {"~ C(age)": 1e-3, "~ bs(age, 10)": 0.05, "~ s(age, 15)": 0.05}.items():
        fit = simlab.fit(data, "conflated-cjs", mortality=formula)
        assert fit.schedule().mortality(ages) == pytest.approx(truth, rel=rel)


def test_a_penalised_spline_spends_nothing_on_a_straight_line():
    data = expected_data(world(gompertz()))
    fit = simlab.fit(data, "conflated-cjs", mortality="~ s(age)")
    assert fit.n_parameters == pytest.approx(3, abs=0.05)


def test_an_outside_estimate_of_recovery_lies_between_knowing_and_not_knowing():
    data = expected_data(simlab.load_scenario("hunting"))
    known, outside, unknown = (
        simlab.fit(data, "cause-specific-hmm", recovery=recovery).rate
        for recovery in (0.5, {"estimate": 0.5, "se": 0.05}, "~ 1")
    )
    assert outside.estimate == pytest.approx(0.15, abs=1e-5)
    assert 1.1 * known.se < outside.se < 0.9 * unknown.se


def test_censoring_before_death_is_nearly_fair_only_if_every_kill_is_reported():
    def limit(recovery, censor):
        data = expected_data(world(gompertz(), HUNTED | {"recovery": recovery}, detection=1.0))
        return simlab.fit(data, "right-censoring", censor=censor).rate.estimate

    assert limit(1.0, "before-death") == pytest.approx(0.15, abs=0.002)
    assert limit(0.5, "before-death") < 0.12


def test_the_two_rules_of_censoring_keep_different_years():
    data = simlab.CaptureData([[1, 1, 0, 0, 0]], death=4, cause=0, causes=["shot"], age=0)
    options = {"mortality": 0.2, "detection": 0.5}
    last, before = (
        simlab.fit(data, "right-censoring", censor=rule, **options).loglik
        for rule in ("last-sighting", "before-death")
    )
    assert [last, before] == pytest.approx([np.log(0.5) - 0.2, 3 * (np.log(0.5) - 0.2)])


def test_animals_of_unknown_age_are_counted_or_kept(data):
    partly = data.replace(age=np.where(np.arange(len(data.age)) % 7, 0, np.nan))
    assert "100 animals of unknown age are left out" in simlab.fit(partly, "conflated-cjs").notes[0]
    kept = simlab.fit(partly, "conflated-cjs", ages="since-marking")
    assert "time since marking" in kept.notes[0]
    assert kept.loglik == pytest.approx(simlab.fit(data, "conflated-cjs").loglik)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lw": "siler"}, 'Did you mean "law"'),
        ({"law": "silar"}, 'Did you mean "siler"'),
        ({"law": "siler", "link": "logit"}, "give a formula"),
        ({"law": "weibull", "onset": 3}, "takes no onset"),
        ({"mortality": "~ agee"}, 'Did you mean "age"'),
        ({"mortality": "~ age +"}, "cannot be read"),
        ({"mortality": "~ log(age)"}, "not a finite number where age=0"),
        ({"mortality": {"huntng": "~ age"}}, 'Did you mean "hunting"'),
        ({"detection": 0}, "make the data impossible"),
        ({"detection": {"fixed": {"year == 1996": 0}}}, "none of those in the data"),
        ({"recovery": {"estimate": 0.5}}, "both `estimate` and `se`"),
        ({"shared": "slope"}, "no two causes"),
        ({"intervals": [1, 2]}, "Give one, or 7"),
        ({"yearly": {"rain": [1, 2]}}, "Give 8"),
    ],
)
def test_a_faulty_model_is_explained(data, options, message):
    with pytest.raises(simlab.InputError, match=message):
        simlab.fit(data, "cause-specific-hmm", **options)


@pytest.mark.parametrize(
    "formula",
    [
        "~ open('made', 'w')",
        "~ I(__import__('pathlib').Path('made').touch())",
        "~ {open('made', 'w')}",
        "~ I(age.__class__)",
        "~ I([x for x in age])",
        "~ I((lambda: 1)())",
        "~ (age + year + cohort)**999",
    ],
)
def test_a_formula_never_runs_code(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(simlab.InputError, match=r"allowed|cannot be read|more than"):
        simlab.load_scenario("hunting", {"estimators.1.detection": formula})
    assert not list(tmp_path.iterdir())


WORDS = ["age", "year", "first", "C(", "bs(", "s(", "I(", "after(", "classes(", "poly(", "log("]
WORDS += [")", ")", ",", "+", "-", "*", ":", "/", "**", "==", "0", "1", "2", "'a'", "[", "]", "~"]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(WORDS), max_size=7).map(" ".join))
def test_any_formula_gives_a_fit_or_our_own_error(data, text):
    try:
        fit = simlab.fit(data, "conflated-cjs", detection=f"~ {text}")
    except simlab.InputError as error:
        assert "detection" in str(error)
    else:
        assert fit.loglik < 0


@settings(max_examples=6)
@given(scenarios("hunting", "irregular-survey"), st.sampled_from(["gamma", "lognormal"]))
def test_the_frailty_model_returns_the_truth_from_expected_counts(scenario, distribution):
    frailty = {"distribution": distribution, "variance": 0.5}
    options = {"frailty": distribution, "recovery": scenario.causes["hunting"].recovery}
    estimator = build_estimator("heterogeneity-hmm", options)
    assert not estimator.needs_whole_histories
    check_truth(estimator, scenario.replace({"frailty": frailty}))


@settings(max_examples=6)
@given(scenarios("hunting", "irregular-survey"))
def test_the_emigration_model_returns_the_truth_from_expected_counts(scenario):
    emigration = {"leave": 0.3, "return": 0.4, "permanent": 0.05}
    options = {"emigration": "both", "recovery": scenario.causes["hunting"].recovery}
    estimator = build_estimator("heterogeneity-hmm", options)
    check_truth(estimator, scenario.replace({"emigration": emigration}))


@pytest.mark.parametrize("law", ["constant", "gompertz"])
@pytest.mark.parametrize("slope", [-0.03, 0.08])
def test_a_trend_is_the_same_on_calendar_years_as_on_years_of_the_study(law, slope):
    changes = {"survey.occasions": 10, "causes.natural.year_slope": slope}
    data = expected_data(simlab.load_scenario("bad-years", changes | {"causes.natural.year_sd": 0}))
    near, far = (
        simlab.fit(each, "conflated-cjs", mortality={"law": law, "formula": "~ year"})
        for each in (data, data.replace(times=data.times + 1990))
    )
    assert far.status == "ok" and far.deviance == pytest.approx(near.deviance, abs=1e-4)
    assert far.curves()["upper"].to_numpy() == pytest.approx(near.curves()["upper"], rel=1e-3)

"""The simulator and the likelihoods share only the laws, so each is a check on the other."""

import pytest
from hypothesis import Phase, given, settings

import simlab
from simlab.fitting.estimator import build_estimator
from simlab.scenario.loading import built_in_scenarios, scenario_estimators
from simlab.testing import check_truth, scenarios

THREATS = [
    name
    for name, path in built_in_scenarios().items()
    if "[threat]" in (text := path.read_text(encoding="utf-8")) and "year_sd" not in text
]
"""Those with expected counts."""
FEW = settings(max_examples=8, phases=[Phase.generate])  # shrinking would take minutes


def right_model(scenario):
    """Estimates every effect of the world. It is told the marks' loss, and the shape of years."""
    yearly = {}

    def terms(keys, name):
        found = ["year"] * bool(keys.year_slope)
        if any(keys.by_year):
            yearly[name] = [*keys.by_year, 0][: scenario.survey.occasions]
            found += [name]
        found += [f"I(cohort == {n})" for n, _ in enumerate(keys.by_cohort, start=1)]
        found += ["I(age < 1)"] * bool(getattr(keys, "by_age", ()))
        return found + ["age"] * bool(getattr(keys, "age_slope", 0))

    natural, traits = scenario.causes["natural"], list(scenario.covariates)
    dying = [*terms(natural, "hard"), *traits, *["first"] * bool(natural.first)]
    dying += [f"I(age < {age})" for age, _ in enumerate(natural.young, start=1)]
    seeing = [*terms(scenario.detection, "effort"), *traits, *["group"] * bool(scenario.groups)]
    seeing += ["just_seen"] * bool(scenario.detection.just_seen)
    options = {
        "mortality": {"law": "gompertz", "onset": len(natural.young), "formula": formula(dying)},
        "detection": formula(seeing),
        "marks": scenario.to_dict().get("marks", {}),
    }
    if report := scenario.reports.named.get("natural"):
        options["recovery"] = formula(terms(report, "zeal"))
    return build_estimator("cause-specific-hmm", options | {"yearly": yearly})


def formula(terms):
    return "~ " + " + ".join(["1", *terms])


def without(scenario, *keys):
    """Leaves out what no model of these data could tell from ageing, or has no term for."""
    given = scenario.to_toml()
    return scenario.replace({key: None for key in keys if key.split(".")[-1] in given})


@FEW
@given(scenarios("young", "years", "trap-response", "marks", "covariates", occasions=7))
def test_the_right_model_returns_the_truth_whatever_the_years_are_like(scenario):
    scenario = without(scenario, "causes.natural.cohort_slope", "detection.cohort_slope")
    check_truth(right_model(scenario), scenario)


@FEW
@given(
    scenarios(
        *("irregular-survey", "unequal-intervals", "uneven-releases"),
        *("trap-response", "marks", "reports", "groups"),
        occasions=7,
    )
)
def test_the_right_model_returns_the_truth_whatever_the_survey_is_like(scenario):
    if scenario.groups:
        scenario = without(scenario, "groups.other.causes")
    if scenario.reports.acts:
        scenario = without(scenario, "reports.natural.unknown")
    check_truth(right_model(scenario), scenario)


@settings(FEW, max_examples=5)
@given(scenarios("states", occasions=7).filter(lambda scenario: scenario.states.acts))
def test_the_multistate_model_returns_the_truth(scenario):
    """A state that is never seen, or is mistaken, would need whole histories."""
    scenario = without(scenario, "states.home.uncertain", "states.home.mistaken")
    if scenario.states.named["far"].detection == 0:
        scenario = without(scenario, "states.far.detection")
    options = {
        "mortality": {"law": "gompertz", "formula": "~ state"},
        "detection": "~ state",
        "moves": {"home -> far": "~ age + I(age < 1)", "far -> home": "~ 1"},
    }
    check_truth(build_estimator("multistate-hmm", options), scenario, tolerance=3e-4)


@pytest.mark.parametrize("name", THREATS)
def test_a_threat_misleads_the_usual_model_and_its_cure_finds_the_truth(name):
    scenario = simlab.load_scenario(name)
    cure = scenario.threat.cure and scenario_estimators(scenario)[scenario.threat.cure]
    assert cure or scenario.threat.needs or name == "tidy"
    usual = simlab.bias(scenario, estimators="conflated-cjs", parts=False).iloc[0]
    assert (abs(usual["bias"]) > 2 * usual["se"]) == (name != "tidy")
    if cure and not cure.needs_whole_histories:
        check_truth(cure, scenario)

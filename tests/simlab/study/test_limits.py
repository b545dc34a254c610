import pytest
from hypothesis import given, settings

import simlab
from estimators.conflated_cjs import ConflatedCJS
from simlab.fitting.estimator import build_estimator
from simlab.study.limits import limits
from simlab.testing import check_truth, scenarios


def test_the_limits_are_those_of_an_independent_implementation():
    table = simlab.bias("hunting")
    assert table["limit"].tolist() == pytest.approx([0.06830, 0.09265, 0.15, 0.15], abs=1e-5)
    assert table["se"].tolist() == pytest.approx([0.00506, 0.00576, 0.02922, 0.00912], abs=1e-5)
    perfect = table["truth"] + table["another_question"]
    assert perfect.tolist() == pytest.approx([0.0674, 0.1497, 0.15, 0.15], abs=1e-4)
    parts = table["another_question"] + table["imperfect_observation"]
    assert parts.tolist() == pytest.approx(table["bias"].tolist()) and table["exact"].all()

    frail = simlab.bias(simlab.load_scenario("hunting", {"frailty.variance": 0.5}), parts=False)
    assert frail["limit"].tolist() == pytest.approx([0.04482, 0.06281, 0.0632, 0.1057], abs=1e-4)
    assert frail["status"].tolist() == ["ok", "ok", "boundary", "ok"]


@pytest.mark.parametrize(
    ("reported", "other", "pooled", "ignored"),
    [
        (0.5, 0.25, 0.522, 0.507),
        (0.25, 0.5, 0.489, 0.507),
        (0.5, 0, 0.378, 0.348),
        (0, 0.5, 0.314, 0.348),
    ],
)
def test_table_1a_of_koons_in_the_limit(reported, other, pooled, ignored):
    slopes = {"causes.reported.slope": reported / 10, "causes.other.slope": other / 10}
    table = simlab.bias(simlab.load_scenario("koons-table-1a", slopes), parts=False)
    assert (table["limit"] * 10).tolist() == pytest.approx([pooled, ignored, other], abs=0.002)


@pytest.mark.parametrize(
    ("name", "options", "features", "law"),
    [
        ("conflated-cjs", {}, (), "gompertz"),
        ("conflated-cjs", {"link": "logit", "mortality": "~ age"}, (), "logit"),
        ("conflated-cjs", {"law": "weibull"}, (), "weibull"),
        ("right-censoring", {}, (), "gompertz"),
        ("cause-specific-hmm", {}, ("hunting",), "gompertz"),
        ("cause-specific-hmm", {"law": "gompertz-makeham"}, (), "gompertz-makeham"),
    ],
)
def test_a_correct_model_returns_the_truth_from_expected_counts(name, options, features, law):
    @settings(max_examples=8)
    @given(scenarios("irregular-survey", *features, laws=[law]))
    def check(scenario):
        estimand = "hazard@6" if law == "weibull" else "rate"
        check_truth(build_estimator(name, options), scenario.replace({"estimands": estimand}))

    check()


def test_a_model_of_all_causes_is_not_told_that_every_death_is_reported():
    rows = {"ignored": ConflatedCJS(), "pooled": ConflatedCJS(recoveries="pooled", recovery=0.3)}
    ignored, pooled = simlab.bias("hunting", estimators=rows)["another_question"]
    assert pooled == pytest.approx(ignored, abs=1e-5)


def test_emigration_is_imperfect_observation():
    row = simlab.bias("emigration").iloc[1]
    assert abs(row["another_question"]) < 1e-5 < 0.01 < abs(row["imperfect_observation"])


def test_an_estimator_that_needs_whole_histories_gets_one_large_sample(small):
    class Whole(ConflatedCJS):
        needs_whole_histories = property(lambda self: True)

    rows = {"exact": ConflatedCJS(), "sampled": Whole()}
    exact, sampled = simlab.bias(small, estimators=rows, parts=False).to_dict("records")
    assert not sampled["exact"] and "one large sample" in sampled["note"]
    assert 0 < abs(sampled["limit"] - exact["limit"]) < 4 * sampled["limit_mcse"]
    assert sampled["se"] == pytest.approx(exact["se"], rel=0.05)


def test_a_study_adds_the_part_due_to_small_samples(small):
    scenario = small.replace({"sweep.survey.detection": [0.4, 0.8]})
    study = simlab.run_study(scenario, 3, estimators="conflated-cjs", jobs=0)
    table = simlab.bias(scenario, estimators="conflated-cjs", study=study)
    whole = table[["another_question", "imperfect_observation", "small_samples"]].sum(axis=1)
    assert whole.tolist() == pytest.approx(study.summary()["bias"].tolist())
    with pytest.raises(simlab.InputError, match="different scenario"):
        simlab.bias(small, estimators="conflated-cjs", study=study)


def test_derived_quantities_and_curves_are_scored():
    names = ["life_expectancy", "curvature_onset", "hazard", "survival@5", "selection@5"]
    names += ["incidence@5", "mortality@5", "curve_error"]
    scenario = simlab.load_scenario("hunting", {"estimands": names, "causes.hunting.level": 0.03})
    rows = {
        "right": build_estimator("cause-specific-hmm", {"recovery": 0.5}),
        "wrong": build_estimator("cause-specific-hmm", {"recovery": 0.5, "law": "constant"}),
    }
    table = (
        limits(scenario, estimators=rows, parts=False).table().set_index(["estimator", "estimand"])
    )
    assert (table.loc["right", "bias"].abs() < 1e-3).all()
    assert table.loc[("right", "hazard@10"), "truth"] == pytest.approx(0.03 * 4.4817, rel=1e-4)
    assert table.loc[("wrong", "curve_error"), "limit"] > 0.3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimands": ["life_expectency"]}, 'Did you mean "life_expectancy"'),
        ({"estimands": []}, "at least one"),
        ({"estimands": "hazard@1", "survey.release_age": 3}, "before age 3"),
    ],
)
def test_a_bad_estimand_is_refused(changes, message):
    with pytest.raises(simlab.InputError, match=message):
        simlab.bias(simlab.load_scenario("hunting", changes))

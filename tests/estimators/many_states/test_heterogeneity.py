from itertools import permutations

import numpy as np
import pytest

import simlab
from estimators.capture.causes import resolve
from estimators.many_states.hidden_classes.model import Hidden
from simlab.fitting.estimator import build_estimator
from simlab.testing import expected_data


@pytest.fixture(scope="module")
def shy():
    changes = {"detection.confirmed": [0.2, 0.8], "detection.shares": [0.7, 0.3]}
    changes |= {"survey.occasions": 12, "survey.releases": 1000}
    return simlab.simulate(simlab.load_scenario("uneven-detection", changes))


def test_classes_of_detection_are_found_in_order_with_each_animals_own(shy):
    fit = simlab.fit(shy.data, "heterogeneity-hmm", recovery=0.5, classes={"detection": 2})
    truths = {"rate": 0.15, "detection.share.1": 0.7}
    truths |= {"detection(hidden=1)": 0.1, "detection(hidden=2)": 0.5}
    truths |= {"kind.confirmed(hidden=1)": 0.2, "kind.confirmed(hidden=2)": 0.8}
    for name, truth in truths.items():
        assert abs(fit.estimates[name].estimate - truth) < 3.5 * fit.estimates[name].se
    chance = fit.tables()["posterior"]["detection_class_1"].to_numpy()
    is_shy = shy.lives["detection_class"].to_numpy() == 1
    assert chance.mean() == pytest.approx(fit.estimates["detection.share.1"].estimate, abs=1e-5)
    assert is_shy[chance > 0.9].mean() > 0.9 and is_shy[chance < 0.1].mean() < 0.1


@pytest.mark.parametrize("multipliers", [[0.5, 3.0], [3.0, 0.5]])
def test_classes_of_survival_come_out_sturdiest_first(multipliers):
    frailty = {"distribution": "classes", "multipliers": multipliers, "shares": [0.3, 0.7]}
    scenario = simlab.load_scenario("hunting", {"frailty": frailty, "survey.releases": 20_000})
    options = {"recovery": 0.5, "classes": {"survival": 2}}
    fit = simlab.fit(expected_data(scenario), "heterogeneity-hmm", **options)
    share = 0.3 if multipliers[0] < multipliers[1] else 0.7
    assert fit.tables()["classes"]["share"].tolist() == pytest.approx([share, 1 - share], abs=1e-3)
    assert fit.estimates["natural.initial"].estimate == pytest.approx(0.015, rel=1e-3)


def test_a_fit_that_starts_with_its_classes_swapped_ends_with_them_in_order():
    frailty = {"distribution": "classes", "multipliers": [0.5, 3.0], "shares": [0.3, 0.7]}
    data = expected_data(simlab.load_scenario("hunting", {"frailty": frailty}))
    solution = simlab.fit(
        data, "heterogeneity-hmm", recovery=0.5, classes={"survival": 2}
    )._solution
    names, swapped = solution.model.coefficients.names, solution.theta.copy()
    gap = names.index("natural[hidden[2]]")
    swapped[names.index("natural.initial[Intercept]")] += swapped[gap]
    swapped[[gap, names.index("survival.share.1[Intercept]")]] *= -1
    assert solution.model.loglik(swapped)[0] == pytest.approx(solution.loglik)
    assert solution.model.arrange(swapped) == pytest.approx(solution.theta)


def test_frailty_gives_both_curves_at_the_price_of_precision():
    scenario = simlab.load_scenario("frailty")
    fit = simlab.fit(expected_data(scenario), "heterogeneity-hmm", recovery=0.5, frailty="gamma")
    assert [fit.rate.estimate, fit.rate.se] == pytest.approx([0.15, 0.039], abs=3e-4)
    hazard = fit.curves(ages=[20]).set_index(["group", "cause"])["estimate"]
    for whose, population in {"individual": False, "population": True}.items():
        truth = scenario.schedule(population=population).hazard([20], "natural")[0]
        assert hazard[f"of={whose}", "natural"] == pytest.approx(truth, rel=1e-3)


def test_a_fits_estimator_can_be_used_again_with_more_options():
    world = {"emigration": {"leave": 0.3, "return": 0.4}, "survey.occasions": 10}
    data = expected_data(simlab.load_scenario("hunting", world))
    first = simlab.fit(data, "heterogeneity-hmm", **{"return": 0.4})
    again = simlab.fit(data, first.method, recovery=0.5)
    assert again.estimates["leave"].estimate == pytest.approx(0.3, abs=1e-5)
    assert again.n_parameters == first.n_parameters - 1


def test_no_model_of_peron_fits_worse_than_one_nested_in_it():
    changes = {"survey.occasions": 8, "survey.releases": 150}
    data = simlab.simulate(simlab.load_scenario("peron-simulation", changes)).data
    classes = dict.fromkeys(("survival", "detection", "emigration"), (1, 2))
    models = {"use": "heterogeneity-hmm", "link": "logit", "emigration": "temporary"}
    ranking = simlab.fit_models(
        data, models | {"vary": {"classes": classes, "mortality": ["~ 1", "~ age"]}}
    )
    assert len(ranking.fits) == 16
    nested = [
        (small, large)
        for small, large in permutations(ranking.fits.values(), 2)
        if set(small.effects) < set(large.effects)
    ]
    assert len(nested) == 3**4 - 16
    assert max(large.deviance - small.deviance for small, large in nested) < 1e-3
    importance = ranking.importance().set_index("effect")
    assert set(importance["models"]) == {8} and len(importance) == 4
    assert importance.loc["detection classes", "importance"] > 0.9
    assert np.isclose(ranking.table()["weight"].sum(), 1)


def test_joint_shares_find_classes_that_go_together():
    """Shy animals are the short-lived ones, which independent shares cannot say."""
    parts = [
        simlab.simulate(simlab.load_scenario("hunting", changes), seed).data
        for seed, (level, detection) in enumerate([(0.02, 0.8), (0.25, 0.25)])
        for changes in [
            {"causes.natural": {"law": "constant", "level": level}, "causes.hunting": None}
            | {
                "survey": {"occasions": 10, "releases": 400, "detection": detection},
                "estimators": None,
            }
        ]
    ]
    data = simlab.CaptureData(np.vstack([part.sightings for part in parts]), age=0)
    options = {"law": "constant", "classes": {"survival": 2, "detection": 2}}
    apart, joint = (
        simlab.fit(data, "heterogeneity-hmm", shares=shares, **options)
        for shares in ("independent", "joint")
    )
    assert joint.n_parameters == apart.n_parameters + 1 and joint.aic < apart.aic - 10
    assert joint.tables()["shares"]["share"].tolist() == pytest.approx([0, 0.5, 0.5, 0], abs=0.08)


def test_perons_form_has_eight_shares_and_four_returns_whichever_way_the_classes_are_numbered():
    changes = {"survey.occasions": 6, "survey.releases": 100}
    data = simlab.simulate(simlab.load_scenario("peron-simulation", changes)).data
    classes = dict.fromkeys(("survival", "detection", "emigration"), 2)
    method = build_estimator("heterogeneity-hmm", {"classes": classes, "shares": "joint"})
    records = method.view(data)
    model = Hidden(records, method, resolve(method, records))
    names = model.coefficients.names
    assert [sum(part in name for name in names) for part in (".share.", "return")] == [7, 4]
    theta = model.starts()[0] + np.random.default_rng(0).normal(0, 0.3, len(names))
    theta[["hidden[2]" in name for name in names]] *= -1
    arranged = model.arrange(theta)
    assert model.loglik(arranged)[0] == pytest.approx(model.loglik(theta)[0], rel=1e-10)
    before, after = (model.share_table(x)["share"].to_numpy() for x in (theta, arranged))
    assert after == pytest.approx(before[::-1])


def test_a_wide_frailty_is_integrated_on_more_nodes():
    changes = {"frailty.variance": 6, "causes.natural.rate": 0.6, "survey.occasions": 14}
    scenario = simlab.load_scenario("frailty", changes)
    data = simlab.simulate(scenario).data
    few, enough, default = (
        simlab.fit(data, "heterogeneity-hmm", recovery=0.5, frailty={"variance": 6} | nodes)
        for nodes in ({"nodes": 15}, {"nodes": 81}, {})
    )
    assert abs(few.deviance - enough.deviance) > 0.1
    assert default.deviance == pytest.approx(enough.deviance, abs=0.05)
    assert "101 nodes" in default.notes[-1]

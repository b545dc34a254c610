import numpy as np
import pytest

import simlab
from simlab import Estimate, Fit


def made_up(deviance, parameters, rate, effects=(), status="ok"):
    return Fit(
        estimates={"rate": Estimate.normal(rate, 0.03)},
        status=status,
        loglik=-deviance / 2,
        n_parameters=parameters,
        sample_size=25,
        data_key="same",
        effects=effects,
    )


@pytest.fixture(scope="module")
def data():
    return simlab.simulate(simlab.load_scenario("hunting", {"survey.occasions": 10})).data


def test_a_ranking_worked_by_hand():
    fits = {
        "lost": made_up(1, 1, 9.0, status="not-converged"),
        "small": made_up(100, 2, 0.1),
        "large": made_up(96 - 2 * np.log(3), 4, 0.2, ("age",)),
    }
    ranking = simlab.rank(fits, criterion="AIC")
    table = ranking.table().set_index("model")
    assert table["weight"].to_dict() == pytest.approx({"large": 0.75, "small": 0.25, "lost": 0})
    assert list(table.index) == ["large", "small", "lost"]
    assert table.loc["small", "AICc"] == pytest.approx(104 + 12 / 22)
    assert ranking.importance()["importance"].tolist() == pytest.approx([0.75])
    assert ranking.rate.estimate == pytest.approx(0.175)
    assert ranking.rate.se**2 == pytest.approx(0.03**2 + 0.75 * 0.025**2 + 0.25 * 0.075**2)

    dispersed = simlab.rank(fits, c_hat=4).table().iloc[0]
    assert (dispersed["model"], dispersed["QAIC"], dispersed["rate_se"]) == ("small", 29, 0.06)


def test_an_averaged_curve_is_the_weighted_mean_of_the_models_curves(data):
    vary = {"law": ["constant", "gompertz", "weibull"]}
    ranking = simlab.fit_models(data, {"use": "conflated-cjs", "vary": vary})
    curves = [fit.curves("mortality", [2, 6])["estimate"] for fit in ranking.fits.values()]
    averaged = ranking.curves("mortality", [2, 6])
    assert averaged["estimate"].tolist() == pytest.approx(
        ranking.table()["weight"].to_numpy() @ curves, rel=1e-3
    )
    assert (averaged["lower"] < averaged["estimate"]).all()


def test_a_list_of_fits_is_labelled_by_what_sets_them_apart(data):
    weibull = simlab.fit(data, "conflated-cjs", detection=0.5, law="weibull")
    level = simlab.fit(data, "conflated-cjs", detection=0.5, mortality="~ 1")
    ranking = simlab.rank([weibull, weibull, level.widened(2)])
    assert sorted(ranking.fits) == [
        "1: conflated-cjs, law=weibull",
        "2: conflated-cjs, law=weibull",
        "3: conflated-cjs, mortality.formula=~ 1",
    ]
    assert ranking.criterion == "QAICc" and {fit.c_hat for fit in ranking.fits.values()} == {2}
    with pytest.raises(simlab.InputError, match="Fit"):
        simlab.rank([weibull, "conflated-cjs"])


def test_the_names_of_estimators_stand_for_their_default_models(data):
    names = ["cause-specific-hmm", "heterogeneity-hmm"]
    assert sorted(simlab.fit_models(data, names).fits) == names
    assert list(simlab.fit_models(data, "life-table").fits) == ["life-table"]


@pytest.mark.parametrize("other", ["right-censoring", "cause-specific-hmm"])
def test_models_of_different_data_are_not_ranked(data, other):
    with pytest.raises(simlab.InputError, match="different data"):
        simlab.fit_models(data, {"models": [{"use": "conflated-cjs"}, {"use": other}]})


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ({"law": "siler"}, "name the estimator"),
        ({"use": "conflated-cjs", "vary": {"law": "siler"}}, "a list of values"),
        ({"use": "conflated-cjs", "c_hat": 0.5}, "1 or more"),
        ({"use": "conflated-cjs", "criterion": "BIC"}, "Choose from: AIC"),
        ({"use": "conflated-cjs", "models": [{"label": "a"}, {"label": "a"}]}, "is taken"),
        ({"use": "conflated-cjs", "models": [{}, {"lw": 1}]}, r'models\[2\].*mean "law"'),
    ],
)
def test_a_faulty_model_file_is_explained(data, models, message):
    with pytest.raises(simlab.InputError, match=message):
        simlab.fit_models(data, models)

import pytest

import simlab
from apps.course.views import panels
from apps.course.views.words import verdict

ROW = {"estimator": "mine", "estimand": "rate", "truth": 0.15, "exact": True, "limit_mcse": 0}


@pytest.mark.parametrize(
    ("limit", "status", "sentence"),
    [
        (-1e-9, "ok", "mine hides all the ageing."),
        (-0.01, "ok", "mine hides all the ageing: the animals seem to improve with age."),
        (0.0006, "ok", "mine hides over 99% of the ageing."),
        (float("nan"), "not-identified", "mine cannot tell:"),
    ],
)
def test_a_verdict_at_the_edges(limit, status, sentence):
    entry = {"use": "conflated-cjs", "label": "mine", "law": "gompertz"}
    scenario = simlab.load_scenario("hunting", {"estimators": [entry]})
    row = ROW | {"limit": limit, "bias": limit - 0.15, "status": status}
    assert verdict(row, scenario).startswith(sentence)


def test_the_fitted_values_of_a_twin_are_never_called_true():
    data = simlab.simulate(simlab.load_scenario("hunting", {"survey.occasions": 10})).data
    twin = simlab.scenario_from_fit(simlab.fit(data, "cause-specific-hmm", recovery=0.5)).to_toml()
    view = panels.view(("cohort", "verdict"), twin, twin, 1)
    words = [*view.sentences, *(line["label"] for line in view.cohort["chart"]["lines"])]
    assert "Twin, natural" in words and not any("tru" in text.lower() for text in words)

"""The held figures are from R's survival 3.5.3, by benchmarks/peers/known_fate.py."""

import numpy as np
import pytest

import simlab
from benchmarks.peers.known_fate import of_elephants, of_telemetry, telemetry
from simlab.testing import check_estimator, check_truth

ELEPHANTS = {
    "survival1": 0.8680126,
    "survival2": 0.3325212,
    "survival_se1": 0.008037114,
    "survival_se2": 0.01176782,
    "cox": -0.02639879,
    "cox_se": 0.05034711,
    "shape": 2.361624,
    "scale": 27.70421,
    "loglik": -6147.122,
}
TELEMETRY = {  # natural, then hunting
    "incidence1": (0.1241968, 0.2537058),
    "incidence2": (0.3450894, 0.5063588),
    "incidence_se1": (0.01501301, 0.02060797),
    "incidence_se2": (0.01944756, 0.02083098),
    "cox1": (0.4735184, -0.007066217),
    "cox2": (-0.3048347, -0.03789062),
    "cox_se1": (0.1226780, 0.1107723),
    "cox_se2": (0.05382342, 0.04845632),
}
PERFECT = {"survey.detection": 1, "causes.hunting.recovery": 1, "estimators": None}


@pytest.fixture(scope="module")
def collared(tmp_path_factory):
    (path := tmp_path_factory.mktemp("census") / "collared.csv").write_text(telemetry())
    return simlab.read(path)


def test_elephants_agree_with_r(shared):
    data = simlab.read(shared / "formats/basta-census.csv")
    assert of_elephants(data) == pytest.approx(ELEPHANTS, rel=1e-5)


def test_competing_risks_with_late_entry_agree_with_r(collared):
    ours = of_telemetry(collared)
    for name, values in TELEMETRY.items():
        # R's error of an incidence is a jackknife, and ours the delta method.
        tolerance = 0.01 if name.startswith("incidence_se") else 1e-5
        both = [ours[f"{cause}.{name}"] for cause in ("natural", "hunting")]
        assert both == pytest.approx(values, rel=tolerance), name


def test_exact_times_give_deaths_over_exposure_and_the_true_law(collared):
    fit = simlab.fit(
        collared,
        "known-fate",
        mortality={"natural": {"law": "gompertz", "formula": "~ sex + weight"}},
    )
    shot = (collared.cause == collared.causes.index("hunting")).sum()
    level = fit.estimates["hunting.level"]
    assert level.estimate == pytest.approx(shot / np.diff(collared.follow_up).sum(), rel=1e-6)
    assert level.se == pytest.approx(level.estimate / shot**0.5, rel=1e-3)
    for name, truth in {"rate": 0.15, "natural[weight]": -0.3, "natural[sex[m]]": 0.5}.items():
        assert fit.estimates[name].lower < truth < fit.estimates[name].upper


def test_yearly_checks_of_every_animal_give_the_truth():
    check_truth("known-fate", simlab.load_scenario("hunting", PERFECT))


def test_missed_animals_are_warned_of():
    fit = simlab.fit(simlab.simulate(simlab.load_scenario("hunting")).data, "known-fate")
    assert any("missed while alive" in note for note in fit.notes)


def test_bad_input(collared):
    with pytest.raises(simlab.InputError, match="not a covariate"):
        simlab.fit(collared, "known-fate", cox="~ age")
    with pytest.raises(simlab.InputError, match="exact times"):
        simlab.fit(collared, "known-fate", intervals=2)
    for other in ("bayes-imputation", "colchero-clark", "life-table"):
        with pytest.raises(simlab.Declined, match="Use known-fate"):
            simlab.fit(collared, other)


def test_contract():
    check_estimator("known-fate")


def test_deaths_at_entry_are_counted_aloud_and_left_out_of_the_twin(collared):
    instant = np.flatnonzero(collared.death >= 0)[:50]
    follow_up = collared.follow_up.copy()
    follow_up[instant, 1] = follow_up[instant, 0]
    fit = simlab.fit(collared.replace(follow_up=follow_up), "known-fate")
    assert "50 of them died then" in " ".join(fit.notes)
    without = simlab.fit(collared.select(np.diff(follow_up)[:, 0] > 0), "known-fate")
    assert simlab.scenario_from_fit(fit).survey == simlab.scenario_from_fit(without).survey

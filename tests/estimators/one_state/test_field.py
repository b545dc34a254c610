"""Trap response and lost marks, against outside figures and a likelihood written out by hand."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import simlab
from estimators.capture.causes import resolve
from estimators.one_state.model import SingleState
from simlab.fitting.estimator import build_estimator


@pytest.mark.parametrize(
    ("mortality", "detection", "deviance"),
    [  # marked 1.3.0
        ("~ 1", "~ 1", 2265.8508),
        ("~ first", "~ 1", 2251.4613),
        ("~ 1", "~ just_seen", 2216.3324),
        ("~ first", "~ just_seen", 2199.9564),
        ("~ first", "~ C(year) + just_seen", 2178.8620),
    ],
)
def test_corys_shearwaters(shared, mortality, detection, deviance):
    data = simlab.read(shared / "states/corys-shearwater.csv")
    fit = simlab.fit(data, "conflated-cjs", link="logit", mortality=mortality, detection=detection)
    assert fit.status == "ok" and fit.deviance == pytest.approx(deviance, abs=1e-3)
    if "year" in detection:
        effect = fit.estimates["detection[just_seen]"]
        assert effect.estimate == pytest.approx(1.6140, abs=1e-3)
        assert effect.se == pytest.approx(0.21, abs=0.005)


def by_hand(occasions, marked, *, loss=0.0, wear=0.0, number=1, seen=(0.3, 0.7), skipped=None):
    """The chance of each history, by following an animal and each of its marks year by year."""
    found = {}

    def live(history, marks, chance):
        t = len(history) - 1
        rest = (0,) * (occasions - len(history))
        if not rest or not marks:
            found[history + rest, -1] = found.get((history + rest, -1), 0) + chance
            return
        dying = 1 - np.exp(-0.3)
        for death, share in ((t + 1, 0.4), (-1, 0.6)):
            key = history + rest, death
            found[key] = found.get(key, 0) + chance * dying * share
        falls = loss + wear * (t - marked)
        for kept in product((0, 1), repeat=marks):
            onward = chance * (1 - dying) * np.prod([1 - falls if k else falls for k in kept])
            detection = seen[history[-1]] * (any(kept) and t + 1 != skipped)
            for sighting, share in enumerate((1 - detection, detection)):
                if onward * share:
                    live((*history, sighting), sum(kept), onward * share)

    live((0,) * marked + (1,), number, 1.0)
    return found


def expected_counts(occasions=6, skipped=None, **world):
    """Animals of one birth cohort, marked on each of the first two occasions."""
    rows = [
        (*key, 1000 * chance, marked)
        for marked in (0, 1)
        for key, chance in by_hand(occasions, marked, skipped=skipped, **world).items()
    ]
    sightings, death, count, age = map(np.array, zip(*rows, strict=True))
    if skipped:
        sightings[:, skipped] = -1
    cause = np.minimum(death, 0)
    return simlab.CaptureData(
        sightings, count=count, death=death, cause=cause, age=age, causes=["natural"]
    )


MARKS = [
    {},
    {"loss": 0.1},
    {"loss": 0.02, "wear": 0.05},
    {"loss": 0.2, "number": 2},
    {"loss": 0.1, "wear": 0.1, "number": 2},
]


@pytest.mark.parametrize("skipped", [None, 3])
@pytest.mark.parametrize("marks", MARKS)
def test_the_right_model_returns_the_truth_and_each_historys_chance(marks, skipped):
    data = expected_counts(skipped=skipped, **marks)
    fit = simlab.fit(data, "cause-specific-hmm", detection="~ C(just_seen)", marks=marks)
    found = {name: value.estimate for name, value in fit.estimates.items()}
    assert found == pytest.approx(
        {
            "rate": 0,
            "natural.initial": 0.3,
            "natural.rate": 0,
            "detection(just_seen=0)": 0.3,
            "detection(just_seen=1)": 0.7,
            "recovery.natural": 0.4,
        },
        abs=1e-5,
    )
    histories = fit.history_probabilities()
    assert histories["expected"].to_numpy() == pytest.approx(histories["observed"], rel=1e-4)
    assert fit.loglik == pytest.approx(histories["observed"] @ np.log(histories["probability"]))


def test_worn_marks_look_like_ageing_unless_the_model_knows_of_them():
    data = expected_counts(wear=0.05, seen=(0.5, 0.5))
    assert simlab.fit(data, "conflated-cjs").rate.estimate > 0.05
    known = simlab.fit(data, "conflated-cjs", marks={"wear": 0.05})
    outside = simlab.fit(data, "conflated-cjs", marks={"wear": {"estimate": 0.05, "se": 0.02}})
    assert [known.rate.estimate, outside.rate.estimate] == pytest.approx([0, 0], abs=1e-4)
    assert outside.rate.se > 1.2 * known.rate.se
    assert outside.estimates["marks.wear"].estimate == pytest.approx(0.05, abs=1e-4)


@pytest.mark.parametrize("number", [1, 2])
def test_the_gradient_equals_differences(number):
    study = {"estimate": 0.08, "se": 0.02}
    options = {"marks": {"loss": study, "wear": study, "number": number}}
    options |= {"detection": "~ age * just_seen", "recovery": "~ year"}
    estimator = build_estimator("cause-specific-hmm", options)
    records = estimator.view(expected_counts())
    model = SingleState(records, estimator, resolve(estimator, records))
    theta = model.starts()[0] + np.random.default_rng(1).normal(0, 0.2, len(model.coefficients))
    differences = approx_fprime(theta, lambda x: model.with_outside_studies(x)[0], 1e-7)
    assert model.with_outside_studies(theta)[1] == pytest.approx(differences, abs=5e-3)


def test_trap_response_needs_no_more_than_the_m_array_and_invents_no_parameter():
    fit = simlab.fit(
        expected_counts(), "cause-specific-hmm", law="constant", detection="~ C(year) * just_seen"
    )
    assert fit.status == "ok" and not fit.method.needs_whole_histories
    assert fit.n_parameters == 2 + 9  # on the second occasion every animal was just seen


def test_a_bootstrap_draws_the_trap_response_and_the_lost_marks():
    data = expected_counts(loss=0.1)
    data = data.replace(count=np.random.default_rng(1).poisson(data.count))
    fit = simlab.fit(data, "cause-specific-hmm", detection="~ just_seen", marks={"loss": 0.1})
    assert 0.6 < fit.check(20)["c_hat"][0] < 1.4
    assert simlab.fit(data, "cause-specific-hmm", marks={"loss": 0.1}).check(20)["c_hat"][0] > 2


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("known-fate", {"marks": {"loss": 0.1}}, "known-fate cannot allow for lost marks"),
        ("bayes-imputation", {"detection": "~ just_seen"}, "bayes-imputation cannot use just_seen"),
        ("conflated-cjs", {"mortality": "~ just_seen"}, "only detection may depend on just_seen"),
        ("conflated-cjs", {"marks": {"loss": "~ 1"}}, r"marks\.loss.*cannot estimate it"),
        ("conflated-cjs", {"marks": {"wear": 2}}, r"marks\.wear = 2: a probability"),
        ("conflated-cjs", {"marks": {"loss": "0.1"}}, "a number without quotes"),
        ("conflated-cjs", {"marks": {"loss": {"estimate": 0.1, "se": 1e-300}}}, "as good as known"),
        ("conflated-cjs", {"intervals": 1e300}, "intervals.* 1000"),
        ("conflated-cjs", {"marks": {"number": 3}}, r"marks\.number = 3: .* 1 or 2 marks"),
        ("conflated-cjs", {"marks": {"wear": 0.4}}, "kept theirs beyond 3 years"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(simlab.InputError, match=message):
        simlab.fit(expected_counts(), name, **options)

"""The path over animals gives what the cells give, for every kind of model that it serves."""

import pickle

import numba
import numpy as np
import pandas as pd
import pytest

import simlab
from estimators.capture.causes import resolve
from estimators.individuals import kernel, model, plain, stand_ins, steps
from estimators.individuals.living import Living
from estimators.individuals.model import ByAnimal, for_checking, quickest
from estimators.many_states.by_animal import InStates
from estimators.many_states.hidden_classes.model import Hidden
from estimators.many_states.named_states.model import Named
from estimators.one_state.model import SingleState
from simlab.fitting.estimator import as_estimator
from simlab.support.vector_maths import decay, log1p

OCCASIONS = 7
KINDS = {"heterogeneity-hmm": Hidden, "multistate-hmm": Named}
BY_CAUSE, HIDDEN, STATES = "cause-specific-hmm", "heterogeneity-hmm", "multistate-hmm"
GOMPERTZ = {"law": "gompertz", "formula": "~ mass"}


def untidy(animals=150, causes=("hunting",), gap=False):
    """Two sexes and two sites; mixed ages, uneven intervals, removals and reported deaths."""
    random, occasion = np.random.default_rng(1), np.arange(OCCASIONS)
    mass = random.normal(20, 2, animals)
    first = random.integers(0, OCCASIONS, animals)
    last = first + random.exponential(3 * np.exp(0.2 * (mass - 20))).astype(int)
    watched = (first[:, None] < occasion) & (occasion <= last[:, None])
    seen = (occasion == first[:, None]) | (watched & (random.random(watched.shape) < 0.6))
    sightings = seen * random.integers(1, 3, seen.shape)
    if gap:
        sightings[:, 3] = np.where(first == 3, sightings[:, 3], -1)
    dead = (last < OCCASIONS - 1) & (random.random(animals) < 0.4)
    fed = np.where(occasion < first[:, None], np.nan, random.normal(size=seen.shape))
    food = {f"food{t + 1}": fed[:, t] for t in occasion}
    return simlab.CaptureData(
        sightings,
        count=random.integers(1, 3, animals),
        age=random.choice([0, 2.5], animals),
        times=[0, 1, 2, 3.5, 4, 5, 6],
        death=np.where(dead, last + 1, -1),
        cause=np.where(dead, random.integers(0, len(causes), animals), -1),
        removed=~dead & (random.random(animals) < 0.1),
        causes=causes,
        kinds=("north", "south"),
        covariates={"mass": mass, "sex": random.choice(["f", "m"], animals), **food},
    )


@pytest.fixture
def by_animal(monkeypatch):
    """Even small data take the path over animals, in several pieces."""
    monkeypatch.setattr(stand_ins, "FEWEST_CELLS", 0)
    monkeypatch.setattr(steps, "_LEAST_WORK", 100)
    monkeypatch.setattr(steps, "_STEPS_A_CELL", 1)


def build(data, name, **options):
    method = as_estimator(name, options)
    records = method.view(data)
    records = records.sharing_unknown() if method.shares_unknown_causes else records
    kind, living = (KINDS[name], InStates) if name in KINDS else (SingleState, Living)
    built = quickest(kind, records, method, resolve(method, records), living)
    steps_off = np.random.default_rng(2).normal(0, 0.2, len(built.coefficients))
    return built, built.starts()[0] + built.coefficients.natural_steps() @ steps_off


MODELS = {
    "logit": ("conflated-cjs", {"link": "logit", "mortality": "~ age + mass"}),
    "loglog": ("conflated-cjs", {"link": "loglog", "mortality": "~ age + bs(mass, 4)"}),
    "initial": ("right-censoring", {"mortality": {"law": "gompertz", "initial": "~ sex * mass"}}),
    "with age": ("conflated-cjs", {"mortality": "~ C(age) * scale(mass)"}),
    "fixed": (
        "conflated-cjs",
        {"link": "logit", "mortality": {"formula": "~ mass", "fixed": {"age < 1": 0.3}}},
    ),
    "changing": (BY_CAUSE, {"mortality": "~ age + food", "detection": "~ food + mass"}),
    "slices": (BY_CAUSE, {"mortality": {"natural": GOMPERTZ, "hunting": "~ mass"}}),
    "two logits": (BY_CAUSE, {"link": "logit", "mortality": "~ mass", "recovery": "~ mass"}),
    "two loglogs": (BY_CAUSE, {"link": "loglog", "mortality": "~ age + mass"}),
    "mlogit": (BY_CAUSE, {"link": "mlogit", "mortality": "~ age + mass"}),
    "field": (
        BY_CAUSE,
        {
            "mortality": GOMPERTZ,
            "detection": "~ just_seen + mass",
            "marks": {"loss": {"estimate": 0.05, "se": 0.01}, "wear": 0.01, "number": 2},
        },
    ),
    "frailty": (HIDDEN, {"mortality": GOMPERTZ, "frailty": {"nodes": 5}}),
    "classes": (
        HIDDEN,
        {
            "link": "logit",
            "mortality": "~ age + hidden * mass",
            "detection": "~ just_seen + food",
            "classes": {"survival": 2, "detection": 2},
            "emigration": "temporary",
            "marks": {"loss": 0.02},
        },
    ),
    "sites": (
        STATES,
        {"mortality": "~ state + mass", "detection": "~ state + mass", "recovery": "~ state"},
    ),
    "doubtful sites": (STATES, {"mortality": GOMPERTZ, "initial": "~ 1", "frailty": {"nodes": 3}}),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_likelihood_and_its_gradient_are_those_of_the_cells(name, by_animal):
    causes = ("hunting", "unknown") if name in ("field", "sites") else ("hunting",)
    data = untidy(causes=causes, gap=name in ("changing", "logit"))
    built, theta = build(data, MODELS[name][0], **MODELS[name][1])
    assert isinstance(built, ByAnimal)
    assert built.coefficients.names == built.in_cells.coefficients.names
    (value, gradient), (expected, slopes) = (
        each.with_outside_studies(theta) for each in (built, built.in_cells)
    )
    assert value == pytest.approx(expected, rel=1e-12)
    assert gradient == pytest.approx(slopes, rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("link", ["log-hazard", "logit"])
def test_so_they_are_where_nearly_every_animal_dies(link, by_animal):
    built, theta = build(untidy(), BY_CAUSE, link=link, mortality="~ age + scale(mass)")
    theta[0] = 1.0
    (value, gradient), (expected, slopes) = built.loglik(theta), built.in_cells.loglik(theta)
    assert value == pytest.approx(expected, rel=1e-10)
    assert gradient == pytest.approx(slopes, rel=1e-7)


@pytest.mark.parametrize("name", ["logit", "field", "frailty", "classes"])
def test_the_kernel_equals_its_plain_twin(name, by_animal):
    built, theta = build(untidy(), MODELS[name][0], **MODELS[name][1])
    (piece, own), plan = built.pieces[-1], built.shared.plan
    table, entry, _ = built.shared(theta)
    rest = table, own(theta), entry, np.array([0.5, 1.5]), np.array([0.3, 0.7])
    fast = kernel.loglik(tuple(piece.paths), tuple(plan), *rest)[0]
    assert fast == pytest.approx(plain.loglik(piece.paths, plan, *rest), rel=1e-12)


def test_the_kernels_own_exp_and_log_are_right_to_the_last_digits():
    for x in [0, *np.geomspace(1e-18, 200, 300)]:
        assert decay(x) == pytest.approx((np.exp(-x), -np.expm1(-x)), rel=1e-15 * (3 + x), abs=0)
    for x in [0, *np.geomspace(1e-18, 1e260, 900)]:
        assert log1p(x) == pytest.approx(np.log1p(x), rel=2e-15, abs=0)


def test_the_number_of_threads_changes_no_bit(by_animal, monkeypatch):
    built, theta = build(untidy(2000), HIDDEN, **MODELS["frailty"][1])
    assert len(built.pieces) > 3
    results = []
    for threads in (1, 2, 5):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(np.append(*built.loglik(theta)).tolist())
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize(
    "options",
    [
        {"mortality": {"law": "gompertz", "rate": "~ mass"}},
        {"mortality": {"formula": "~ 1", "fixed": {"mass > 24": 0.2}}},
        {"link": "identity", "mortality": "~ mass"},
        {"detection": {"formula": "~ mass", "link": "loglog"}},
    ],
)
def test_other_uses_of_a_covariate_keep_to_the_cells(options, by_animal):
    assert type(build(untidy(), "conflated-cjs", **options)[0]) is SingleState


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("conflated-cjs", {"mortality": "~ age + scale(mass)", "detection": "~ (1 | year)"}),
        (
            HIDDEN,
            {"mortality": "~ age + mass", "frailty": {"variance": 0.3}, "recovery": 1},
        ),
        (STATES, {"mortality": "~ age + food", "recovery": 1}),
    ],
)
def test_a_fit_offers_all_that_it_does_in_cells(name, options, monkeypatch):
    fits, data = [], untidy()
    for fewest in (0, np.inf):
        monkeypatch.setattr(stand_ins, "FEWEST_CELLS", fewest)
        fits.append(simlab.fit(data, name, **options))
    fast, slow = fits
    assert "in_cells" not in vars(fast._solution.model)
    assert fast.deviance == pytest.approx(slow.deviance, abs=1e-4)
    assert (fast.status, fast.notes, fast.misfit) == (slow.status, slow.notes, slow.misfit)
    assert fast.profile().upper == pytest.approx(slow.profile().upper, rel=1e-3)
    parts = [
        [fit.curves(), fit.history_probabilities()]
        + [table for key, table in fit.tables().items() if key != "values"]
        for fit in fits
    ]
    for ours, theirs in zip(*parts, strict=True):
        pd.testing.assert_frame_equal(ours, theirs, rtol=2e-3, atol=1e-4)


def test_a_fit_survives_pickling(by_animal):
    fit = simlab.fit(untidy(), "conflated-cjs", mortality=GOMPERTZ)
    again = pickle.loads(pickle.dumps(fit))
    assert again.refit(fit.data).deviance == pytest.approx(fit.deviance)


def test_a_large_fit_is_checked_on_a_sample_with_the_same_coefficients(by_animal, monkeypatch):
    monkeypatch.setattr(model, "_MOST_CELLS_CHECKED", 150)
    built, theta = build(untidy(), "conflated-cjs", mortality="~ age + bs(mass, 4)")
    sample = for_checking(built)
    kept = np.flatnonzero(sample.records.data.count)
    assert 0.2 < len(kept) / len(built.records.rows) < 0.4
    survival = [
        each.chain(theta).survival[(each.layout.origin + each.records.data.first)[kept]]
        for each in (sample, built)
    ]
    assert survival[0] == pytest.approx(survival[1], rel=1e-12)

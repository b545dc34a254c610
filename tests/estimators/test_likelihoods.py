"""Exact properties of the likelihoods, at coefficients far from any maximum."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import simlab
from estimators.capture import paths
from estimators.capture.causes import resolve
from estimators.capture.tally import CENSORED, VANISHED
from estimators.many_states.hidden_classes.model import Hidden
from estimators.many_states.named_states.model import Named
from estimators.one_state.model import SingleState
from simlab.fitting.estimator import build_estimator
from simlab.hazards.laws import LAWS
from simlab.support.settings import override

SEEDS = st.integers(0, 10**6)
LINKS = ("logit", "mlogit", "loglog", "identity")
WORN = {"loss": {"estimate": 0.1, "se": 0.05}, "wear": 0.02}
HIDDEN = st.fixed_dictionaries(
    {
        "classes": st.fixed_dictionaries(
            dict.fromkeys(("survival", "detection", "emigration"), st.integers(1, 2))
        ),
        "redraw": st.booleans(),
        "shares": st.sampled_from(["independent", "joint"]),
    },
    optional={
        "emigration": st.sampled_from(["temporary", "permanent", "both"]),
        "frailty": st.sampled_from([{"nodes": 3}, {"distribution": "lognormal", "nodes": 3}]),
        "detection": st.sampled_from(["~ age", "~ C(year) * hidden", "~ just_seen"]),
        "link": st.sampled_from(LINKS),
        "marks": st.just(WORN),
    },
)
FORMS = [
    {},
    {"moves": "~ to + age"},
    {"uncertain": "far", "states": ["near", "away"]},
    {"seen_as": "~ state + age", "initial": "~ age"},
    {"recruitment": {"earliest": 0.5, "state": "near"}, "moves": {"far -> near": 0.2}},
    {"skipping": "~ age", "return": "~ to"},
    {"states": ["near", "far", "away"], "moves": {"fixed": {"to == 'away' and age > 2": 0.3}}},
    {"states": ["a", "b"], "seen_as": {"a -> near": "rest", "b -> far": "rest", "others": 0.1}},
]
NAMED = st.tuples(
    st.sampled_from(FORMS),
    st.fixed_dictionaries(
        {},
        optional={
            "mortality": st.just({"law": "gompertz", "formula": "~ state"}),
            "detection": st.sampled_from(["~ state + year", "~ just_seen * state"]),
            "recovery": st.just("~ state"),
            "frailty": st.just({"nodes": 3}),
            "permanent": st.sampled_from([0.1, "~ state"]),
            "marks": st.just(WORN),
        },
    ),
).map(lambda parts: parts[0] | parts[1])
MANY_STATES = st.tuples(st.just("heterogeneity-hmm"), HIDDEN) | st.tuples(
    st.just("multistate-hmm"), NAMED
)


def model_of(data, name="cause-specific-hmm", **options):
    estimator = build_estimator(name, options)
    records = estimator.view(data)
    kind = {"heterogeneity-hmm": Hidden, "multistate-hmm": Named}.get(name, SingleState)
    return kind(records, estimator, resolve(estimator, records))


def anywhere(model, seed):
    steps = model.coefficients.natural_steps()
    return model.starts()[0] + steps @ np.random.default_rng(seed).normal(0, 0.5, len(steps))


@cache
def survey(occasions, releases, *, kinds=False, ages=(0, 3)):
    changes = {
        "causes.natural.recovery": 0.3,
        "causes.hunting.level": 0.2,
        "survey": {"occasions": occasions, "releases": releases, "detection": 0.6}
        | {"removal": 0.1, "release_age": ages},
        "detection.confirmed": 0.5 if kinds else None,
    }
    data = simlab.simulate(simlab.load_scenario("hunting", changes)).data
    return data.replace(kinds=("near", "far")) if kinds else data


def every_history(occasions, kinds):
    """All that can be recorded of an animal marked at age 2 on the first occasion."""
    rows = [
        (sightings, *fate)
        for sightings in product(range(kinds + 1), repeat=occasions)
        if sightings[0]
        for fate in [
            (-1, -1),
            *product(range(np.flatnonzero(sightings)[-1] + 1, occasions), range(2)),
        ]
    ]
    sightings, death, cause = map(np.array, zip(*rows, strict=True))
    names = {"causes": ("natural", "hunting"), "kinds": ("near", "far")[:kinds]}
    return simlab.CaptureData(sightings, death=death, cause=cause, age=2, **names)


def log_chances(model, theta):
    lives = paths.Lives.of(model.records, model.layout.origin)
    return paths.backward(model.chain(theta), model.edges, lives)[0]


def sum_over_paths(model, theta):
    """The log-likelihood by following every animal down every sequence of hidden states."""
    chain, records, data = model.chain(theta), model.records, model.records.data
    total = 0.0
    for row, seen in enumerate(data.sightings):
        origin, end, fate = model.layout.origin[row], records.end[row], records.fate[row]

        def onward(t, state, origin=origin, end=end, fate=fate, seen=seen):
            if t == data.occasions - 1 or (t == end and fate == CENSORED):
                return 1.0
            if t == end and fate != VANISHED:
                return chain.reported[origin + t, fate, state]
            cell = origin + t
            living = sum(
                chain.moves[cell, edge] * chain.events[cell, to, seen[t + 1]] * onward(t + 1, to)
                for edge, (start, to) in enumerate(model.edges)
                if start == state and chain.events[cell, to, seen[t + 1]]
            )
            return chain.survival[cell, state] * living + chain.lost[cell, state] * (t >= end)

        first = data.first[row]
        entry = chain.entry[origin + first, :, seen[first]]
        total += np.log(sum(entry[state] * onward(first, state) for state in np.flatnonzero(entry)))
    return total


def assert_exact_gradient(model, theta):
    _, gradient = model.with_outside_studies(theta)
    for step in model.coefficients.natural_steps().T:
        ahead, behind = (model.with_outside_studies(theta + h * step)[0] for h in (1e-6, -1e-6))
        assert gradient @ step == pytest.approx((ahead - behind) / 2e-6, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(
    "options",
    [{"law": law} for law in LAWS]
    + [{"link": link, "detection": {"link": link.removeprefix("m")}} for link in LINKS]
    + [
        {"onset": 2.5, "first_interval": 0.4, "intervals": [1, 2, 0.5, 1, 1]},
        {"mortality": {"natural": "~ age", "hunting": "~ age + year"}, "shared": "age"},
        {"mortality.hunting": {"formula": "~ 0 + C(year)", "fixed": {"year == 2": 0.3}}},
        {"link": "mlogit", "mortality.hunting": {"fixed": {"year == 2": 0.3}}},
        {"recovery": {"hunting": {"estimate": 0.4, "se": 0.1}, "natural": "~ since_marking"}},
    ],
    ids=str,
)
@settings(max_examples=5)
@given(seed=SEEDS, age=st.sampled_from([3, 30]))
def test_the_gradient_equals_finite_differences(options, seed, age):
    model = model_of(survey(6, 12, ages=(0, age)), **override({}, options))
    assert_exact_gradient(model, anywhere(model, seed))
    assert_exact_gradient(model, model.starts()[0])  # where a Gompertz rate is exactly zero


@settings(max_examples=40)
@given(MANY_STATES, SEEDS)
def test_the_hidden_kernel_equals_the_sum_over_paths_and_has_an_exact_gradient(stated, seed):
    model = model_of(survey(4, 10, kinds=True), stated[0], **stated[1])
    theta = anywhere(model, seed)
    assert model.loglik(theta)[0] == pytest.approx(sum_over_paths(model, theta), rel=1e-10)
    assert model.loglik(theta)[0] == pytest.approx(log_chances(model, theta).sum(), rel=1e-10)
    assert_exact_gradient(model, theta)


@settings(max_examples=40)
@given(MANY_STATES, SEEDS)
def test_all_histories_of_a_hidden_model_sum_to_one(stated, seed):
    data = every_history(4, kinds=2)
    model = model_of(data, stated[0], **stated[1])
    chances = np.exp(log_chances(model, anywhere(model, seed)))
    given_together = (data.sightings[:, 0] - 1) * model.given_first_kind
    assert np.bincount(given_together, chances) == pytest.approx(1, abs=1e-9)


@given(st.permutations(range(3)), st.permutations(["x", "y", "z"]), st.booleans(), SEEDS)
def test_renaming_or_reordering_the_states_changes_nothing(order, names, by_option, seed):
    data = survey(5, 15)
    sites = np.random.default_rng(seed).integers(1, 4, data.sightings.shape)
    data = data.replace(sightings=data.sightings * sites, kinds=("a", "b", "c"))
    codes = np.append(0, np.argsort(order) + 1)
    other = data.replace(sightings=codes[data.sightings], kinds=[names[j] for j in order])
    options = {"mortality": "~ 0 + state", "detection": "~ 0 + state", "recovery": "~ 0 + state"}
    model = model_of(data, "multistate-hmm", **options)
    renamed = model_of(other, "multistate-hmm", **options, states=names if by_option else None)
    theta, moved = anywhere(model, seed), np.zeros(len(renamed.coefficients))
    for name, value in zip(model.coefficients.names, theta, strict=True):
        for old, new in zip("abc", names, strict=True):
            name = name.replace(f"[{old}]", f"[{new}]")
        moved[renamed.coefficients.names.index(name)] = value
    assert renamed.loglik(moved)[0] == pytest.approx(model.loglik(theta)[0], rel=1e-12)


@given(st.sampled_from([*({"law": law} for law in LAWS), *({"link": k} for k in LINKS)]), SEEDS)
def test_all_histories_of_one_live_state_sum_to_one(options, seed):
    model = model_of(every_history(5, kinds=1), detection="~ year", **options)
    theta = anywhere(model, seed)
    assert np.exp(log_chances(model, theta)).sum() == pytest.approx(1, abs=1e-9)
    assert model.loglik(theta)[0] == pytest.approx(log_chances(model, theta).sum(), rel=1e-10)


@pytest.mark.parametrize("name", ["heterogeneity-hmm", "multistate-hmm"])
@given(
    options=st.fixed_dictionaries(
        {"law": st.sampled_from(list(LAWS))},
        optional={
            "detection": st.sampled_from(["~ age", "~ year + just_seen"]),
            "marks": st.sampled_from([WORN, WORN | {"number": 2}]),
        },
    ),
    untold=st.booleans(),
    seed=SEEDS,
)
def test_with_one_live_state_the_hidden_models_are_the_cause_specific_one(
    name, options, untold, seed
):
    data = survey(7, 30)
    if untold:
        cause = np.where((data.cause >= 0) & (np.arange(len(data.cause)) % 3 == 0), 2, data.cause)
        data = data.replace(cause=cause, causes=(*data.causes, "unknown"))
    plain, hidden = model_of(data, **options), model_of(data, name, **options)
    assert hidden.data_key() == plain.data_key()
    theta = anywhere(plain, seed)
    assert hidden.loglik(theta)[0] == pytest.approx(plain.loglik(theta)[0], rel=1e-12)
    assert hidden.loglik(theta)[1] == pytest.approx(plain.loglik(theta)[1], rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("name", ["cause-specific-hmm", "heterogeneity-hmm", "multistate-hmm"])
@given(seed=SEEDS)
def test_neither_the_order_of_animals_nor_pooling_them_matters(name, seed):
    data = survey(6, 15, kinds=True)
    order = np.random.default_rng(seed).permutation(2 * len(data.count)) // 2
    twice, doubled = model_of(data.select(order), name), model_of(data.replace(count=2), name)
    theta = anywhere(twice, seed)
    assert twice.loglik(theta)[0] == pytest.approx(doubled.loglik(theta)[0], rel=1e-12)


def test_no_underflow_at_300_occasions():
    data = simlab.CaptureData(np.ones((1, 300), int), age=0)
    options = {"law": "constant", "detection": 0.001}
    plain = model_of(data, **options)
    hidden = model_of(data, "heterogeneity-hmm", classes={"survival": 2}, **options)
    exact = 299 * (np.log(0.001) - 1)  # 1e-1027, at a hazard of 1
    for model in (plain, hidden):
        theta = np.zeros(len(model.coefficients))
        assert model.loglik(theta)[0] == pytest.approx(exact, rel=1e-12)
        assert log_chances(model, theta)[0] == pytest.approx(exact, rel=1e-12)
        assert_exact_gradient(model, theta)


def test_causes_compete_as_their_integral_says():
    natural = {"law": "gompertz", "initial": 0.2, "rate": 0.6}
    model = model_of(every_history(3, 1), mortality={"natural": natural, "hunting": 0.4})
    chain = model.chain(np.zeros(len(model.coefficients)))  # recovery one half

    def dying(a):
        return 0.4 * np.exp(-0.4 * (a - 2) - (np.exp(0.6 * a) - np.exp(1.2)) / 3)

    assert 2 * chain.reported[0, 1, 0] == pytest.approx(quad(dying, 2, 3)[0], rel=1e-5)

"""Exact properties of the likelihood with births and deaths summed out."""

from itertools import product

import numba
import numpy as np
import pytest

import simlab
from estimators.bayes_imputation import BayesImputation
from estimators.unknown_ages import likelihood
from estimators.unknown_ages.lifelines import Lifelines
from estimators.unknown_ages.model import UnknownAges

MAX_AGE = 12
TWO_CAUSES = {
    "causes.hunting": {"law": "constant", "level": 0.1, "recovery": 0.5},
    "population.fertility": 1.5,
    "population.capacity": 60,
    "population.founders": 60,
    "population.covariates.weight": {"effect": 0.2},
    "survey.occasions": 6,
    "survey.detection": 0.5,
    "survey.removal": 0.1,
    "survey.aged_at_capture": 0.2,
}


def model_of(data, max_age=MAX_AGE, **options):
    method = BayesImputation(**options)
    model = UnknownAges(Lifelines.of(data, method.min_age), method, max_age)
    theta = model.starts()[0]
    return model, theta + 0.05 * np.random.default_rng(1).standard_normal(len(theta))


def chances(model, theta):
    logs, _ = next(model.pointwise.logs(theta[None]))
    return np.exp(logs[0])[model.pointwise.pattern]


def every_history(occasions=4, causes=("natural",)):
    rows = [
        (seen, age, death, cause)
        for seen in product((0, 1), repeat=occasions)
        if any(seen)
        for age in (0, np.nan)
        for death, cause in [
            (-1, -1),
            *product(range(np.flatnonzero(seen)[-1] + 1, occasions), range(len(causes))),
        ]
    ]
    seen, age, death, cause = zip(*rows, strict=True)
    return simlab.CaptureData(seen, age=age, death=death, cause=cause, causes=causes)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"law": "siler", "detection": "~ C(year)", "marking": "~ year"},
        {"mortality": {"natural": "~ age + year"}, "link": "mlogit", "detection": "~ age"},
    ],
)
def test_all_histories_of_a_population_sum_to_one(options):
    model, theta = model_of(every_history(causes=("natural", "hunting")), **options)
    assert chances(model, theta).sum() == pytest.approx(1, abs=1e-12)


def test_given_first_capture_each_way_of_entering_sums_to_one():
    data = every_history()
    model, theta = model_of(data, entry="first-capture", detection="~ age")
    totals = np.bincount(2 * data.first + np.isnan(data.age), chances(model, theta))
    assert totals == pytest.approx(np.ones(8), abs=1e-12)


def test_likelihood_and_lives_equal_a_plain_sum_over_births_and_deaths():
    initial, rate, p, recovery, marking, growth = 0.1, 0.3, 0.4, 0.3, 0.25, 0.05
    data = every_history()
    bounds = np.full((2, len(data.count), 2), np.nan)
    fixed = {"detection": p, "marking": marking, "growth": growth, "recovery": recovery}
    # A prior so narrow that it stands for a fixed rate, since something must be estimated.
    options = fixed | {"mortality": {"law": "gompertz", "initial": initial}, "max_age": 30}
    options |= {"priors": {"rate": {"mean": rate, "sd": 1e-7}}, "method": "laplace"}

    def alive(age):
        return np.exp(-initial / rate * np.expm1(rate * age))

    def lives(seen, age, death):
        """Each year of birth and first occasion dead, weighed by its chance with this history."""
        first, last = np.flatnonzero(seen)[[0, -1]]
        for born in [first] if age == 0 else range(first - 30, first):
            for dead in range(last + 1, 45) if death < 0 else [death]:
                weight = np.exp(growth * born) * (alive(dead - 1 - born) - alive(dead - born))
                for t in range(max(born, 0), min(dead, len(seen))):
                    caught = marking if t == born else p
                    weight *= caught if seen[t] else 1 - caught
                found = recovery if death >= 0 else 1 - recovery if dead < len(seen) else 1
                yield born, dead, weight * found

    rows = [
        np.array(list(lives(*row))).T
        for row in zip(data.sightings, data.age, data.death, strict=True)
    ]
    totals = np.array([weight.sum() for _, _, weight in rows])
    fit = simlab.fit(data, "bayes-imputation", **options)
    assert fit.loglik == pytest.approx(np.log(totals / totals.sum()).sum(), abs=1e-5)
    means = np.array([np.average(row[:2], axis=1, weights=row[2]) for row in rows])
    imputed = fit.tables()["lives"][["birth", "death"]].to_numpy()
    assert imputed == pytest.approx(means + np.array([1, 0.5]), abs=1e-3)

    # Born from year -3 to -1, and dead between years 2 and 6, on a calendar that starts at 1.
    row = np.flatnonzero((data.last == 0) & np.isnan(data.age) & (data.death < 0))[0]
    bounds[:, row] = [[-3, -1], [2, 6]]
    bounded = data.replace(birth_bounds=bounds[0], death_bounds=bounds[1])
    born, dead, weight = rows[row]
    kept = weight * (born >= -4) * (born <= -2) * (dead >= 2) * (dead <= 5)
    change = simlab.fit(bounded, "bayes-imputation", **options).loglik - fit.loglik
    assert change == pytest.approx(np.log(kept.sum() / weight.sum()), abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"mortality": {"natural": {"law": "siler", "formula": "~ sex + weight"}}},
        {"detection": "~ age + C(year)", "recovery": "~ sex", "marking": "~ year"},
        {"entry": "first-capture", "link": "mlogit", "mortality": {"natural": "~ age"}},
        {"min_age": 2, "link": "logit", "recovery": {"estimate": 0.4, "se": 0.1}},
    ],
)
def test_gradient_tally_and_batch_agree_with_the_plain_likelihood(options):
    data = simlab.simulate(simlab.load_scenario("unknown-ages", TWO_CAUSES)).data
    model, theta = model_of(data, max_age=30, **options)
    value, gradient = model.with_outside_studies(theta)
    steps = 1e-6 * np.eye(len(theta))
    ahead, behind = model.log_posterior(theta + steps), model.log_posterior(theta - steps)
    assert gradient == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-4)
    assert model.log_posterior(theta[None])[0] == pytest.approx(value, abs=1e-8)
    assert np.log(chances(model, theta)).sum() == pytest.approx(model.loglik(theta)[0], abs=1e-8)


@pytest.mark.parametrize(
    "options",
    [
        {"mortality": {"law": "gompertz", "initial": "~ sex * weight"}, "min_age": 1},
        {"mortality": {"natural": "~ age + year + weight", "hunting": "~ scale(weight)"}},
        {"mortality": {"law": "siler", "formula": "~ weight"}, "entry": "first-capture"},
        {"mortality": "~ weight", "detection": "~ sex + age", "recovery": "~ year"},
    ],
)
def test_a_covariate_that_multiplies_hazards_needs_no_table_for_each_animal(options, monkeypatch):
    data = simlab.simulate(simlab.load_scenario("unknown-ages", TWO_CAUSES), seed=1).data
    monkeypatch.setattr(likelihood, "_STRATA_A_PIECE", 20)
    monkeypatch.setattr(likelihood, "_BATCH", 1)
    shared, theta = model_of(data, **options)
    monkeypatch.setattr(likelihood, "is_measured", lambda _: False)
    apart, _ = model_of(data, **options)
    assert shared.layout.shared * 20 < apart.layout.shared
    thetas, results = theta + np.array([[0], [0.01], [0.02]]), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append([*np.append(*shared.loglik(theta)), *shared.likelihood.many(thetas)])
    assert results[0] == results[1]
    expected = [*np.append(*apart.loglik(theta)), *(apart.loglik(each)[0] for each in thetas)]
    assert results[0] == pytest.approx(expected, rel=1e-9)
    assert shared.share_too_old(theta) == pytest.approx(apart.share_too_old(theta))


def test_a_covariate_that_changes_over_life_is_declined():
    data = every_history()
    data = data.replace(covariates={f"food{t}": np.ones(len(data.count)) for t in (1, 2, 3)})
    with pytest.raises(simlab.Declined, match="cannot use food, which changes over life"):
        model_of(data, mortality="~ food")

import numpy as np
import pytest

import simlab
from estimators.unknown_ages.published_kernel import _REACH, _move_lives

NAME = "colchero-clark"


@pytest.fixture(scope="module")
def data():
    small = {"population.capacity": 150, "population.founders": 150, "survey.marked_at_birth": 0.8}
    return simlab.simulate(simlab.load_scenario("unknown-ages", small)).data


def test_lives_are_drawn_by_the_papers_equation_4():
    """One history, seen on occasion 3 of 6 alone, in many copies that each run their own chain."""
    copies, ages, missing = 20_000, 12, 0.6
    weights = np.append(np.exp(-0.05 * (np.arange(ages) - 4.0) ** 2), np.zeros(2 * _REACH))[None]
    animals = np.tile([0, 3, 2, 4, -8, 2, 4, 10**6], (copies, 1))
    counts, random = np.zeros((1, 2, ages), np.int64), np.random.default_rng(1)
    counts[0, 0, 1] = counts[0, 1, 0] = copies
    unseen = missing ** np.arange(-2.0 * _REACH, 2 * _REACH + 1)
    arguments = animals, counts, weights, unseen, np.arange(7), 0, random
    missed = sum(_move_lives(*arguments) for _ in range(150))

    def misses(born, dead):
        return np.minimum(dead, 6) - np.maximum(born + 1, 0) - 1

    born, dead = np.mgrid[-8:3, 4:15]
    exact = weights[0, np.minimum(dead - born - 1, ages)] * missing ** misses(born, dead)
    exact /= exact.sum()
    drawn = np.zeros(born.shape)
    np.add.at(drawn, (animals[:, 2] + 8, animals[:, 3] - 4), 1 / copies)
    assert (np.abs(drawn - exact) <= 4.5 * np.sqrt(exact / copies)).all()
    assert missed == misses(animals[:, 2], animals[:, 3]).sum()
    assert (
        counts[0, 0].tolist()
        == np.bincount(animals[:, 3] - animals[:, 2] - 1, minlength=ages).tolist()
    )
    assert (
        counts[0, 1].tolist() == np.bincount(np.maximum(-animals[:, 2], 0), minlength=ages).tolist()
    )


def test_with_nothing_to_impute_it_finds_the_truth():
    complete = {"causes.natural.recovery": 1, "causes.hunting": None, "estimators": None}
    complete |= {"survey.occasions": 45, "survey.releases": [2000] + [0] * 43}
    data = simlab.simulate(simlab.load_scenario("hunting", complete)).data
    fit = simlab.fit(data, NAME, iterations=11_000)
    for name, truth in {"rate": 0.15, "all.initial": 0.03, "detection": 0.5}.items():
        assert fit.estimates[name].estimate == pytest.approx(truth, abs=4 * fit.estimates[name].se)


def test_the_papers_prior_4_shortens_lives(data):
    fits = [simlab.fit(data, NAME, prior=prior, iterations=5500) for prior in (2, 4)]
    long, short = (fit.tables()["lives"]["age_at_death"].mean() for fit in fits)
    assert short < long - 2


def test_groups_from_a_minimum_age(data):
    fit = simlab.fit(data, NAME, law="siler", by="sex", min_age=1, iterations=1000, chains=1)
    assert len(fit.estimates) == 11 and "all.decline(sex=male)" in fit.estimates
    assert fit.tables()["lives"]["age_at_death_lower"].min() >= 1
    assert fit.curves("survival", [1])["estimate"].tolist() == [1, 1]


def test_it_is_near_basta_on_bastas_example(shared):
    fit = simlab.fit(simlab.read(shared / "simulated/basta-example.csv"), NAME, iterations=22_000)
    assert fit.rate.estimate == pytest.approx(0.117, abs=0.013)  # BaSTA 2.0.2, and its SD
    assert np.log(fit.estimates["all.initial"].estimate) == pytest.approx(-3.05, abs=0.13)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": 5}, "give 1, 2, 3 or 4"),
        ({"prior": {"infant": 0.1}}, "prior.infant"),
        ({"by": "sax"}, 'Did you mean "sex"'),
    ],
)
def test_bad_options(data, options, message):
    with pytest.raises(simlab.InputError, match=message):
        simlab.fit(data, NAME, **options)


@pytest.mark.parametrize("options", [{}, {"by": "sex", "min_age": 1, "prior": 4}])
def test_the_limit_is_where_the_chains_settle(options):
    scenario = simlab.load_scenario("unknown-ages", {"survey.detection": 0.4})
    data = simlab.simulate(scenario, seed=1).data
    chains = simlab.fit(data, NAME, iterations=12_000, chains=1, **options)
    limit = simlab.fit(data, NAME, method="limit", **options)
    assert "settle" in str(limit)
    # About 100 effective draws leave a tenth of an SD of error in a median, and 7% in an SD.
    for name, drawn in chains.estimates.items():
        assert limit.estimates[name].estimate == pytest.approx(drawn.estimate, abs=0.4 * drawn.se)
        assert limit.estimates[name].se == pytest.approx(drawn.se, rel=0.25)
    lives = [
        fit.table("lives")[["birth", "death", "age_at_death"]].mean() for fit in (limit, chains)
    ]
    assert lives[0].tolist() == pytest.approx(lives[1].tolist(), abs=0.1)


def test_chains_that_would_press_against_a_rate_of_zero_are_run():
    scenario = simlab.load_scenario("no-senescence", {"survey.releases": 10})
    fit = simlab.fit(simlab.simulate(scenario).data, NAME, method="limit", iterations=300, prior=3)
    assert any("no clear resting point" in note for note in fit.notes)
    assert fit.rate.lower > 0

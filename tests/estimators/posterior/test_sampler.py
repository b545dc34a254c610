import numpy as np
import pytest

from estimators.posterior.draws import Mixing
from estimators.posterior.sampler import sample


def normal(points):
    return -0.5 * (points**2).sum(axis=1), points


def banana(points):
    """The log density, and the map that makes its draws standard normal."""
    x, y = points.T
    return normal(np.column_stack([x, y - x**2]))


@pytest.mark.parametrize("target", [normal, banana])
def test_draws_have_the_moments_of_a_known_density(target):
    runs = sample(lambda points: target(points)[0], 2, 8, 500, np.random.default_rng(1))
    *_, draws = runs
    straight = target(draws.reshape(-1, 2))[1].T.reshape(2, 8, -1)
    for values, mean, variance in ((straight, 0, 1), (straight**2, 1, 2)):
        mixing = Mixing.of(values)
        assert mixing.good
        assert (
            np.abs(values.mean(axis=(1, 2)) - mean) < 4 * (variance / mixing.effective) ** 0.5
        ).all()


@pytest.mark.parametrize("chains", [1, 4])
def test_chains_that_drift_are_not_converged(chains):
    draws = np.random.default_rng(1).standard_normal((1, chains, 1001))
    assert Mixing.of(draws).verdict("") == ("ok", [])
    status, (note,) = Mixing.of(draws + np.linspace(0, 6, 1001)).verdict("Run longer.")
    assert status == "not-converged" and note.endswith("Run longer.")

import numpy as np
import pytest
from scipy.special import expit

import simlab
from simlab.testing import expected_data

IMMORTAL = {
    "causes": {"natural": {"law": "constant", "level": 0}},
    "detection": {"just_seen": 1.5},
    "survey": {"occasions": 3, "releases": [40_000, 0], "detection": 0.5},
}


@pytest.mark.parametrize(
    ("make", "error"), [(expected_data, 1e-9), (lambda world: simlab.simulate(world).data, 0.025)]
)
def test_a_sighting_changes_the_next_chance_and_marking_counts_as_one(make, error):
    data = make(simlab.load_scenario(IMMORTAL))
    _, second, third = data.sightings.T
    chances = [
        np.average(second, weights=data.count),
        np.average(third, weights=data.count * second),
        np.average(third, weights=data.count * (1 - second)),
    ]
    assert chances == pytest.approx([expit(1.5), expit(1.5), 0.5], abs=error)


def test_the_sliders_the_twin_and_the_perfect_survey_know_of_it():
    scenario = simlab.load_scenario(IMMORTAL)
    assert "detection.just_seen" in [slider.key for slider in scenario.sliders()]
    assert "detection.just_seen" in scenario.fitted_keys()
    assert scenario.complications() == ["trap response"]
    assert scenario.perfectly_observed().complications() == []

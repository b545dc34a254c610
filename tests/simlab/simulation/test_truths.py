"""The truth that a simulation hands back is that behind its data."""

import numpy as np
import pytest
from scipy.stats import kstest

import simlab
from simlab.simulation.streams import Streams


def test_no_animal_is_met_once_its_mark_is_lost():
    changes = {"marks": {"loss": 0.2, "number": 2}, "causes.natural.recovery": 1}
    simulation = simlab.simulate(simlab.load_scenario("tidy", changes))
    data, lives = simulation.data, simulation.lives
    lost = np.isfinite(lives["mark_lost"]).to_numpy()
    assert 0.2 < lost.mean() < 0.9 and (data.times[data.last] < lives["mark_lost"]).all()
    assert (lives["mark_lost"] <= lives["death"])[lost].all()
    assert ((data.death >= 0) == (~lost & (lives["death"] <= data.times[-1]))).all()


def test_sightings_tell_the_true_live_state():
    simulation = simlab.simulate(simlab.load_scenario("seabird"))
    data, true = simulation.data, simulation.live_states.to_numpy()
    seen = data.sightings > 0
    assert data.kinds == ("immature", "breeder")
    assert (np.array(data.kinds)[data.sightings[seen] - 1] == true[seen]).all()
    assert set(simulation.states.to_numpy()[true == "skipping"]) == {"away"}
    with pytest.raises(simlab.InputError, match=r"no \[states\]"):
        _ = simlab.simulate(simlab.load_scenario("tidy")).live_states


@pytest.mark.parametrize(
    "changes",
    [
        {"marks.wear": 0.02},
        {"survey.transients": 0.3},
        {"detection.just_seen": -1},
        {"detection.year_sd": 0.5, "detection.cohort_sd": 0.5},
        {"reports.hunting.unknown": 0.5},
        {"survey.age_sd": 2},
        {"states.a.moves.b": 0.3, "states.b.detection": 0.2},
    ],
)
def test_a_new_process_of_the_survey_changes_the_data_and_not_who_died(changes):
    scenario = simlab.load_scenario(
        "hunting", {"survey.release_age": [0, 2], "survey.releases": 20}
    )
    plain, changed = simlab.simulate(scenario), simlab.simulate(scenario.replace(changes))
    assert changed.data != plain.data
    assert changed.lives["death"].to_numpy() == pytest.approx(plain.lives["death"].to_numpy())


def test_years_are_drawn_anew_for_each_replicate_and_are_the_same_for_all_groups():
    years = np.arange(-20, 30)
    drawn = np.array([Streams(1, replicate).normals("rain", years) for replicate in range(400)])
    assert kstest(drawn.ravel(), "norm").pvalue > 0.001 > kstest(0.9 * drawn.ravel(), "norm").pvalue
    assert len(np.unique(drawn)) == drawn.size
    assert (Streams(1, 0, "males").normals("rain", years[25:30]) == drawn[0, 25:30]).all()
    assert Streams(1, 0, "males")["sightings"].random() != Streams(1, 0)["sightings"].random()

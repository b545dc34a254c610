import numpy as np
import pytest
from hypothesis import Phase, example, given, settings

import simlab
from simlab.scenario.processes.reports import Report
from simlab.scenario.processes.states import Ageing, State
from simlab.scenario.world import World
from simlab.simulation.expected import expected_data, obstacle
from simlab.testing import scenarios
from simlab.testing.features import UNTIDY
from tests.simlab.simulation.comparisons import Judge, distance, m_array
from tests.simlab.simulation.key_worlds import KEY_WORLDS, broken_worlds, leaves
from tests.simlab.simulation.plain_world import plain_cells

RELEASED = ("hunting", "frailty", "emigration", "uneven-detection", "irregular-survey")
EVERYTHING = (*RELEASED, *(feature for feature in UNTIDY if feature != "breeding"))
MIXES = scenarios(*EVERYTHING, laws=("gompertz", "weibull", "siler", "logit"), occasions=4)
QUADRATURE = 2e-4
"""The plain sums take 100 steps an interval, and 14 values of an animal's own detection."""
FRAIL_STATES = KEY_WORLDS["deaths by state"].replace(
    {"frailty.variance": 1.0, "survey.release_age": [0, 3], "causes.natural.year_sd": 0.5}
    | {"survey.occasions": 4, "marks.wear": 0.1, "survey.first_interval": 0.5}
    | {"emigration": {"leave": 0.6, "return": 0.7, "redraw": True}, "detection.classes": [-2, 2]}
)


@settings(max_examples=12, phases=[Phase.explicit, Phase.generate])  # shrinking takes minutes
@given(MIXES)
@example(FRAIL_STATES)
def test_expected_counts_are_those_of_the_plain_sums(scenario):
    expected = m_array(expected_data(scenario, seed=1))
    assert distance(expected, plain_cells(scenario, seed=1)) < QUADRATURE


@settings(max_examples=15, phases=[Phase.explicit, Phase.generate])
@given(MIXES)
@example(FRAIL_STATES)
def test_simulated_counts_agree_with_expected_counts(scenario):
    releases = np.array(scenario.survey.releases)
    scenario = scenario.replace({"survey.releases": releases * (1 + 20_000 // releases.max())})
    expected, simulated = expected_data(scenario, seed=1), simlab.simulate(scenario, seed=1).data
    assert expected.animals == pytest.approx(simulated.animals)
    assert ((expected.sightings[0] == -1) == (simulated.sightings[0] == -1)).all()
    assert Judge(simulated).agrees(expected)


@pytest.mark.parametrize("name", KEY_WORLDS)
def test_both_comparisons_pass_and_would_catch_any_key_that_is_a_tenth_too_low(name):
    scenario = KEY_WORLDS[name]
    judge, plain = Judge(simlab.simulate(scenario, seed=1).data), plain_cells(scenario, seed=1)
    expected = expected_data(scenario, seed=1)
    assert judge.agrees(expected) and distance(m_array(expected), plain) < QUADRATURE
    broken = {key: expected_data(world, seed=1) for key, world in broken_worlds(name)}
    assert len(broken) > 0
    assert [key for key, wrong in broken.items() if judge.agrees(wrong)] == []
    unseen = [key for key in broken if distance(m_array(broken[key]), plain) < 2 * QUADRATURE]
    # The plain m-array is summed over a covariate, so its mean makes no difference there.
    assert unseen == ["covariates.mass.mean"] * (name == "covariates")


def test_every_key_of_a_world_of_releases_is_in_those_comparisons():
    """So a new process cannot be left out of them."""
    world, tried = KEY_WORLDS["covariates"], set()
    for scenario in KEY_WORLDS.values():
        for key, _ in leaves(scenario.to_dict()):
            tried |= {(key.split(".")[0], part) for part in key.split(".")}
    tables = {name: type(getattr(world, name)) for name in World.model_fields}
    tables |= {
        name: type(next(iter(getattr(world, name).values()))) for name in ("causes", "covariates")
    }
    keys = {
        (name, field.alias or key)
        for name, table in [
            *tables.items(),
            ("states", State),
            ("states", Ageing),
            ("reports", Report),
        ]
        for key, field in getattr(table, "model_fields", {}).items()
    }
    assert keys - tried == {("survey", "marked_at_birth"), ("survey", "aged_at_capture")}


def test_two_recovered_causes_under_perfect_detection():
    changes = {"survey.detection": 1, "causes.hunting.recovery": 1, "causes.natural.recovery": 1}
    data = expected_data(simlab.load_scenario("hunting", changes))
    assert data.count[(data.death < 0) & (data.last < data.occasions - 1)].sum() < 1e-6


def test_a_constant_hazard_gives_the_textbook_cells():
    hazards = {"natural": 0.2, "hunting": 0.1}
    causes = {name: {"law": "constant", "level": level} for name, level in hazards.items()}
    causes["hunting"]["recovery"] = 0.5
    survey = {"occasions": 3, "releases": [1000, 0], "detection": 0.4}
    cells = m_array(expected_data(simlab.load_scenario({"causes": causes, "survey": survey})))
    cells = {(released, met, fate): n for (*_, released, _, met, fate), n in cells.items()}
    survival = np.exp(-0.3)
    reported = (1 - survival) / 3 * 0.5
    assert cells[0, 1, "seen"] == pytest.approx(1000 * survival * 0.4)
    assert cells[0, 2, "seen"] == pytest.approx(1000 * survival**2 * 0.6 * 0.4)
    assert cells[0, 2, "dead: hunting"] == pytest.approx(1000 * survival * 0.6 * reported)
    assert cells[1, 2, "dead: hunting"] == pytest.approx(1000 * survival * 0.4 * reported)


def test_a_survey_too_long_for_expected_counts_says_so():
    scenario = simlab.load_scenario("hunting", {"survey.occasions": 400, "estimators": None})
    assert "too many occasions" in obstacle(scenario)
    with pytest.raises(simlab.InputError, match="large sample"):
        expected_data(scenario)


@pytest.mark.parametrize("table", ["causes.natural", "reports.hunting", "groups.one.detection"])
@pytest.mark.parametrize("key", ["year_sd", "cohort_sd"])
def test_random_years_have_expected_counts_only_for_a_given_seed(table, key):
    scenario = simlab.load_scenario("hunting", {f"{table}.{key}": 0.3, "survey.occasions": 4})
    assert "drawn anew" in obstacle(scenario)
    with pytest.raises(simlab.InputError, match="Give a seed"):
        expected_data(scenario)
    assert expected_data(scenario, seed=1) != expected_data(scenario, seed=1, replicate=1)


def test_a_covariate_too_strong_for_a_few_values_says_so():
    scenario = simlab.load_scenario("body-mass", {"covariates.mass.effect": -1.5})
    assert "mass is too strong" in obstacle(scenario)

import numpy as np
import pytest

import simlab
from apps.course.views import cohort, panels
from simlab.scenario.loading import built_in_scenarios


def played(changes=None, name="hunting", show=("cohort",)):
    one = {"estimators": [{"use": "conflated-cjs"}]}
    text = simlab.load_scenario(name, one | (changes or {})).to_toml()
    return panels.view(show, text, text, 1).cohort


def test_a_point_is_the_hazard_of_the_animals_that_are_seen_to_die():
    shown = played()
    lengths = np.array([len(life) for life in shown["animals"]["lives"].split()])
    natural = np.array(shown["animals"]["endings"]) == 0
    every, own = shown["points"]["truth"]
    for year in range(10):
        dying, alive = lengths == year + 1, (lengths > year).sum()
        hazard = -np.log(1 - dying.sum() / alive)
        assert every["values"][year] == pytest.approx(hazard, rel=1e-3)
        assert own["values"][year] == pytest.approx(hazard * natural[dying].mean(), rel=1e-3)


def test_the_fitted_line_goes_through_what_the_observer_knows(monkeypatch):
    monkeypatch.setattr(cohort, "ANIMALS", 20_000)
    leaving = {"causes.hunting.level": 0, "emigration.permanent": 0.1, "survey.detection": 1}
    shown = played(leaving)
    truth, *_, fitted = (line["values"][:8] for line in shown["chart"]["lines"])
    np.testing.assert_allclose(shown["points"]["truth"][0]["values"][:8], truth, rtol=0.15)
    np.testing.assert_allclose(shown["points"]["observer"][0]["values"][:8], fitted, rtol=0.15)
    assert fitted[0] > 3 * truth[0]


def test_the_frail_come_first_and_go_first():
    animals = played({"frailty.variance": 3, "causes.hunting.level": 0})["animals"]
    lengths = [len(life) for life in animals["lives"].split()]
    assert animals["differ"] and np.mean(lengths[:50]) < np.mean(lengths[-50:]) / 2


def test_an_animal_that_has_lost_its_mark_lives_on_unseen():
    animals = played({"marks.wear": 0.03}, show=("cohort", "hazard"))["animals"]
    pairs = zip(animals["lives"].split(), animals["markLost"], strict=True)
    afterwards = [life[lost:] for life, lost in pairs if lost]
    assert len(afterwards) > 50 and all(set(rest) == {cohort.MISSED} for rest in afterwards)


def test_groups_with_releases_of_their_own_still_make_one_cohort():
    groups = {"groups.a": {"share": 0.5, "survey": {"releases": 7}}, "groups.b": {"share": 0.5}}
    lives = played(groups, show=("cohort", "hazard"))["animals"]["lives"].split()
    assert len(lives) == cohort.ANIMALS and {life[0] for life in lives} == {cohort.SEEN}


@pytest.mark.parametrize("name", built_in_scenarios())
def test_every_scenario_has_a_cohort(name):
    lives = played(name=name, show=("cohort", "hazard"))["animals"]["lives"].split()
    assert len(lives) == cohort.ANIMALS and {life[0] for life in lives} == {cohort.SEEN}

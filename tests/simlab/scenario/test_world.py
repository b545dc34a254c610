"""What is refused, and what the rest of simlab reads from the list of processes."""

import pickle
import tomllib

import numpy as np
import pytest
from hypothesis import Phase, given, settings

import simlab
from simlab.scenario.loading import built_in_scenarios
from simlab.testing import expected_data, scenarios
from simlab.testing.features import UNTIDY

RELEASED = ("hunting", "frailty", "emigration", "uneven-detection", "irregular-survey")
TWO_STATES = {"states.a.moves.b": 0.2, "states.b": {}}
HERD = {"survey.releases": None, "population.fertility": 1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"causes.natural.young": [0.5, -1]}, "causes.natural.young = .*hazards"),
        ({"causes.natural.by_year": [0, 1]}, "causes.natural.by_year = .*24 values"),
        ({"causes.natural.year_sd": -1}, "causes.natural.year_sd = -1"),
        ({"causes.natural.yearsd": 1}, 'Did you mean "year_sd"'),
        ({"causes.hunting.starts": 2005}, "causes.hunting.starts = 2005.* from 1 to 25"),
        ({"causes.hunting.starts": 5, "causes.hunting.stops": 5}, "causes.hunting.stops = 5"),
        ({"causes.natural.first": 1} | HERD, "causes.natural.first = 1.*no releases"),
        ({"detection.by_year": [0, 1]}, "detection.by_year = .*25 values"),
        ({"detection.just_seen": "yes"}, "detection.just_seen = .*without quotes"),
        ({"survey.transients": 1.2}, "survey.transients = 1.2"),
        ({"survey.times": [1, 2, 3]}, "survey.times = .*25 values"),
        ({"survey.times": [1, 3, 2], "survey.occasions": 3}, "survey.times = .*rise"),
        ({"survey.times": [0, 365, 7300], "survey.occasions": 3}, "survey.times = .*years"),
        (
            {"survey.times": [0, 0.5, 2], "survey.occasions": 3, "survey.first_interval": 0.6},
            "survey.first_interval = 0.6.*shortest interval",
        ),
        ({"survey.removal": [0.1, 0.2]}, "survey.removal = .*25 values"),
        ({"survey.removal": [0.1, 2]}, r"survey.removal\[2\] = 2"),
        ({"survey.releases": [[5], [5]]}, "survey.releases = .*one for each age"),
        ({"survey.releases": [[5], [5, 5]], "survey.release_age": [0, 1]}, "releases.*or 24"),
        (
            {"survey.releases": [[5], [-5]], "survey.release_age": [0, 1]},
            r"releases\[2\]\[1\] = -5",
        ),
        ({"survey.releases": []}, "survey.releases"),
        ({"survey.age_factor": 0}, "survey.age_factor = 0"),
        ({"marks.wear": -0.1}, "marks.wear = -0.1"),
        ({"marks.number": 3}, "marks.number = 3"),
        ({"marks.number": 2, "detection.confirmed": 0.5}, "marks.number: .*detection.confirmed"),
        ({"marks.number": 2} | TWO_STATES, "marks.number: cannot be combined with states"),
        ({"reports.huntin.unknown": 0.1}, 'reports.huntin: .*Did you mean "hunting"'),
        ({"reports.unknown": 0.1}, "reports.unknown = 0.1: give a table"),
        ({"reports.natural.unknown": 0.1}, "reports.natural: .*causes.natural.recovery"),
        ({"reports.hunting.mistaken.hunting": 0.1}, "reports.hunting.mistaken.hunting = 0.1"),
        ({"reports.hunting": {"unknown": 0.6, "mistaken": {"natural": 0.6}}}, "mistaken.*over 1"),
        ({"reports.hunting.by_year": 1}, "reports.hunting.by_year = .*24 values"),
        ({"covariates.age": {}}, "covariates.age: rename it"),
        ({"covariates.mass.causes": "hunt"}, 'covariates.mass.causes = "hunt"'),
        (
            {"covariates.mass": {}, "population.covariates.mass": {}} | HERD,
            "covariates.mass: .*once",
        ),
        ({"states.a.moves.c": 0.2, "states.b": {}}, "states.a.moves.c: name another"),
        ({"states.a.moves.a": 0.2, "states.b": {}}, "states.a.moves.a: name another"),
        (TWO_STATES | {"states.c": {}, "states.a.moves.c": [0, 0.9]}, "states.a.moves: .*over 1"),
        (TWO_STATES | {"states.a.moves.b": 1.5}, "states.a.moves.b = 1.5"),
        (
            TWO_STATES | {"states.a.moves.b": {"age_slope": 1}},
            "states.a.moves.b.chance: .*required",
        ),
        (TWO_STATES | {"states.a.share": 0.5, "states.b.share": 0.4}, "states.b.share = 0.4"),
        (TWO_STATES | {"states.a.mortality.hunt": 2}, "states.a.mortality.hunt: no such cause"),
        (TWO_STATES | {"states.a.recovery.natural": 1}, "states.a.recovery.natural: .*reported"),
        (TWO_STATES | {"states.a.detecton": 1}, 'states.a.detecton = 1: .*"detection"'),
        ({"states.unknown": {}}, "states.unknown: rename it"),
        ({"groups.a.survey.detection": 2}, "groups.a.survey.detection = 2: must be less"),
        ({"groups.a.survey.detecton": 1}, 'groups.a.survey.detecton = 1: .*"detection"'),
        ({"groups.a.shares": 1}, "groups.a.shares = 1: unknown key"),
        ({"groups.a.survey.occasions": 5}, "groups.a.survey.occasions = 5: .*all groups"),
        ({"groups.a.share": 0.5, "groups.b.share": 0.6}, "groups.b.share = 0.6: .*1.1"),
        ({"groups.a.share": 1, "groups.b": {}}, "groups.a.share = 1"),
        ({"groups.a.share": 0.001, "groups.b": {}}, "groups.a.survey.releases.*at least one"),
        ({"groups.a.causes.cars": {"law": "constant", "level": 1}}, "groups.a.causes: .*not add"),
        ({"groups.a.labels.sex": "f", "groups.b": {}}, "groups.b.labels = .*same names"),
        ({"groups.a.labels.age": "old"}, "groups.a.labels.age: rename it"),
        ({"groups.a.labels.sex": "f"} | HERD, "groups.a.labels = .*no covariate"),
        ({"threat.kind": "Marks", "threat.name": None}, "threat.name: this key is required"),
    ],
)
def test_a_bad_value_or_a_bad_mix_is_refused_by_its_key(changes, message):
    with pytest.raises(simlab.InputError, match=message):
        simlab.load_scenario("hunting", changes)


@settings(phases=[Phase.generate])  # shrinking would take minutes
@given(scenarios(*RELEASED, *UNTIDY, occasions=5))
def test_any_world_survives_a_file_and_can_be_watched_perfectly(scenario):
    assert simlab.load_scenario(tomllib.loads(scenario.to_toml())) == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario
    perfect = simlab.simulate(scenario.perfectly_observed().replace({"survey.removal": None}))
    data, lives = perfect.data, perfect.lives
    alive = (data.times >= lives[["marked"]].to_numpy()) & (
        data.times < lives[["death"]].to_numpy()
    )
    alive[np.arange(len(alive)), data.first] = True
    assert ((data.sightings > 0) == alive)[:, scenario.survey.surveyed].all()
    assert not {"unknown"} & {*data.kinds, *data.causes}
    early = scenario.survey.marking_times(data.first) - scenario.survey.clock[data.first]
    assert data.age == pytest.approx(lives["marked"] + early - lives["birth"])
    if not scenario.population:
        assert lives["death"].equals(simlab.simulate(scenario).lives["death"])


@pytest.mark.parametrize("name", built_in_scenarios())
def test_every_slider_can_go_to_both_ends(name):
    scenario = simlab.load_scenario(name)
    scenario = scenario.replace({"emigration.return": scenario.emigration.back, "estimators": None})
    for slider in scenario.sliders():
        ends = [scenario.replace({slider.key: end}) for end in (slider.min, slider.max)]
        assert ends[0] != ends[1]


def test_lists_by_year_tie_the_length_of_a_survey():
    hunting = simlab.load_scenario("hunting")
    ties = [{"causes.hunting.stops": 9}, {"groups.a.detection.by_year": [0] * 25}]
    assert [hunting.replace(changes).fixed_length for changes in ({}, *ties)] == [False, True, True]


def test_the_law_starts_where_the_young_end():
    changes = {"causes.natural.young": [0.6, 0.2], "causes.natural.onset": 4}
    hazard = simlab.load_scenario("tidy", changes).schedule().hazard([0.5, 1.5, 2, 3.5, 4, 10])
    assert hazard == pytest.approx([0.6, 0.2, 0.03, 0.03, 0.03, 0.03 * np.exp(0.9)], rel=1e-4)
    weibull = {"law": "weibull", "shape": 2, "scale": 5, "young": [0.6]}
    schedule = simlab.load_scenario("tidy", {"causes.natural": weibull}).schedule()
    assert schedule.survival([6]) == pytest.approx(np.exp(-0.6 - 1))


def test_groups_share_the_releases_or_have_their_own():
    groups = {
        "a": {"share": 0.25, "labels": {"sex": "f", "altitude": 100}},
        "b": {"labels": {"sex": "m", "altitude": 100}, "causes": {"natural": {"recovery": 1}}},
        "c": {"labels": {"sex": "m", "altitude": 900}}
        | {"survey": {"release_age": [0, 2.5], "releases": [[1, 2], [30, 0]], "skipped": 3}},
    }
    survey = {"occasions": 3, "releases": [40, 80], "detection": 0.5}
    scenario = simlab.load_scenario("hunting", {"groups": groups, "survey": survey})
    for data in (simlab.simulate(scenario).data, expected_data(scenario)):
        table = data.table().assign(first=data.first)
        marked = table.groupby(["altitude", "sex", "age", "first"])["count"].sum()
        assert marked.tolist() == pytest.approx([10, 20, 15, 30, 1, 2, 30])
        assert set(table.query("cause == 'natural'")["sex"]) == {"m"}
        assert table["history"].str.endswith(".").equals(table["altitude"] == 900)

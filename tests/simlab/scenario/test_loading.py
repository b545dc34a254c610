import pytest

import simlab
from simlab.scenario.loading import built_in_scenarios


@pytest.mark.parametrize("name", built_in_scenarios())
def test_a_built_in_scenario_has_its_source_and_survives_being_saved(name, tmp_path):
    scenario = simlab.load_scenario(name)
    assert scenario.title and scenario.source and scenario.estimators
    (tmp_path / "copy.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert simlab.load_scenario(tmp_path / "copy.toml") == scenario


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("survey.detecton", 0.3, ["survey.detecton = 0.3", 'Did you mean "detection"']),
        ("survey.detection", 1.5, ["survey.detection = 1.5", "less than or equal to 1"]),
        ("survey.detection", "0.5", ["survey.detection", "without quotes"]),
        ("survey.detection", True, ["survey.detection = true"]),
        ("survey.detection", float("nan"), ["survey.detection", "finite"]),
        ("survey.occasions", 2.5, ["survey.occasions = 2.5"]),
        ("survey.releases", [1, 2], ["survey.releases", "or 24"]),
        ("causes.natural.law", "gomperts", ["causes.natural.law", 'Did you mean "gompertz"']),
        ("causes.natural.initial", -1, ["causes.natural.initial = -1", "0 or more"]),
        ("causes.natural.initial", "0.03", ['initial = "0.03"', "without quotes"]),
        ("causes.natural.rate", None, ["causes.natural.rate", "required"]),
        ("causes.hunting.onset", 3, ["causes.hunting.onset", "takes no onset"]),
        ("target", "naturel", ['target = "naturel"', 'Did you mean "natural"']),
        ("frailty.distribution", "gama", ["frailty.distribution", 'Did you mean "gamma"']),
        ("frailty.causes", ["hunt"], ["frailty.causes", 'Did you mean "hunting"']),
        ("emigration.leave", 0.2, ["emigration.return", "coming back"]),
        ("detection.shares", [0.5, 0.6], ["detection.shares", "add up to 1"]),
        ("estimators.1.use", "conflated", ["estimators[1]", 'Did you mean "conflated-cjs"']),
        ("estimators.4.recovery", 2, ["estimators[4]", "recovery = 2", "from 0 to 1"]),
        ("estimators.4.label", "conflated-cjs", ["estimators[4].label", "is taken"]),
        ("estimators.9.law", "siler", ["from 1 to 4"]),
    ],
)
def test_a_fault_names_the_key_the_value_and_the_remedy(key, value, words):
    with pytest.raises(simlab.InputError) as fault:
        simlab.load_scenario("hunting", {key: value})
    assert [word for word in words if word not in str(fault.value)] == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"format = 2", "Upgrade simlab"),
        (b"[survey\n", "line 1"),
        (b"title = '\xe9'", "UTF-8"),
        (b"", "causes: this key is required"),
    ],
)
def test_a_bad_file_is_named(tmp_path, content, message):
    (tmp_path / "mine.toml").write_bytes(content)
    with pytest.raises(simlab.InputError, match=f"mine.toml.*{message}"):
        simlab.load_scenario(tmp_path / "mine.toml")


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_a_file_from_another_editor_is_the_same_scenario(tmp_path, encoding, newline):
    scenario = simlab.load_scenario("hunting")
    (tmp_path / "mine.toml").write_text(scenario.to_toml(), encoding=encoding, newline=newline)
    assert simlab.load_scenario(tmp_path / "mine.toml") == scenario


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(simlab.InputError, match='Did you mean "hunting"'):
        simlab.load_scenario("huntin")


def test_a_scenario_may_be_given_by_name_by_a_path_from_home_or_as_itself(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    scenario = simlab.load_scenario("hunting", {"survey.releases": 5})
    (tmp_path / "mine.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert simlab.load_scenario("~/mine.toml") == scenario
    assert simlab.load_scenario(simlab.load_scenario("hunting"), {"survey.releases": 5}) == scenario
    assert simlab.simulate("~/mine.toml").data == simlab.simulate(scenario).data


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: simlab.load_scenario(3), "source is 3. Give text"),
        (lambda _: simlab.load_scenario("hunting", "survey.detection=0.3"), "a dictionary"),
        (lambda scenario: scenario.replace(detection=0.3), "no argument detection"),
        (lambda scenario: scenario.schedule(start="a"), "Give a number"),
        (lambda scenario: scenario.schedule().hazard(), "Call it as hazard"),
        (lambda scenario: simlab.simulate(scenario, "one"), "seed = 'one'"),
    ],
)
def test_an_argument_of_the_wrong_type_is_explained(call, message):
    with pytest.raises(simlab.InputError, match=message):
        call(simlab.load_scenario("hunting"))

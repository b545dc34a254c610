"""From data to a verdict. Expected counts hold no chance, so the right answer is exact."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest

import simlab
from simlab.analysis.report.paragraph import methods
from simlab.testing import expected_data

START = pd.Timestamp("1990-01-01")
NATURAL = {"law": "gompertz", "young": [0.6, 0.25], "initial": 0.08, "rate": 0.2}
SURVEY = {"occasions": 11, "releases": 400, "detection": 0.6}


def world(changes=None):
    return simlab.load_scenario({"causes": {"natural": NATURAL}, "survey": SURVEY}, changes)


def analysed(changes=None, **options):
    return simlab.analyse(expected_data(world(changes)), **options)


@pytest.fixture(scope="module")
def plain():
    return analysed()


def test_the_young_are_set_apart_and_the_true_rate_is_found(plain):
    assert (plain.verdict, plain.from_age) == ("ageing", 2)
    assert plain.rate.estimate == pytest.approx(0.2, abs=1e-3)
    assert plain.doubling_time.estimate == pytest.approx(np.log(2) / 0.2, rel=0.01)
    assert plain.model["detection"] == "~ 1"
    assert (plain.shortcuts()["estimate"] < 0).all()


def test_the_interval_allows_for_the_choosing(plain):
    own = plain.fit.rate
    assert plain.rate.lower <= own.lower and plain.rate.upper >= own.upper
    assert plain.rate.se > own.se


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"detection.just_seen": 1.2}, "trap response"),
        ({"detection.age_slope": -0.15}, "Detection changes"),
        ({"detection.by_year": [0, 1, -1, 0, 1, -1, 0, 1, 0, -1, 0]}, "between years"),
        ({"survey.transients": 0.3, "survey.release_age": [0, 2, 4]}, "transients"),
        ({"causes.hunting": {"law": "constant", "level": 0.1, "recovery": 0.4}}, "hunting"),
    ],
)
def test_each_untidiness_is_found_and_does_not_bend_the_rate(changes, words):
    found = analysed(changes)
    assert words in " ".join(found.structure)
    assert found.rate.estimate == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    ("key", "value"),
    [("frailty.variance", 0.5), ("emigration.permanent", 0.04), ("marks.loss", 0.04)],
)
def test_knowing_a_threat_cures_it(key, value):
    found = analysed({key: value}, assume={key: value}, from_age=2)
    assert found.rate.estimate == pytest.approx(0.2, abs=2e-3)


def test_worn_marks_fake_ageing_unless_they_are_known():
    worn = {"causes.natural.rate": 0, "marks.wear": 0.02, "survey.releases": 1500}
    naive = analysed(worn, from_age=2)
    assert naive.verdict == "ageing"
    turning = naive.turning_points().set_index("key")["changes_at"]
    assert 0 < turning["marks.wear"] < 0.02 and np.isnan(turning["frailty.variance"])
    told = analysed(worn, from_age=2, assume={"marks.wear": 0.02})
    assert told.verdict != "ageing" and told.rate.estimate == pytest.approx(0, abs=2e-3)


def test_double_marks_show_their_own_wear():
    worn = {"causes.natural.rate": 0, "marks": {"wear": 0.03, "number": 2}, "survey.releases": 1500}
    found = analysed(worn, from_age=2)
    assert "The loss of marks changes with their age." in found.structure
    assert found.verdict != "ageing" and abs(found.rate.estimate) < found.rate.se / 4
    assert "marks.wear" not in set(found.turning_points()["key"])


def test_a_threat_is_the_refit_that_assuming_it_gives(plain):
    row = plain.threats().query("key == 'frailty.variance' and value == 0.5").iloc[0]
    assumed = analysed(assume={"frailty.variance": 0.5}, from_age=2)
    assert row["estimate"] == pytest.approx(assumed.rate.estimate, abs=1e-3)
    assert row["estimate"] > plain.rate.estimate + 0.02


def test_no_evidence_needs_enough_data_to_rule_out_strong_ageing():
    level = {"causes.natural.rate": 0}
    assert analysed(level | {"survey.releases": 4000}, from_age=2).verdict == "no-evidence"
    assert analysed(level | {"survey.releases": 100}, from_age=2).verdict == "cannot-tell"


def test_each_group_gets_its_own_rate():
    groups = {"f": {"share": 0.5}, "m": {"share": 0.5, "causes": {"natural": {"rate": 0.3}}}}
    rates = analysed({"groups": groups}, by="group", from_age=2).by_group()
    assert rates["estimate"].tolist() == pytest.approx([0.2, 0.3], abs=0.02)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (simlab.CaptureData([[1, 0, 1]], age=0), "Animals marked: 1."),
        (expected_data(world()).replace(age=np.nan), "no animal's age is known"),
        (expected_data(world({"survey.occasions": 3})), "too few animals are seen old"),
    ],
)
def test_data_that_cannot_tell_get_no_rate(data, words):
    found = simlab.analyse(data)
    assert found.verdict == "cannot-tell" and words in found.sentence
    assert np.isnan(found.rate.estimate) and found.threats().empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"assume": {"frailty.varience": 1}}, 'Did you mean "frailty.variance"'),
        ({"assume": {"marks.wear": 2}}, "marks.wear = 2: give a number from 0 to 0.99"),
        ({"by": "sex"}, 'no covariate "sex"'),
        ({"target": "cars"}, 'no cause "cars"'),
        ({"from_age": 40}, "give an age from 0 to 8"),
        ({"from_age": "2"}, "give one number, without quotes"),
    ],
)
def test_bad_options_name_their_remedy(options, message):
    with pytest.raises(simlab.InputError, match=message):
        analysed(**options)


def test_the_command_writes_a_report_whose_model_repeats_the_fit(cli, tmp_path):
    cause = "<b>shot</b>"
    hunted = {"causes.hunting": {"law": "constant", "level": 0.1, "recovery": 0.5}}
    data = simlab.simulate(world(hunted | {"survey.releases": 150})).data
    simlab.write(data.replace(causes=[cause]), "deer.csv")
    known = f"causes.{cause}.recovery"
    answer = cli("analyze", "deer.csv", "--out", "a/b", "--json", "--assume", f"{known}=0.5").json
    assert answer["verdict"] == "ageing" and answer["rate"]["lower"] < 0.2 < answer["rate"]["upper"]
    assert {"key", "value", "rate"} <= set(answer["threats"][0])

    folder = tmp_path / "a" / "b"
    again = cli("fit", "deer.csv", "--model", folder / "model.toml", "--json").json
    assert again["rate"]["estimate"] == pytest.approx(answer["rate"]["estimate"], abs=1e-6)
    assert answer["model"].items() <= tomllib.loads((folder / "model.toml").read_text()).items()
    assert simlab.load_scenario(folder / "twin.toml").rate == pytest.approx(
        answer["rate"]["estimate"], rel=0.01
    )
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<b>shot" not in page and "&lt;b&gt;shot" in page
    assert json.dumps("Observed / expected") in page and (folder / "threats.csv").exists()

    refused = cli("analyse", "deer.csv", "--out", "a/b")
    assert refused.status == 2 and "already holds report.html" in refused.err


def test_roe_deer_age_and_the_default_fit_owns_up(shared):
    deer = simlab.read(shared / "field/roe-deer.txt", dead={"2": "human"}, age=0)
    found = simlab.analyse(deer)
    assert found.verdict == "ageing" and 0.25 < found.rate.estimate < 0.5
    assert simlab.fit(deer, "cause-specific-hmm").misfit


def test_unknown_ages_are_imputed():
    changes = {"population.capacity": 300, "survey.occasions": 10, "survey.detection": 0.5}
    scenario = simlab.load_scenario("unknown-ages", changes)
    found = simlab.analyse(simlab.simulate(scenario).data, from_age=1)
    assert found.model["use"] == "bayes-imputation"
    assert found.rate.lower < scenario.rate < found.rate.upper
    assert "was not tried" in found.turning_points().set_index("key")["sentence"]["marks.wear"]
    assert "frailty" in (said := methods(found)[0]) and "wear" not in said


def test_exact_times_go_to_known_fate():
    lives = simlab.simulate(world({"survey.releases": 60, "survey.occasions": 5})).lives
    days = (lives[["birth", "death"]] * 365.25).map(lambda day: START + pd.Timedelta(days=day))
    table = pd.DataFrame({"birth": days["birth"], "entry": days["birth"], "exit": days["death"]})
    found = simlab.analyse(simlab.read(table.assign(fate="dead").reset_index(names="id")))
    assert found.model["use"] == "known-fate"
    assert found.rate.lower < 0.2 < found.rate.upper


def test_late_recruitment_and_skipping_are_found_and_have_a_twin():
    scenario = simlab.load_scenario("seabird", {"survey.occasions": 16})
    found = simlab.analyse(simlab.simulate(scenario).data, from_age=6)
    assert found.model["recruitment"] and found.model["skipping"]
    assert found.twin().rate == pytest.approx(found.rate.estimate, rel=0.01)


def test_states_are_used_when_the_data_have_them():
    scenario = simlab.load_scenario("dispersal", {"survey.occasions": 8, "survey.releases": 900})
    found = simlab.analyse(expected_data(scenario), from_age=1)
    assert found.model["use"] == "multistate-hmm" and "state" in found.model["detection"]
    assert found.rate.estimate == pytest.approx(scenario.rate, abs=2e-3)

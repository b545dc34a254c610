import io
import re
import shlex
import zipfile

import pytest

import simlab
from apps.course.setups import pack
from apps.explorer.own_data import stages
from apps.explorer.own_data.reading import merged
from apps.explorer.own_data.uploads import Upload
from apps.explorer.own_data.wording import as_a_question, for_a_page

SMALL = {"survey.occasions": 8, "survey.releases": 150, "causes.natural.rate": 0.6}
LOGBOOK = "ring,date,stage\nA,01/02/2001,Chick\nA,01/02/2002,Adult\nB,03/04/2001,Adult\n"


def opened(page, options=None, **files):
    named = tuple((name.replace("_", "."), text.encode()) for name, text in files.items())
    return page("data", state={"upload": Upload(named, options or {})})


def words_on(shown):
    return " ".join(re.sub("<.*?>", " ", one.proto.body) for one in shown.app.get("html"))


def step(shown, name):
    shown.set("segmented_control", "Step", name)
    assert "--" not in words_on(shown)
    return shown


@pytest.fixture(scope="module")
def histories():
    data = simlab.simulate(simlab.load_scenario("tidy", SMALL)).data
    return "".join(f"{''.join(map(str, row))} 1;\n" for row in data.sightings)


def test_an_upload_from_its_ages_to_its_report(page, histories, tmp_path, cli):
    (tmp_path / "deer.inp").write_text(histories)
    shown = opened(page, deer_inp=histories)
    assert "No animal's age is known" in shown.texts("wrong")[0] and shown.charts == 1
    shown.set("radio", "Age at marking", "one").click("Use these ages")
    assert "0 of unknown age" in shown.headline
    found = simlab.analyse(simlab.read("deer.inp", age=0))
    assert shown.click("Analyse").headline == found.sentence and shown.charts == 1
    assert f"is {found.rate.estimate:.3f} a year" in shown.texts("plain")[0]

    frail = found.threats().query("key == 'frailty.variance' and value == 0.5").iloc[0]
    step(shown, "threats").set("select_slider", "Frailty", "0.5")
    assert shown.headline.startswith("With frailty at 0.5, ageing is found.")
    assert f"is {frail['estimate']:.3f} a year" in shown.headline
    assert step(shown, "check").charts == 1 and step(shown, "compare").charts >= 2
    offered = [button.proto.label for button in step(shown, "twin").app.get("download_button")]
    assert offered == ["report.html", "model.toml", "twin.toml", "analysis.zip"]
    files = shown.app.session_state["inquiry"].report().files
    assert files["model.toml"] == found.model_toml()
    assert zipfile.ZipFile(io.BytesIO(stages.zipped(files))).namelist() == list(files)

    step(shown, "threats").app.button(key="know frailty.variance").click()
    known = shown.run().headline
    command = shlex.split(shown.click("Download").app.code[-1].value)
    assert command[:-2] == shlex.split(
        "simlab analyse deer.inp --age 0 --assume frailty.variance=0.5"
    )
    assert known != found.sentence and known.startswith("These animals age.")
    assert not shown.app.query_params
    assert shown.click("Close").headline.startswith("Do your animals age?")

    for query in ({}, {"view": "field", "runs": "1"}):
        said = page("explore", {"own": pack(found.twin()), **query}).headline
        assert "twin" in said and not re.search("true rate|truth", said)


def test_data_that_cannot_tell_get_no_rate_and_no_twin(page, histories):
    shown = opened(page, deer_inp=histories).click("Analyse")
    assert shown.headline.startswith("These data cannot tell, since no animal's age is known.")
    assert "give that with “Age at marking”" in shown.headline
    assert step(shown, "threats").headline.startswith("There is no threat to try.")
    assert "Open the twin" not in str([button.label for button in step(shown, "twin").app.button])


def test_one_animal_gets_an_honest_account_at_every_step(page):
    shown = opened(page, {"age": 0.0}, one_inp="10101 1;\n")
    assert step(shown, "verdict").headline.startswith("These data cannot tell. Animals marked: 1.")
    assert all(step(shown, name).headline for name in ("threats", "check", "compare", "twin"))


def test_a_code_is_settled_with_widgets_and_has_no_meaning_until_one_is_chosen(page):
    shown = opened(page, deer_inp="11020 1;\n01102 1;\n10110 1;\n")
    assert "what does code 2 mean" in shown.click("Settle").texts("problem")[0]
    assert "--" not in words_on(shown)
    shown.widget("selectbox", "Code 2 means").set_value("dead")
    shown.widget("text_input", "Code 2: its cause, or state").set_value("hunting")
    assert "Deaths: 2 hunting." in shown.click("Settle").headline
    assert shown.click("Undo “Reported dead”").texts("problem")


def test_ages_by_the_values_of_a_column(page):
    shown = opened(page, log_csv=LOGBOOK)
    shown.widget("selectbox", "Order in a date").set_value("day-first")
    assert "2 of unknown age" in shown.click("Settle").headline
    shown.set("radio", "Age at marking", "values")
    shown.widget("text_input", "Age of Chick").set_value("0")
    assert "1 of unknown age" in shown.click("Use these ages").headline
    assert "--" not in words_on(shown)


def test_several_files_are_joined(page):
    marking, seen = "ring,year\nA,2001\nB,2001\n", "ring,year\nA,2002\nA,2003\nB,2002\n"
    shown = opened(page, ringed_csv=marking, resightings_csv=seen)
    assert shown.headline.startswith("2 animals over 3 occasions")


@pytest.mark.parametrize(("text", "message"), [("", "empty"), ("\0\1\2\3" * 9, "notes.txt")])
def test_a_file_that_cannot_be_read_is_explained(page, text, message):
    assert message in opened(page, notes_txt=text).texts("problem")[0]


def test_a_code_that_is_answered_again_loses_its_first_meaning():
    options = {"dead": {"2": "shot"}, "missed": ["x"], "accept": ["distant-years"]}
    answers = {"missed": ["2"], "accept": ["no-resightings"], "groups": 0, "times": ""}
    assert merged(options, answers) == {
        "missed": ["x", "2"],
        "accept": ["distant-years", "no-resightings"],
        "groups": 0,
    }


@pytest.mark.parametrize(
    ("message", "on_a_page"),
    [
        ("Or --age 0 says so.", "Or “Age at marking: 0” says so."),
        ("Try --coding live-dead.", "Try “Coding of the histories: live-dead”."),
        ("Say --columns 'fate=Its end'.", "Say “Role of a column: fate is Its end”."),
        ("So --assume a.b=... helps.", "So “What you know: a.b” helps."),
        ("It does not fit. Use --c-hat 1.20.", "It does not fit."),
    ],
)
def test_a_flag_becomes_the_name_of_its_widget(message, on_a_page):
    assert for_a_page(message) == on_a_page


def test_a_question_loses_the_advice_that_its_form_replaces():
    message = "What is 2? Say --dead 2=CAUSE. It is on line 3. For sites, say --alive 1,2."
    assert (
        as_a_question(simlab.Unsettled(message, "dead", keys="2")) == "What is 2? It is on line 3."
    )

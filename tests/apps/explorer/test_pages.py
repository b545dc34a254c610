import io
import shlex
import zipfile
from importlib.metadata import entry_points

import pandas as pd
import pytest

import simlab
from apps.course.setups import Setup, built_in, pack, value_at
from apps.explorer import trials
from apps.explorer.widgets import show
from simlab.scenario.loading import built_in_scenarios

SMALL = {"survey.occasions": "10"}
ODD = "<b>*x*</b> ![](y)"
LOWEST = {"causes.hunting.level": "0", "causes.hunting.recovery": "0", "survey.detection": "0.05"}
HIGHEST = {"causes.hunting.level": "0.3", "causes.hunting.recovery": "1", "survey.detection": "1"}


def command_of(page):
    return shlex.split(page.click("Download").app.code[-1].value)[1:]


def test_the_first_page_follows_its_sliders(page):
    first = page("explore")
    assert first.headline.startswith("Ignoring the cause of death hides 54% of the ageing.")
    assert [s.label for s in first.app.slider] == [
        "Hunting",
        "Kills reported",
        "Detection",
        "Frailty",
    ]
    first.set("slider", "Kills reported", 0.8)
    assert "recovery known” finds the true rate" in first.headline
    assert "cause of death and frailty hides 70%" in first.set("slider", "Frailty", 0.5).headline
    assert first.set("slider", "Hunting", 0.0).headline.startswith("Ignoring frailty hides")
    assert "54%" in first.click("Reset").headline


@pytest.mark.parametrize("controls", ["Main", "Biology", "Survey"])
def test_the_explorer_at_the_ends_of_its_sliders(page, controls):
    for stop in page("explore", SMALL | {"controls": controls}).ends():
        assert stop.headline and stop.charts == 2


@pytest.mark.parametrize("view", ["animals", "causes", "parts", "field", "sweep", "lives"])
def test_every_view_with_all_sliders_at_one_end(page, view):
    for corner in (LOWEST, HIGHEST | {"frailty.variance": "2"}):
        shown = page("explore", SMALL | corner | {"view": view, "runs": "2"})
        assert shown.headline and (shown.charts or view == "animals")


@pytest.mark.parametrize("name", built_in_scenarios())
def test_every_scenario_opens_and_takes_hunting(page, name):
    first = built_in(name).estimators[0].name
    shown = page("explore", {"scenario": name, "use": first})
    assert shown.headline and shown.set("slider", "Hunting", 0.03).headline
    assert shown.app.query_params["causes.hunting.level"] in ("0.03", ["0.03"])
    assert shown.charts == 2


@pytest.mark.parametrize(
    ("name", "label"),
    [("emigration", "Leaving for a while"), ("unknown-ages", "Marked at birth")],
)
def test_the_main_sliders_lead_with_the_scenarios_own_subject(name, label):
    setup = Setup(built_in(name), name, {})
    first = setup.main_controls()[0]
    assert first.label.startswith(label) and setup.value(first) > 0
    assert value_at(setup.at({first.key: 0.35}), first.key) == 0.35


def test_a_method_that_was_told_the_wear_of_marks_is_still_told_it(page):
    shown = page("explore", {"scenario": "worn-marks"}).set("slider", "Wear of marks", 0.03)
    assert "“wear known” rightly finds no ageing" in shown.headline


def test_the_glossary_has_every_method(page):
    explained = " ".join(page("glossary").texts("glossary"))
    assert all(entry.name in explained for entry in entry_points(group="simlab.estimators"))


def test_a_field_study_that_contradicts_a_method_says_so(page):
    query = {"scenario": "bathtub", "use": "conflated-cjs", "view": "field", "runs": "1"}
    shown = page("explore", query)
    assert shown.texts("wrong")[0].startswith("These data contradict “One hazard”.")
    assert shown.charts == 3


def test_the_planner_at_the_ends_of_its_sliders(page):
    for goal in ("se", "power"):
        query = SMALL | {"goal": goal, "use": "HMM, recovery known"}
        planner = page("planner", query)
        assert planner.headline.startswith("Mark ")
        assert all(stop.headline for stop in planner.ends())


def test_field_studies_are_those_of_the_command(page, cli):
    shown = page(
        "explore", SMALL | {"view": "field", "seed": "7", "causes.hunting.recovery": "0.8"}
    )
    assert not shown.charts
    assert "In this study" in shown.click("Run one field study").headline
    shown.click("Run 10")
    summary = pd.DataFrame(cli(*command_of(shown), "--jobs", 0, "--json").json)
    assert f"{summary['coverage'].iloc[-1] * 11:.0f} of 11 studies" in shown.headline
    assert all(f"{mean:.3f}" in shown.texts("table")[0] for mean in summary["mean"])
    parts = page("explore", shown.app.query_params | {"view": "parts"})
    assert "from 11 field studies" in parts.texts("notes")[0]
    assert not shown.set("slider", "Hunting", 0.2).charts


def test_a_map_is_that_of_the_command(page, cli):
    query = {"view": "sweep", "across": "causes.hunting.recovery", "up": "frailty.variance"}
    shown = page("explore", SMALL | query | {"of": "HMM, recovery known"})
    table = pd.DataFrame(cli(*command_of(shown), "--json").json)
    assert len(table) == 36
    assert f"by −{-table['bias'].min():.3f}," in shown.headline
    told = table[(table.iloc[:, 0] > 0) & (table["frailty.variance"] == 0)]
    assert told["bias"].abs().max() < 1e-4


def test_a_scenario_of_ones_own_lives_in_the_address_and_its_text_stays_text(page):
    own = simlab.load_scenario("bathtub", {"estimators.1.label": ODD, "description": ODD})
    shown = page("explore", {"own": pack(own), "controls": "Methods"})
    assert shown.headline.startswith(f"“{ODD}” hides all the ageing")
    assert shown.texts("small") == [ODD]
    assert "life-table" in shown.set("checkbox", "Life table", True).app.query_params["use"]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"survey.detection": "7"}, "survey.detection = 7: must be less than or equal to 1"),
        ({"survey.detection": "lots"}, "give one number"),
        ({"survey.detecton": "0.3"}, 'Did you mean "detection"?'),
        ({"survey.releases": "1000000"}, "the explorer takes at most 300,000"),
        ({"survey.occasions": "800"}, "the explorer takes at most 80"),
        ({"view": "field", "runs": "100000"}, "from 0 to 500"),
        ({"seed": "-1"}, "give a whole number"),
        ({"use": "[]"}, "No estimator is chosen"),
        ({"use": "magic"}, 'There is no estimator "magic"'),
        ({"own": pack(built_in("hunting"))[:-20]}, "damaged"),
        ({"own": pack(built_in("hunting").replace({"title": "a" * 10**6}))}, "at most 20,000"),
        ({"scenario": str(built_in_scenarios()["hunting"])}, "There is no scenario"),
    ],
)
def test_a_bad_address_is_explained_and_can_be_left(page, query, message):
    shown = page("explore", query)
    assert message in shown.texts("problem")[0]
    assert shown.click("Reset").headline


def test_an_address_cannot_ask_for_a_sweep():
    assert not Setup(
        built_in("hunting"), None, {"title, sweep.title": ["a", "b"]} | {"title": ""}
    ).scenario.sweep


def test_a_failed_fit_is_explained(page):
    shown = page("explore", SMALL | {"use": "conflated-cjs", "estimators.1.detection": '"~ wing"'})
    assert shown.headline == "“One hazard” gives no answer here."
    assert "wing" in shown.texts("notes")[0]


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    changes = {"survey.occasions": 8, "sweep": {"survey.detection": [0.4, 0.8]}}
    scenario = simlab.load_scenario("hunting", changes)
    simlab.run_study(scenario, 3, estimators="conflated-cjs", jobs=0, out=folder / "one")
    return folder


def test_saved_studies_come_only_from_the_folder_that_was_named(page, studies):
    assert "None is open" in page("studies", {"study": str(studies / "one")}).headline
    shown = page("studies", {"study": "../elsewhere"}, studies=studies)
    assert "3 replicates at each point" in shown.headline and shown.charts == 1
    shown.set("selectbox", "Point of the sweep", "1").set("segmented_control", "View", "table")
    bias = simlab.load_study(studies / "one").summary()["bias"][1]
    assert f"{bias:.4f}" in shown.texts("table")[0]


def test_a_zipped_study_is_read_and_nothing_else_is_unpacked(studies, tmp_path):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path in studies.rglob("*.*"):
            archive.write(path, path.relative_to(studies))
        archive.writestr(f"one/{tmp_path / 'stray.parquet'}", "")
    view, _ = trials.saved(content.getvalue(), 0, None, 0)
    pd.testing.assert_frame_equal(
        view.tables["Summary"], simlab.load_study(studies / "one").summary()
    )
    assert not list(tmp_path.iterdir())
    with pytest.raises(simlab.InputError, match="no zip file"):
        trials.saved(content.getvalue()[:-40], 0, None, 0)


def test_a_table_downloads_with_its_text_inert():
    assert show._csv(pd.DataFrame({"=a": ["=1+1"], "b": [-1.5]})) == b"'=a,b\n'=1+1,-1.5\n"

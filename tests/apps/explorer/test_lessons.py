import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simlab
from apps.course import lesson
from apps.course.setups import LARGE_SAMPLE
from apps.course.views import panels

FILES = lesson.in_folder(lesson.BUILT_IN)
GUIDE = (Path(__file__).parents[3] / "docs" / "teaching.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", FILES)
def test_a_lesson_from_prediction_to_check_and_at_the_ends_of_its_sliders(page, name):
    own, shown = lesson.load(FILES[name]), page("lessons", {"lesson": name, "step": "explore"})
    assert shown.headline == own.question and shown.widget("button", "Reveal").disabled
    assert all(slider.disabled for slider in shown.app.slider)
    shown.set("radio", own.prediction.ask, own.prediction.answer).click("Reveal")
    assert shown.texts("right") and shown.headline != own.question
    assert all(stop.headline and stop.charts == 2 for stop in shown.ends())
    shown.click("Check yourself").set("radio", own.check.ask, own.check.answer % 2 + 1)
    assert shown.texts("wrong") and not shown.texts("right")
    assert shown.set("radio", own.check.ask, own.check.answer).texts("right")


def world(name, moved=None, revealed=True):
    own = lesson.load(FILES[name])
    return own.setup(own.stops(revealed=revealed) | (moved or {})).scenario


def limits(*arguments, **options):
    return simlab.bias(world(*arguments, **options), parts=False, animals=LARGE_SAMPLE)


def signs(*arguments, **options):
    """For each estimator: too low, right to half a percent, or too high."""
    errors = limits(*arguments, **options)["relative_bias"]
    return "".join("-0+"[int(np.sign(e) * (abs(e) > 0.005)) + 1] for e in errors.dropna())


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("not-seen", "00", "-0"),
        ("hunting", "00", "-0"),
        ("censoring", "0-0", "--0"),
        ("frailty", "00", "-0"),
        ("emigrants", "00", "-0"),
        ("which-curve", "00", "-0"),
    ],
)
def test_the_reveal_shows_what_the_lesson_says(name, before, after):
    assert (signs(name, revealed=False), signs(name)) == (before, after)


def said(name, moved=None):
    text = world(name, moved).to_toml()
    return panels.view(lesson.load(FILES[name]).show, text, text, 1)


def test_the_other_answers_hold():
    censored, conflated, _ = limits("censoring")["limit"]
    assert censored > conflated
    assert signs("censoring", {"causes.hunting.recovery": 1, "survey.detection": 0.1})[0] == "-"
    assert signs("emigrants", {"emigration.permanent": 0, "detection.sd": 2}) == "--"

    aged, unaged = limits("unknown-ages", revealed=False), limits("unknown-ages")
    assert (unaged["bias"].abs() > 3 * unaged["limit_mcse"]).tolist() == [True, False, False]
    assert unaged["se"].idxmin() == 0 and unaged["se"][1] > 2 * aged["se"][1]

    assert "with ageing from age 6" in said("which-curve").sentences[0]
    gaps = said("which-curve", {"survey.releases": 2}).tables["Ranking"].set_index("model")["delta"]
    assert gaps.filter(like="Gompertz").max() < 2

    assert "from about 45% to 100%" in said("what-data-cannot-tell").sentences[0]
    alone, banded = limits("what-data-cannot-tell")["se"]
    doubled = limits("what-data-cannot-tell", {"survey.releases": 400})["se"][0]
    assert banded < alone / 2 and doubled > alone * 2 / 3

    level, rising = (
        said("selection", {"causes.hunting.rate": rate}).tables["Force of selection"]
        for rate in (0, 0.1)
    )
    np.testing.assert_allclose(level["added"], level["alone"], rtol=1e-3)
    old = level["age"] >= 10
    assert (level["made_up"] < level["alone"])[old].all()
    assert (rising["added"] < rising["alone"])[old].all()


def test_the_answers_to_the_exercises(cli):
    """Every figure in bold must be one that the exercise's command gives, rounded."""
    exercises = re.findall(r"^\| \d \|.*\| `simlab (.*?)` \|(.*)\|$", GUIDE, re.MULTILINE)
    assert len(exercises) == 6
    for command, answer in exercises:
        table = pd.DataFrame(cli(*shlex.split(command), "--json").json)
        figures = table.filter(["limit", "se", "releases"]).to_numpy().ravel()
        stated = re.findall(r"\*\*([\d.,]+)\*\*", answer)
        assert stated
        for figure in stated:
            digits = len(figure.partition(".")[2])
            assert figure in {f"{value:,.{digits}f}" for value in figures}, (command, figures)


@pytest.fixture
def example():
    return re.search(r'```toml title="[\w-]+\.toml"\n(.*?)```', GUIDE, re.DOTALL)[1]


def test_a_teachers_lesson_joins_the_course(page, example, tmp_path):
    (tmp_path / "10-mine.toml").write_text(example, encoding="utf-8")
    shown = page("lessons", {"lesson": "mine", "guess": "3", "step": "explore"}, lessons=tmp_path)
    assert shown.app.selectbox[0].options[-1].startswith("10. ")
    assert shown.texts("right") and "hides" in shown.headline


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("answer = 3", "answer = 4", "prediction.answer = 4: give a number from 1 to 3"),
        ('"curves"', '"curve"', 'Did you mean "curves"?'),
        ("max = 0.3", "max = 3", "must be less than or equal to 1"),
        ('scenario = "hunting"', 'scenario = "secret.toml"', "There is no scenario"),
        ("format = 1", "format = 2", "Upgrade simlab"),
        ("story =", "tale =", "unknown key"),
    ],
)
def test_a_fault_in_a_lesson_stops_the_app_from_starting(cli, example, old, new, message):
    Path("mine.toml").write_text(example.replace(old, new), encoding="utf-8")
    done = cli("app", "--lessons", ".", "--no-browser")
    assert done.status == 2 and "mine.toml" in done.err and message in done.err

from pathlib import Path

import pytest

from apps.course import lesson

FILES = lesson.paths()


@pytest.mark.parametrize("name", FILES)
def test_a_lesson_from_prediction_to_check(page, name):
    own, shown = lesson.load(FILES[name]), page("lessons", {"lesson": name, "step": "explore"})
    assert shown.headline == own.question and shown.widget("button", "Reveal").disabled
    assert all(slider.disabled for slider in (*shown.app.slider, *shown.app.select_slider))
    shown.set("radio", own.prediction.ask, own.prediction.answer).click("Reveal")
    assert shown.texts("right") and shown.headline != own.question and shown.charts
    wrong = own.check.answer % 2 + 1
    shown.click("Check yourself").set("radio", own.check.ask, wrong)
    assert shown.texts("wrong") == [f"Not quite. {own.check.hint(wrong)}"]
    assert shown.set("radio", own.check.ask, own.check.answer).texts("right")


def test_the_answer_leaves_the_page_when_the_sliders_make_it_false(page):
    shown = page("lessons", {"lesson": "selection", "guess": "1", "step": "explore"})
    assert "cancel exactly" in shown.texts("plain")[0] and "Williams" in shown.texts("wrong")[0]
    shown.set("slider", "How fast they rise with age", 0.2)
    assert "weaker" in shown.headline and not shown.texts("wrong")
    assert "cancel exactly" not in shown.texts("plain")[0]
    assert "unchanged" in shown.click("Put the sliders back").headline


def test_a_released_address_between_the_stops_of_a_slider_still_opens(page):
    query = {"lesson": "which-curve", "guess": "3", "step": "explore", "survey.releases": "14"}
    shown = page("lessons", query)
    assert shown.headline and shown.app.select_slider[0].value == 14
    assert (
        "picks the wrong curve" in shown.set("select_slider", "Animals marked a year", 2).headline
    )


def test_a_teachers_lesson_of_format_1_joins_the_course(page, tmp_path):
    released = Path(__file__).parents[2] / "stored" / "format-1" / "lessons" / "10-leaving.toml"
    (tmp_path / "10-mine.toml").write_bytes(released.read_bytes())
    shown = page("lessons", {"lesson": "mine", "guess": "3", "step": "explore"}, lessons=tmp_path)
    assert shown.app.selectbox[0].options[-1].startswith(f"{len(FILES) + 1}. ")
    assert shown.texts("right") and "hides" in shown.headline

"""The format of a lesson file."""

from pathlib import Path

import pytest

from apps.course import facts, lesson
from apps.course.site import positions
from apps.course.views import panels
from apps.course.views.stage import View
from simlab import InputError

RELEASED = lesson.in_folder(Path(__file__).parents[2] / "stored" / "format-1" / "lessons")


@pytest.mark.parametrize("name", RELEASED)
def test_a_lesson_of_format_1_opens_whole(name):
    own, text = lesson.load(RELEASED[name]), RELEASED[name].read_text(encoding="utf-8")
    assert all(words in text for words in (own.title, own.check.ask, *own.prediction.choices))
    moved = own.stops(revealed=True)
    view = panels.view(*own.panels_at(moved))
    assert len(view.pictures) == 2
    assert own.read(view, moved) == (view.sentences[:2], True)
    assert not own.read(view, own.stops(revealed=False)).as_predicted


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("answer = 3", "answer = 4", "prediction.answer = 4: give a number from 1 to 3"),
        ('"curves"', '"curve"', 'Did you mean "curves"?'),
        ("max = 0.3", "max = 3", "must be less than or equal to 1"),
        ('scenario = "hunting"', 'scenario = "secret.toml"', "There is no scenario"),
        ("format = 1", "format = 2", "Upgrade simlab"),
        ("story =", "tale =", "unknown key"),
        ("hints.2 =", "hints.3 =", "a hint is for a wrong choice. Those are numbered 1, 2"),
        ('"side.1 < 0"', '"print(1)"', "compare two facts or numbers"),
        ("{hidden.1:%}", "{hidden.1!r:>9}", "write a gap as"),
        ("step = 0.01", "values = [0, 0.1]", "or min, max and step, but not both"),
        ("step = 0.01", "values = [0.1, 0]", "in rising order"),
    ],
)
def test_a_fault_in_a_lesson_stops_the_app_from_starting(cli, example, old, new, message):
    assert old in example
    Path("mine.toml").write_text(example.replace(old, new), encoding="utf-8")
    done = cli("app", "--lessons", ".", "--no-browser")
    assert done.status == 2 and "mine.toml" in done.err and message in done.err


def test_figures_are_written_as_asked_and_never_rounded_to_all_or_nothing():
    known = {"a": -0.0004, "b": 0.9996, "c": 1234.5, "d": 0.003}
    assert facts.fill("{a} {b:%} {c:0} {d:%} {b:1}", known) == "0.000 over 99% 1,234 under 1% 1.0"


def test_a_finding_about_a_figure_that_does_not_exist_is_passed_over(example):
    own, nothing = lesson.parse(example, "mine"), float("nan")
    moved = own.stops(revealed=True)
    for side, hidden, said in [(-1, 0.5, "50%"), (-1, nothing, "panel"), (nothing, 0.5, "panel")]:
        view = View(["The panel's own."], facts={"side.1": side, "hidden.1": hidden})
        assert said in own.read(view, moved).sentences[0]
    with pytest.raises(InputError, match=r'no fact "side\.1"'):
        own.read(View(), moved)


def test_sliders_with_too_many_stops_are_thinned_but_keep_their_ends_and_the_reveal(example):
    fine = example.replace("step = 0.01", "step = 1e-9").replace("reveal = 0.1", "reveal = 0.12345")
    (stops,) = positions.stops(lesson.parse(fine, "mine"))
    assert len(stops) <= positions.MOST_POSITIONS + 2 and {0, 0.12345, 0.3} <= set(stops)

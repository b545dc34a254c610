from pathlib import Path

import pytest

from apps.course import lesson

RELEASED = lesson.in_folder(Path(__file__).parents[2] / "stored" / "format-1" / "lessons")


@pytest.mark.parametrize("name", RELEASED)
def test_a_lesson_of_format_1_opens_whole(name):
    own, text = lesson.load(RELEASED[name]), RELEASED[name].read_text(encoding="utf-8")
    assert all(words in text for words in (own.title, own.check.ask, *own.prediction.choices))
    assert own.setup(own.stops(revealed=True)).scenario.estimators

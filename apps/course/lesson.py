"""Lessons are data: TOML files of text, a scenario and a few sliders. Loading runs no code."""

import re
from collections.abc import Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from apps.course.setups import MOST_TEXT, Control, Setup, built_in, checked
from apps.course.views.panels import PANELS
from simlab import InputError, Scenario
from simlab.support.errors import suggest
from simlab.support.settings import (
    FORMAT,
    BadKey,
    Number,
    Settings,
    Whole,
    parse_toml,
    read_text,
    validate,
)

BUILT_IN = Path(__file__).with_name("lessons")


class Slider(Control):
    """It stands at `start` until the student has predicted, and then jumps to `reveal`."""

    start: Number
    reveal: Number | None = None

    @model_validator(mode="after")
    def _check_stops(self) -> Self:
        for key in ("start", "reveal"):
            if (value := getattr(self, key)) is not None and not self.min <= value <= self.max:
                raise BadKey(key, value, f"must be from {self.min:g} to {self.max:g}.")
        return self


class Question(Settings):
    """`answer` counts from 1. `why` is shown once the student has answered."""

    ask: str
    choices: Annotated[tuple[str, ...], Field(min_length=2, max_length=6)]
    answer: Whole
    why: str

    @model_validator(mode="after")
    def _check_answer(self) -> Self:
        if not 1 <= self.answer <= len(self.choices):
            raise BadKey("answer", self.answer, f"give a number from 1 to {len(self.choices)}.")
        return self


class Lesson(Settings):
    format: Annotated[Whole, Field(ge=FORMAT, le=FORMAT)] = FORMAT
    title: str
    question: str
    story: str
    scenario: Any
    changes: dict[str, Any] = Field(default_factory=dict, alias="set")
    show: Annotated[tuple[str, ...], Field(min_length=1, max_length=4)] = ("curves", "rates")
    sliders: Annotated[tuple[Slider, ...], Field(min_length=1, max_length=3)]
    prediction: Question
    check: Question

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for panel in self.show:
            if panel not in PANELS:
                raise BadKey("show", panel, f"unknown panel. {suggest(panel, PANELS)}")
        if not isinstance(self.scenario, str | dict):
            raise BadKey("scenario", self.scenario, "give a built-in name, or a scenario's table.")
        if len({slider.key for slider in self.sliders}) < len(self.sliders):
            raise BadKey("sliders", None, "two have the same key. Give each its own.")
        return self

    @cached_property
    def home(self) -> Scenario:
        named = isinstance(self.scenario, str)
        return checked(built_in(self.scenario).to_dict() if named else self.scenario, self.changes)

    def stops(self, *, revealed: bool) -> dict[str, float]:
        return {
            s.key: s.number(s.reveal if revealed and s.reveal is not None else s.start)
            for s in self.sliders
        }

    def setup(self, moved: Mapping[str, Any]) -> Setup:
        return Setup(self.home, None, moved, [entry.name for entry in self.home.estimators] or None)


def parse(text: str, place: str) -> Lesson:
    """The lesson, once its scenario has been found possible at both ends of every slider."""
    if len(text) > MOST_TEXT:
        raise InputError(f"{place}: a lesson has at most {MOST_TEXT:,} characters. Shorten it.")
    lesson = validate(Lesson, parse_toml(text, place), place)
    setup = None
    try:
        for slider in lesson.sliders:
            setup = setup or lesson.setup(lesson.stops(revealed=True))
            for end in (slider.min, slider.max):
                setup.at({slider.key: slider.number(end)})
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return lesson


def in_folder(folder: Path) -> dict[str, Path]:
    """Lesson files in the order of their names, by name less any leading number."""
    return {re.sub(r"^\d+-", "", path.stem): path for path in sorted(folder.glob("[!.]*.toml"))}


def load(path: Path) -> Lesson:
    """Read afresh each time, so that a teacher sees an edit on reloading the page."""
    return _parsed(read_text(path), path.name)


_parsed = lru_cache(maxsize=64)(parse)

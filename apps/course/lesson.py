"""Lessons are data: TOML files of text, a scenario and a few sliders. Loading runs no code."""

import re
from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from apps.course import facts
from apps.course.setups import MOST_TEXT, Control, Setup, built_in, checked
from apps.course.views.panels import OF_METHODS, PANELS
from apps.course.views.stage import View
from simlab import InputError, Scenario
from simlab.scenario.sweep import keys_of
from simlab.support.errors import suggest
from simlab.support.safe_files import as_path
from simlab.support.settings import (
    FORMAT,
    BadKey,
    Number,
    OneOrMore,
    Settings,
    Whole,
    is_number,
    parse_toml,
    read_text,
    validate,
)

BUILT_IN = Path(__file__).with_name("lessons")

Conditions = Annotated[tuple[Annotated[str, AfterValidator(facts.check_condition)], ...], OneOrMore]
Sentence = Annotated[str, AfterValidator(facts.check_sentence)]


class Slider(Control):
    """It stands at `start` until the student has predicted, and then jumps to `reveal`.

    A list of `values` takes the place of `min`, `max` and `step`, for stops at unequal steps.
    """

    start: Number
    reveal: Number | None = None
    values: tuple[Number, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _range_of_values(cls, given: Any) -> Any:
        values = given.get("values") if isinstance(given, dict) else None
        if values is None:
            return given
        numbers = isinstance(values, list) and len(values) > 1 and all(map(is_number, values))
        if not (numbers and all(a < b for a, b in pairwise(values))):
            raise BadKey("values", values, "give two numbers or more, in rising order.")
        if {"min", "max", "step"} & set(given):
            raise BadKey("values", values, "give these, or min, max and step, but not both.")
        step = min(b - a for a, b in pairwise(values))
        return given | {"min": values[0], "max": values[-1], "step": step}

    @model_validator(mode="after")
    def _check_stops(self) -> Self:
        for key in ("start", "reveal"):
            if (value := getattr(self, key)) is not None and not self.min <= value <= self.max:
                raise BadKey(key, value, f"must be from {self.min:g} to {self.max:g}.")
        return self

    @property
    def size(self) -> int:
        """How many stops it has."""
        return len(self.values) or int((self.max - self.min) / self.step + 1e-9) + 1

    def stops(self, most: int | None = None) -> list[float]:
        """Its stops, or an even spread of `most` of them. `start` and `reveal` are always stops."""
        count = min(self.size, most or self.size)
        places = {round(n * (self.size - 1) / (count - 1)) for n in range(count)}
        values = [self.values[n] if self.values else self.min + n * self.step for n in places]
        given = [value for value in (self.start, self.reveal) if value is not None]
        return sorted({self.number(value) for value in (*values, *given)})


class Question(Settings):
    """`answer` counts from 1, and `why` explains it. `hints` meet wrong choices, by number."""

    ask: str
    choices: Annotated[tuple[str, ...], Field(min_length=2, max_length=6)]
    answer: Whole
    why: str
    hints: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_answer(self) -> Self:
        if not 1 <= self.answer <= len(self.choices):
            raise BadKey("answer", self.answer, f"give a number from 1 to {len(self.choices)}.")
        wrong = [str(n) for n in range(1, len(self.choices) + 1) if n != self.answer]
        for number in set(self.hints) - set(wrong):
            remedy = f"a hint is for a wrong choice. Those are numbered {', '.join(wrong)}."
            raise BadKey(f"hints.{number}", None, remedy)
        return self

    def hint(self, choice: int) -> str:
        return self.hints.get(str(choice), "")


class Prediction(Question):
    """Its answer is shown where `holds` is true; without that, only at the sliders' `reveal`."""

    holds: Conditions = ()


class Finding(Settings):
    """What the page says wherever all the conditions under `when` are true."""

    when: Conditions = ()
    headline: Sentence
    text: Sentence = ""


class Reading(NamedTuple):
    """What a lesson says at one position of its sliders.

    Attributes:
        sentences: The headline, and the line beneath it.
        as_predicted: Whether the prediction's answer and its reasons are true here.
    """

    sentences: list[str]
    as_predicted: bool


class Lesson(Settings):
    format: Annotated[Whole, Field(ge=FORMAT, le=FORMAT)] = FORMAT
    title: str
    question: str
    story: str
    part: str = ""
    point: str = ""
    scenario: Any
    changes: dict[str, Any] = Field(default_factory=dict, alias="set")
    show: Annotated[tuple[str, ...], Field(min_length=1, max_length=4)] = ("curves", "rates")
    sliders: Annotated[tuple[Slider, ...], Field(min_length=1, max_length=3)]
    prediction: Prediction
    findings: tuple[Finding, ...] = ()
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

    @property
    def compares(self) -> bool:
        """Whether it shows what any method finds."""
        return bool(set(self.show) & set(OF_METHODS))

    def stops(self, *, revealed: bool) -> dict[str, float]:
        return {
            s.key: s.number(s.reveal if revealed and s.reveal is not None else s.start)
            for s in self.sliders
        }

    def setup(self, moved: Mapping[str, Any]) -> Setup:
        return Setup(self.home, None, moved, [entry.name for entry in self.home.estimators] or None)

    def panels_at(self, moved: Mapping[str, Any], seed: int = 1) -> tuple[Any, ...]:
        """The arguments of `panels.view`, with the sliders here. The axes are the reveal's."""
        setup = self.setup(moved)
        home = setup.at(self.stops(revealed=True))
        return self.show, setup.scenario.to_toml(), home.to_toml(), seed

    def read(self, view: View, moved: Mapping[str, float]) -> Reading:
        """The first finding that is true of a view, or else the sentences of its panels."""
        known = view.facts | {key: value for keys, value in moved.items() for key in keys_of(keys)}
        try:
            said = [
                (
                    facts.hold(one.when, known),
                    [facts.fill(s, known) for s in (one.headline, one.text)],
                )
                for one in self.findings
            ]
            holds = facts.hold(self.prediction.holds, known)
        except InputError as error:
            raise InputError(f'The lesson "{self.title}": {error}') from None
        true = ([*filter(None, lines)] for holds, lines in said if holds and None not in lines)
        sentences = next(true, view.sentences[:2] or [self.question])
        revealed = moved == self.stops(revealed=True)
        return Reading(sentences, holds if self.prediction.holds else revealed)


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


def paths(own: Path | None = None) -> dict[str, Path]:
    """The course: the built-in lessons, then a teacher's `own`, which may replace some."""
    return in_folder(BUILT_IN) | (in_folder(own) if own else {})


def own_folder(given: Path) -> Path:
    """The folder of `--lessons`. A fault in it is found now, before any class meets it."""
    folder = as_path(given)
    if not folder.is_dir():
        raise InputError(f"--lessons {given}: there is no such folder. Check its name.")
    if not (found := in_folder(folder)):
        raise InputError(f"--lessons {given}: it holds no .toml file. Check its name.")
    for path in found.values():
        load(path)
    return folder


def load(path: Path) -> Lesson:
    """Read afresh each time, so that a teacher sees an edit on reloading the page."""
    return _parsed(read_text(path), path.name)


_parsed = lru_cache(maxsize=64)(parse)

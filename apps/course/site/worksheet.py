"""The lessons on paper: a sheet for each, and the teacher's key to them."""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

from apps.course import web
from apps.course.lesson import Lesson, Question
from apps.course.site.positions import Position
from simlab.charts.saving import render

_LETTERS = "ABCDEF"
_TRIALS = 3


@dataclass(frozen=True)
class Chapter:
    """A lesson, with what it shows before the prediction and after it."""

    number: int
    lesson: Lesson
    start: Position
    reveal: Position

    @property
    def heading(self) -> str:
        return f"<h2>{self.number}. {escape(self.lesson.title)}</h2>"


def worksheet(chapters: Sequence[Chapter]) -> str:
    opening = (
        "<p>Name: <span class=blank></span></p><p>Predict on paper before you press Reveal.</p>"
    )
    return _page("Worksheet", opening + "".join(map(_sheet, chapters)))


def key(chapters: Sequence[Chapter]) -> str:
    opening = "<p>Under each answer is what to say to a student who chose another.</p>"
    return _page("Key to the worksheet", opening + "".join(map(_answers, chapters)))


def _sheet(chapter: Chapter) -> str:
    lesson = chapter.lesson
    columns = [*(slider.label for slider in lesson.sliders), "What the charts show"]
    headings = "".join(f"<th>{escape(column)}</th>" for column in columns)
    rows = f"<tr>{'<td></td>' * len(columns)}</tr>" * _TRIALS
    return (
        f"<section class=sheet>{chapter.heading}<p class=question>{escape(lesson.question)}</p>"
        f"{_paragraphs(lesson.story)}{_figures(chapter.start)}"
        f"<h3>Predict</h3>{_choices(lesson.prediction)}"
        "<p>Sketch on a chart what you expect. Your reason:</p><div class=lines></div>"
        f"<h3>Reveal, and try other settings</h3><table><tr>{headings}</tr>{rows}</table>"
        f"<h3>Check</h3>{_choices(lesson.check)}"
        "<p>The point of this lesson, in one sentence:</p><div class=lines></div></section>"
    )


def _answers(chapter: Chapter) -> str:
    lesson, revealed = chapter.lesson, chapter.lesson.stops(revealed=True)
    setting = "; ".join(f"{slider.label} at {revealed[slider.key]:g}" for slider in lesson.sliders)
    return (
        f"<section class=sheet>{chapter.heading}<p class=question>{escape(lesson.point)}</p>"
        f"<h3>Prediction</h3>{_answer(lesson.prediction)}"
        f"<h3>What the reveal shows</h3><p>{escape(setting)}. "
        f"{escape(' '.join(chapter.reveal['sentences']))}</p>{_figures(chapter.reveal)}"
        f"<h3>Check</h3>{_answer(lesson.check)}</section>"
    )


def _choices(question: Question) -> str:
    items = "".join(f"<li>{escape(choice)}</li>" for choice in question.choices)
    return f"<p>{escape(question.ask)}</p><ol type=A class=choices>{items}</ol>"


def _answer(question: Question) -> str:
    def choice(number: int) -> str:
        return f"{_LETTERS[number - 1]}. {escape(question.choices[number - 1])}."

    hints = "".join(
        f"<li><i>{choice(int(number))}</i> {escape(hint)}</li>"
        for number, hint in sorted(question.hints.items())
    )
    return (
        f"<p>{escape(question.ask)} <b>{choice(question.answer)}</b></p>"
        f"{_paragraphs(question.why)}<ul>{hints}</ul>"
    )


def _paragraphs(text: str) -> str:
    return "".join(f"<p>{escape(part)}</p>" for part in text.strip().split("\n\n"))


def _figures(position: Position) -> str:
    figures = []
    for picture in position["pictures"][:2]:
        rows = pd.DataFrame(picture["columns"], dtype=object).to_dict("records")
        spec = json.loads(picture["spec"]) | {"data": {"values": rows}}
        image, title = base64.b64encode(render(spec, "svg")).decode(), escape(picture["title"])
        figures.append(
            f'<figure><figcaption>{title}</figcaption><img alt="Chart: {title}" '
            f'src="data:image/svg+xml;base64,{image}"></figure>'
        )
    return f"<div class=figures>{''.join(figures)}</div>"


def _page(title: str, body: str) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title} · simlab</title><style>{web.read('print.css')}</style></head>\n"
        f"<body><main><h1>Measuring ageing in the wild: {title.lower()}</h1>{body}</main>"
        "</body></html>\n"
    )

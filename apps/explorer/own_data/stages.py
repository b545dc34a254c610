"""An upload's analysis in three stages, so that the verdict need not wait for the report.

This runs in a worker. Each stage hands the analysis on to the next as bytes, since any worker may
get that one.
"""

import io
import pickle
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

import simlab
from apps.course.views.stage import Picture, View
from apps.course.views.words import figure
from apps.explorer.own_data.uploads import Upload
from simlab import Analysis, InputError
from simlab.analysis.report import folder, page

_ROW, _PANEL = 52, 255
"""In pixels: the height of a rate with its label, and the width of a panel of counts."""
_TITLES = {
    "by_age": "By the age from which the slope runs",
    "by_group": "By group",
    "models": "Other reasonable models",
    "shortcuts": "The usual shortcuts",
    "counts": "Observed against expected counts",
}


@dataclass(frozen=True)
class Answer:
    """
    Attributes:
        rate: Its estimate, lower and upper limit; None if the data give no rate.
        structure: What the chosen model allows for.
    """

    view: View
    verdict: str
    rate: tuple[float, float, float] | None
    structure: tuple[str, ...]


@dataclass(frozen=True)
class Threats:
    """`Analysis.threats()` and `Analysis.turning_points()`."""

    refits: pd.DataFrame
    turning_points: pd.DataFrame


@dataclass(frozen=True)
class Report:
    """
    Attributes:
        pictures, tables: By their names in the report.
        files: What `simlab analyse --out` writes.
        twin: Its TOML, if it is one to experiment on.
        of_twin: How far the twin is like its source, or why there is none.
    """

    pictures: dict[str, Picture]
    tables: dict[str, pd.DataFrame]
    files: dict[str, str] = field(repr=False)
    twin: str | None
    of_twin: str


def answer(upload: Upload, question: Mapping[str, Any]) -> tuple[Answer, bytes]:
    """`question` holds arguments of `simlab.analyse`."""
    found = simlab.analyse(upload.read(), **question)
    first, *rest = re.split(r"(?<=[.:]) ", found.sentence, maxsplit=1)
    sentences = [first.rstrip(".:") + ".", *(text[0].upper() + text[1:] for text in rest)]
    view = View(sentences, notes=list(found.warnings))
    if found.fit and len(found.points()):
        view.pictures.append(Picture.of("", page.mortality(found)))
        view.tables["Points"] = found.points()
    rate = found.rate
    figures = (rate.estimate, rate.lower, rate.upper) if np.isfinite(rate.estimate) else None
    if figures and found.verdict != "cannot-tell":
        view.sentences.append(f"From age {found.from_age:.3g}, {rate_in_words(*figures)}")
    return Answer(view, found.verdict, figures, found.structure), _packed(found)


def rate_in_words(estimate: float, lower: float, upper: float) -> str:
    limits = f"{figure(lower)} to {figure(upper)}"
    return f"the rate of ageing is {figure(estimate)} a year (95% interval {limits})."


def threats(analysis: bytes) -> tuple[Threats, bytes]:
    found = _unpacked(analysis)
    return Threats(found.threats(), found.turning_points()), _packed(found)


def report(analysis: bytes, title: str) -> tuple[Report, bytes]:
    found = _unpacked(analysis)
    pictures = {
        name: Picture.of(_TITLES[name], _for_a_screen(name, chart))
        for name, chart in found.charts().items()
        if name in _TITLES
    }
    return Report(pictures, found.tables(), folder.files(found, title), *_twin(found)), b""


def tests_of_fit(upload: Upload) -> View:
    result = simlab.gof(upload.read())
    tables = {"Tests": result.table(), "Tests by occasion": result.components}
    return View(list(result.advice), [], tables, list(result.notes))


def zipped(files: Mapping[str, str]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def _twin(found: Analysis) -> tuple[str | None, str]:
    if np.isnan(found.rate.estimate):
        return None, "These data give no rate of ageing, so a twin's rate would be arbitrary."
    try:
        twin = found.twin()
    except InputError as reason:
        return None, f"These data have no twin. {reason}"
    return twin.to_toml(), f"{twin.source} {twin.description}"


def _for_a_screen(name: str, chart: Any) -> Any:
    """Panels are narrowed to fit a projector. Labels go above their rows, to fit a phone."""
    if name == "counts":
        chart.spec.width = _PANEL
        return chart
    above = {"labelAlign": "left", "labelPadding": 0, "labelOffset": -17, "labelFontSize": 14}
    return chart.configure_axisY(**above).properties(height=_ROW * len(chart.layer[-1].data))


def _packed(found: Analysis) -> bytes:
    return zlib.compress(cloudpickle.dumps(found), 1)


def _unpacked(analysis: bytes) -> Analysis:
    return pickle.loads(zlib.decompress(analysis))

"""A mystery population: clues that come from its data alone, and then the truth.

All of it follows from one secret seed. This runs in a worker.
"""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np

import simlab
from apps.classroom import truths
from apps.course.views import panels
from apps.course.views.stage import Picture, View
from apps.course.views.words import figure
from simlab import CaptureData, Fit
from simlab.charts.mortality import mortality_chart
from simlab.data.summary import summarise
from simlab.files.layouts import native

MOST_RATE = 0.3
_RATES = (0.06, 0.24)
_WORLD = {
    "causes": {"natural": {"law": "gompertz", "initial": 0.05, "rate": 0.15}},
    "survey": {"occasions": 20, "releases": 300, "release_age": [0, 0, 1, 2, 3], "detection": 0.5},
    "estimators": [{"use": "conflated-cjs"}],
}
_SURPRISING = 0.01


@dataclass(frozen=True)
class Suspect:
    """What may be going on: its `changes` to a tidy world, and the `sign` that gives it away."""

    name: str
    changes: dict[str, Any]
    sign: str


SUSPECTS = {
    "nothing": Suspect(
        "Nothing: the usual model is right",
        {},
        "The points follow the line, no deaths are reported, and neither test finds much.",
    ),
    "hunting": Suspect(
        "Hunters take animals of every age",
        {"causes.hunting": {"law": "constant", "level": 0.1, "recovery": 0.15}},
        "Deaths are reported. The points still follow a line, but it is too flat.",
    ),
    "young": Suspect(
        "Many die in their first year",
        {"causes.natural.young": [0.5]},
        "The point at age 0 stands far above the rest, and those marked older come back well.",
    ),
    "transients": Suspect(
        "Some newly marked animals are only passing through",
        {"survey.transients": 0.3},
        "Newly marked animals are seen again less often than others of the same age.",
    ),
    "trap response": Suspect(
        "Animals that were just seen are easier to see again",
        {"detection.just_seen": 1.5},
        "Animals seen on one occasion are seen on the next more often than those that were missed.",
    ),
}


@dataclass(frozen=True)
class Solution:
    """`usual` is the rate that the usual model found."""

    suspect: str
    rate: float
    usual: float
    view: View


def clues(seed: int) -> View:
    return _clues_in(_hidden(seed)[1].data)


def data_file(seed: int) -> bytes:
    data, out = _hidden(seed)[1].data, io.StringIO()
    native.write(data.replace(causes=["reported" for _ in data.causes]), out)
    return out.getvalue().encode()


def solution(seed: int) -> Solution:
    suspect, truth = _hidden(seed)
    text = truth.scenario.to_toml()
    view = panels.view(("cohort", "verdict"), text, text, 1)
    return Solution(suspect, truth.scenario.rate, _usual(truth.data).rate.estimate, view)


def _hidden(seed: int) -> tuple[str, truths.Truth]:
    chance = np.random.default_rng(seed)
    suspect = list(SUSPECTS)[chance.integers(len(SUSPECTS))]
    world = simlab.load_scenario(_WORLD, SUSPECTS[suspect].changes)
    return suspect, truths.draw(world, {truths.rate_key(world): _RATES}, chance)


def _usual(data: CaptureData) -> Fit:
    return simlab.fit(data, "conflated-cjs")


def _clues_in(data: CaptureData) -> View:
    """It is given the data and nothing else, so it cannot give the truth away."""
    fit, tests = _usual(data), simlab.gof(data).table().set_index("test")
    curve = fit.curves("hazard", np.arange(0.5, 20)).assign(
        estimator="The usual model (conflated-cjs)", group=""
    )
    chart = mortality_chart(curve, points=fit.points(), ages=(0, 20), values=(0.02, 3), height=280)
    notes = [
        f"{data.animals:,.0f} animals were marked at ages 0 to 3, and "
        f"{summarise(data).counts['recoveries']:,.0f} were reported dead.",
        f"The usual model puts the rate of ageing at {figure(fit.rate.estimate)}.",
        _test(tests.loc["3.SR"], "Newly marked animals are seen again {} others of their age"),
        _test(tests.loc["2.CT"], "Animals just seen are seen next time {} those just missed"),
    ]
    title = "Mortality by age: points with no law assumed, and the usual model's line"
    return View([], [Picture.of(title, chart)], notes=notes)


def _test(row: Any, sentence: str) -> str:
    found = "less often than" if row["z"] > 0 else "more often than"
    found = found if row["z_p"] < _SURPRISING else "about as often as"
    return f"{sentence.format(found)} (test {row.name}, z = {row['z']:.1f}).".replace("= -", "= −")

"""The lessons as a Jupyter notebook, for those who want the Python behind the sliders."""

import json
import re
from collections.abc import Sequence
from pprint import pformat
from typing import Any

from apps.course.lesson import Lesson

_OPENING = """\
# Measuring ageing in the wild, in Python

Each section builds the world of one lesson, as it stands after the reveal. Change the numbers
under `sliders`, and run its cells again. You need `simlab` installed."""
_IMPORTS = """\
import numpy as np
import pandas as pd

import simlab
from simlab.testing import expected_data"""

_TRUTH = """\
# The true hazard of the population, by cause, on a log axis.
ages = np.arange(0.5, 20)
simlab.mortality_chart(world.schedule(population=True).curves("hazard", ages))"""
_LIMITS = """\
# What each method would find with endless data, and its standard error in one survey.
simlab.bias(world, parts=False, animals=20_000)[["estimator", "truth", "limit", "se"]]"""
_ONE_STUDY = """\
# One simulated field study, and the first method's fit to it.
data = simlab.simulate(world, seed=1).data
method = world.estimators[0]
simlab.fit(data, method.use, **method.options)"""
_BY_PANEL = {
    "hazard": _TRUTH,
    "hazards": _TRUTH,
    "individuals": _TRUTH,
    "deaths": """\
# The share of a cohort that dies at each age.
alive = world.schedule(population=True).survival(np.arange(21))
pd.Series(-np.diff(alive), name="share dying")""",
    "studies": """\
# Forty field studies, each fitted by every method.
study = simlab.run_study(world, 40, seed=1, jobs=0)
study.charts()["distribution"]""",
    "profile": """\
# How badly each guess at recovery fits the counts that this world gives on average.
counts = expected_data(world)
guesses = np.linspace(0.3, 1, 15)
fits = [simlab.fit(counts, "cause-specific-hmm", recovery=guess) for guess in guesses]
deviance = np.array([fit.deviance for fit in fits])
rate = [fit.rate.estimate for fit in fits]
pd.DataFrame({"excess deviance": deviance - deviance.min(), "rate": rate}, index=guesses)""",
    "selection": """\
# The force of selection alone, with the extra deaths, and with more births too.
natural = world.to_dict()["causes"][world.target]
alone = world.replace({"causes": {world.target: natural}}).schedule()
adult_ages = np.linspace(1, 100, 5000)
steady = 1 / np.trapezoid(alone.survival(adult_ages), adult_ages)  # births that replace the deaths
ages = np.arange(0, 21, 2)
forces = {
    "alone": alone.selection(ages, fertility=steady),
    "added": world.schedule().selection(ages, fertility=steady),
    "made up": world.schedule().selection(ages),
}
pd.DataFrame(forces, index=ages)""",
}


def notebook(lessons: Sequence[Lesson]) -> str:
    cells = [("markdown", _OPENING), ("code", _IMPORTS)]
    for number, lesson in enumerate(lessons, start=1):
        told = (lesson.question, lesson.story, lesson.prediction.ask)
        heading = f"## {number}. {_literal(lesson.title)}"
        cells.append(("markdown", "\n\n".join([heading, *map(_literal, told)])))
        steps = [_BY_PANEL[panel] for panel in lesson.show if panel in _BY_PANEL]
        steps += [_LIMITS, _ONE_STUDY] if lesson.compares else []
        cells += [("code", step) for step in (_world(lesson), *dict.fromkeys(steps))]
        cells.append(("markdown", _literal(lesson.prediction.why)))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    document = {
        "nbformat": 4,
        "nbformat_minor": 5,
        "metadata": {"kernelspec": kernel},
        "cells": [_cell(number, *cell) for number, cell in enumerate(cells)],
    }
    return json.dumps(document, indent=1) + "\n"


def _world(lesson: Lesson) -> str:
    """The keys that the sliders move stand apart, with those that follow them."""
    setup = lesson.setup(lesson.stops(revealed=True))
    scenario = setup.scenario.to_dict()
    fixed = {k: v for k, v in scenario.items() if k not in ("title", "description", "source")}
    moved = {key: value for key, value in setup.changes().items() if key != "estimators"}
    return (
        f"scenario = {pformat(fixed, width=88, sort_dicts=False)}\n"
        f"sliders = {pformat(moved, width=88, sort_dicts=False)}\n"
        "world = simlab.load_scenario(scenario, sliders)"
    )


def _cell(number: int, kind: str, source: str) -> dict[str, Any]:
    cell = {"cell_type": kind, "id": f"cell-{number}", "metadata": {}, "source": source}
    return cell | ({"execution_count": None, "outputs": []} if kind == "code" else {})


def _literal(text: str) -> str:
    """A lesson's text is plain, so Markdown, HTML and mathematics must find nothing in it."""
    return re.sub(r"[\\`*_\[\]<>&#$|~]", lambda sign: f"&#{ord(sign[0])};", text.strip())

"""What the lessons say is true. `python -m benchmarks course` walks every position of them all."""

import re
import shlex
from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from apps.course import lesson
from apps.course.site.positions import grid
from benchmarks.product._claims import is_true, shown_at, untruths
from simlab.charts.colour_vision import difference

LESSONS = {name: lesson.load(path) for name, path in lesson.paths().items()}
CHEAP, DEAR = ("not-seen", "hunting"), ("bias-and-noise", "unknown-ages")


def walked(name):
    """Every position of a cheap lesson. Of the others, the ends and the middle of each slider."""
    own = LESSONS[name]
    told = [own.stops(revealed=False), own.stops(revealed=True)]
    if name in CHEAP or name in DEAR:
        return grid(own) if name in CHEAP else told
    count = 5 if len(own.sliders) == 1 else 3
    axes = [
        [(s.key, stop) for stop in s.stops(count if n == 0 else 2)]
        for n, s in enumerate(own.sliders)
    ]
    return [dict(position) for position in product(*axes)]


@pytest.mark.parametrize("name", LESSONS)
def test_every_sentence_is_true_of_the_numbers_shown(name):
    assert [one for moved in walked(name) for one in untruths(name, LESSONS[name], moved)] == []


def at(name, moved=None):
    return _shown(name, tuple((LESSONS[name].stops(revealed=True) | (moved or {})).items()))


@cache
def _shown(name, moved):
    return shown_at(LESSONS[name], dict(moved))


def test_the_walk_catches_a_stale_sentence():
    shown = at("hunting")
    assert is_true("Ignoring the cause of death hides 54% of the ageing.", shown)
    assert not is_true("Ignoring the cause of death hides 55% of the ageing.", shown)
    assert not is_true("“One hazard” finds the true rate of ageing.", shown)
    assert not is_true("The two effects cancel exactly.", shown)


def test_an_unidentified_fit_is_given_no_figure():
    assert np.isnan(at("frailty", {"frailty.variance": 5}).chart("concludes")["estimate"].iloc[1])


def test_the_answers_to_the_checks():
    low, high = (at("hazard", {"causes.natural.initial": level}) for level in (0.03, 0.1))
    assert low.slope("True hazard") == pytest.approx(high.slope("True hazard"), rel=1e-3)
    assert at("censoring", {"causes.hunting.recovery": 1, "survey.detection": 0.1}).low(0)
    shy = at("emigrants", {"emigration.permanent": 0, "detection.sd": 2})
    assert shy.low(0) and not shy.right(1)
    assert at("young", {"causes.natural.young.1": 1}).found(0) < 0
    wear, loss = LESSONS["worn-rings"].stops(revealed=True)
    steady = at("worn-rings", {wear: 0, loss: 0.1})
    assert steady.right(0) and steady.line("Marks trusted")[0] > 1.5 * steady.line("Truth")[0]
    soon = at("skipped-breeding", {"states.skipping.moves.breeding": 0.9})
    assert 0 < soon.found(0) < at("skipped-breeding").found(0) / 2
    unaged = at("unknown-ages")
    assert unaged.limits["se"].idxmin() == 0 and unaged.low(0)
    few = at("which-curve", {"survey.releases": 2})
    assert max(few.gap(0), few.gap(2)) < 2
    usual, doubled = (at("what-data-cannot-tell", {"survey.releases": n}) for n in (200, 400))
    assert usual.se(1) < usual.se(0) / 2 and doubled.se(0) > usual.se(0) * 2 / 3
    assert at("selection", {"causes.hunting.rate": 0.1}).weaker("added") > 0.005


@pytest.mark.parametrize("name", LESSONS)
def test_every_wrong_answer_has_a_hint_of_its_own(name):
    for question in (LESSONS[name].prediction, LESSONS[name].check):
        assert len(set(question.hints.values())) == len(question.choices) - 1


@pytest.mark.parametrize("name", ["not-seen", "frailty", "which-curve", "selection"])
def test_no_two_lines_of_a_chart_are_one_colour_to_the_colour_blind(name):
    for picture in at(name).view.pictures:
        for scale in re.findall(r'"range": \[("#.*?)\]', picture.spec):
            inks = set(re.findall(r"#\w{6}", scale)) - {"#858585"}
            assert all(difference(*pair) > 20 for pair in combinations(inks, 2))


def test_the_answers_to_the_exercises(cli, guide):
    """Every figure in bold must be one that the exercise's command gives, rounded."""
    exercises = re.findall(r"^\| \d \|.*\| `simlab (.*?)` \|(.*)\|$", guide, re.MULTILINE)
    assert len(exercises) == 6
    for command, answer in exercises:
        table = pd.DataFrame(cli(*shlex.split(command), "--json").json)
        figures = table.filter(["limit", "se", "releases"]).to_numpy().ravel()
        stated = re.findall(r"\*\*([\d.,]+)\*\*", answer)
        assert stated
        for figure in stated:
            digits = len(figure.partition(".")[2])
            assert figure in {f"{value:,.{digits}f}" for value in figures}, (command, figures)

"""One cohort's lives, as the simulator lived them, in the form that the browser plays.

The browser only draws: every life, count and point is worked out here. `web/cohort.js` reads it.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import simlab
from apps.course.glossary import brief
from apps.course.views.stage import Curves, Stage
from simlab import CaptureData, InputError, Scenario
from simlab.charts.theme import TRUTH, colours
from simlab.data.capture import NEVER
from simlab.support.arrays import Array

ANIMALS = 300
QUANTITIES = ("hazard", "survival")
"""The charts that a cohort can put its points on."""

SEEN, MISSED, AWAY, GONE = "Smag"
"""The letters in which a life is written, one for each year that the animal is alive."""
_FEWEST_AT_RISK = 5
_TOO_RECENT = 3
"""In the last years of a survey, it is too early to say that an animal will not be seen again."""


class _Lived(NamedTuple):
    """A simulation's tables, each made once. `states` is (animals, occasions)."""

    scenario: Scenario
    data: CaptureData
    lives: pd.DataFrame
    states: Array

    @property
    def years_alive(self) -> Array:
        """On how many occasions each animal was alive and free, that of its marking included."""
        return ((self.states != "dead") & (self.states != "removed")).sum(axis=1)


def for_the_browser(stage: Stage, curves: Curves) -> dict[str, Any]:
    """The cohort of a stage's scenario, and the chart of these curves for it to draw."""
    scenario = _one_cohort(stage.scenario)
    simulation, (first, last) = simlab.simulate(scenario, stage.seed), stage.axes.ages
    if (np.diff(simulation.data.times) != 1).any():
        raise InputError(
            "The animals can be shown only for a yearly survey. Take out survey.times."
        )
    lived = _Lived(scenario, simulation.data, simulation.lives, simulation.states.to_numpy())
    years = int(min(last - first, scenario.survey.occasions - 1))
    points = _hazard_points if curves.quantity == "hazard" else _survival_points
    return {
        "age": first,
        "years": years,
        "animals": _animals(lived, years),
        "chart": {
            "title": stage.view.pictures[curves.picture].title,
            "quantity": curves.quantity,
            "ages": [first, last],
            "values": list(curves.values),
            "lines": _lines(curves),
        },
        "points": points(lived, years),
    }


def _one_cohort(scenario: Scenario) -> Scenario:
    """The same world and survey, with animals marked only on the first occasion."""
    survey = scenario.survey
    unbred = dict.fromkeys(("population", "survey.marked_at_birth", "survey.aged_at_capture"))
    groups = scenario.to_dict().get("groups", {})
    own = [(name, key) for name in groups for key in groups[name].get("survey", {})]
    return scenario.replace(
        (unbred if scenario.population else {})
        | {f"groups.{name}.survey.{key}": None for name, key in own if key.startswith("release")}
        | {
            "survey.releases": [ANIMALS] + [0] * (survey.occasions - 2),
            "survey.release_age": min(survey.release_age),
            "survey.skipped": [occasion for occasion in survey.skipped if occasion > 1],
        }
    )


def _animals(lived: _Lived, years: int) -> dict[str, Any]:
    """A column for each thing that is known of an animal, the frailest animal first.

    A life such as "SmSa" was marked, missed, seen and then away, and ended in its fourth year.
    """
    scenario, data, lives, states = lived
    places = [data.sightings > 0, states == "gone", states == "away"]
    letters = np.select(places, [SEEN, GONE, AWAY], MISSED)[:, : years + 1]
    alive, order = lived.years_alive, np.argsort(-lives["frailty"].to_numpy(), kind="stable")
    causes, target = list(scenario.causes), scenario.target
    fates = [{"name": name, "target": name == target} for name in causes]
    endings = np.where(data.removed, len(causes), lives["cause"].cat.codes.clip(lower=0))
    lost = np.ceil(lives.get("mark_lost", np.inf + lives["birth"]).to_numpy() - data.times[0])
    return {
        "lives": " ".join("".join(letters[row, : alive[row]]) for row in order),
        "fates": [*fates, {"name": "kept by the observer", "target": False}],
        "endings": endings[order].tolist(),
        "reported": ((data.death != NEVER) | data.removed)[order].astype(int).tolist(),
        "markLost": np.where(lost <= years, lost, 0)[order].astype(int).tolist(),
        "differ": bool(lives["frailty"].nunique() > 1),
    }


def _hazard_points(lived: _Lived, years: int) -> dict[str, list[dict[str, Any]]]:
    """Each year's true deaths, and the nearest that the observer has: the last sightings."""
    scenario, data, lives, _ = lived
    died = lived.years_alive - 1
    natural = (lives["cause"] == scenario.target).to_numpy() & ~data.removed
    others = [n for n, cause in enumerate(data.causes) if cause != scenario.target]
    unexplained = ~np.isin(data.cause, others) & ~data.removed
    settled = min(years, data.occasions - 1 - _TOO_RECENT)
    truth = [_hazards("all deaths", died, ~data.removed, years)]
    observer = [_hazards("never seen again", data.last, ~data.removed, settled)]
    if (~natural & (died < years)).any():
        truth.append(_hazards(f"{scenario.target} deaths", died, natural, years))
    if (~unexplained & ~data.removed).any():
        observer.append(_hazards("less the reported kills", data.last, unexplained, settled))
    return {"truth": truth, "observer": observer}


def _hazards(label: str, last: Array, counted: Array, years: int) -> dict[str, Any]:
    """The hazard of ending in each year, for the `counted` endings. `last` is the year of each."""
    ending = last[:, None] == np.arange(years)
    at_risk = (last[:, None] >= np.arange(years)).sum(axis=0)
    ended, events = ending.sum(axis=0), ending[counted].sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = -np.log1p(-ended / at_risk) * events / np.maximum(ended, 1)
    hazard[at_risk < _FEWEST_AT_RISK] = np.nan
    return {"label": label, "values": _rounded(hazard), "atRisk": at_risk.tolist()}


def _survival_points(lived: _Lived, years: int) -> dict[str, list[dict[str, Any]]]:
    def shares(label: str, last: Array) -> list[dict[str, Any]]:
        left = (last[:, None] > np.arange(years)).sum(axis=0)
        return [{"label": label, "values": _rounded(left / len(last)), "atRisk": left.tolist()}]

    return {
        "truth": shares("still alive", lived.years_alive - 1),
        "observer": shares("seen at this age or later", lived.data.last),
    }


def _lines(curves: Curves) -> list[dict[str, Any]]:
    """`truth` counts the true lines from 1, and is 0 for the others."""
    drawn = [(n, table) for n, table in enumerate(curves.truths, start=1) if len(table)]
    drawn += [(0, table) for table in curves.fits if len(table)]
    inks = colours(table["estimator"].iloc[0] for truth, table in drawn if not truth)
    return [
        {
            "label": brief(label := table["estimator"].iloc[0]),
            "truth": truth,
            "colour": TRUTH if truth else inks[label],
            "ages": table["age"].tolist(),
            "values": _rounded(table["estimate"]),
        }
        for truth, table in drawn
    ]


def _rounded(values: Array | pd.Series) -> list[float | None]:
    return [float(f"{value:.4g}") if np.isfinite(value) else None for value in values]

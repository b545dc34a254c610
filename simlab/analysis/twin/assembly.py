"""Puts a twin together: the real survey, a world for each group, and estimators to try on it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from simlab.analysis.twin.field_work import FieldWork
from simlab.analysis.twin.fitted import Fitted
from simlab.analysis.twin.likeness import RESIGHTED, resightings, shortfalls
from simlab.analysis.twin.translation import PLACE, Translation
from simlab.fitting.curves import describe_group
from simlab.fitting.results import Fit
from simlab.scenario.model import Scenario
from simlab.support.arrays import Array
from simlab.support.errors import InputError
from simlab.support.settings import EVERY, validate

_MOST_GROUPS = 20
_BUILT_IN = ("age", "year", "cohort", "first", "since_marking", "just_seen")
_EFFECTS = ("young", "first", "by_age", "by_year", "by_cohort", "just_seen")
Table = dict[str, Any]


def scenario_from_fit(fit: Fit, at: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario whose truth is the fit, and whose survey is that of the fit's data.

    Its `description` says wherever it could not hold the fit exactly, and wherever its animals
    are seen again more or less often than the real ones.

    Args:
        at: Covariate values that all animals' mortality takes, as in `{"sex": "f"}`. By default
            each group keeps its own.
    """
    if not (fit.usable and fit.mortality and fit.method and fit.data):
        raise InputError(
            "A scenario needs a fit from simlab.fit that gave an answer and has a mortality curve. "
            f"This one's status is {fit.status}."
        )
    work, fitted = FieldWork.of(fit), Fitted.of(fit, at or {})
    labels, measured = fitted.covariates(work.data)
    notes, worlds = [*work.notes()], []
    for group, rows in _groups(labels, work.data.count, notes):
        one = Translation(fitted.where(group), work.data.select(rows), measured.iloc[rows])
        worlds.append((group, _tidy(one.world(work.calendar() | work.effort(rows)))))
        notes += one.notes
    world = worlds[0][1]
    if at:
        notes.append(f"Mortality is that of animals with {describe_group(at)}.")
    if fit.data.causes and not any("recovery" in keys for keys in world["causes"].values()):
        notes.append("The fit uses no dead recoveries, so the scenario has none.")
    if fit.status != "ok":
        notes.append(f"The fit's status was {fit.status}: other truths suit the data too.")

    table = {"title": "Data like mine", **world}
    table["estimators"] = _estimators(world, [*worlds[0][0]], fitted)
    if len(worlds) > 1:
        table["survey"] = world["survey"] | work.effort(np.arange(len(labels)))
        table["groups"] = {
            f"group_{number}": {"labels": group} | _differences(own, table)
            for number, (group, own) in enumerate(worlds, start=1)
        }
    counts = resightings(fit, validate(Scenario, table, PLACE))
    total = counts[(counts["what"] == RESIGHTED) & (counts["by"] == "all")][
        ["twin", "source"]
    ].sum()
    prose = {
        "description": " ".join([*shortfalls(counts), *dict.fromkeys(notes)]),
        "source": f"A fit of {fit.method.name} to {fit.data.animals:,.0f} animals. The twin "
        f"expects {total['twin']:,.0f} resightings, and its source has {total['source']:,.0f}.",
    }
    return validate(Scenario, table | prose, PLACE)


def _groups(labels: pd.DataFrame, count: Array, notes: list[str]) -> Iterator[tuple[Table, Array]]:
    """Each group's labels and rows. Without groups, there is one with no labels."""
    found = labels.groupby(list(labels)).indices if len(labels.columns) else {}
    found = {key: rows for key, rows in found.items() if count[rows].sum() >= 1}
    if len(found) > _MOST_GROUPS:
        notes.append(
            f"The {len(found)} groups by {', '.join(labels.columns)} are too many, and are merged."
        )
    if not 1 < len(found) <= _MOST_GROUPS:
        yield {}, np.arange(len(labels))
        return
    for rows in found.values():
        (first,) = labels.iloc[rows[:1]].to_dict("records")
        yield {str(name): label for name, label in first.items()}, np.asarray(rows)


def _differences(own: Table, common: Table) -> Table:
    """The keys that a group must state. An effect that it lacks is switched off."""
    keys = {key: type(common[key])() for key in _EFFECTS if key in common} | own
    if own.get("law") != common.get("law"):
        return keys
    for key, value in keys.items():
        if isinstance(value, dict) and key in common:
            keys[key] = _differences(value, common[key])
    # Releases are always stated, or the group would get a share of them.
    return {k: v for k, v in keys.items() if k == "releases" or v not in ({}, common.get(k))}


def _estimators(world: Table, labels: list[str], fitted: Fitted) -> list[Table]:
    """The usual three, each with the twin's own shape, so that no bias is that of a wrong one."""
    target = world["target"]
    shapes = {name: _shape(keys, labels, name == target) for name, keys in world["causes"].items()}
    usual = {name: {"law": "gompertz" if name == target else "constant"} for name in shapes}
    shapes = {name: shape for name, shape in shapes.items() if shape != usual[name]}
    common: Table = {"mortality": {target: shapes[target]} if target in shapes else {}}
    detection = fitted.option("detection")
    if {name.lower() for name in getattr(detection, "variables", ())} <= {*_BUILT_IN, *labels}:
        common["detection"] = getattr(detection, "formula", {})
    recovery = getattr((fitted.option("recovery") or {}).get(EVERY), "value", None)
    entries = {
        "conflated-cjs": common,
        "right-censoring": common,
        "cause-specific-hmm": common | {"mortality": shapes, "recovery": recovery},
    }
    return [{"use": use} | {k: v for k, v in keys.items() if v} for use, keys in entries.items()]


def _shape(cause: Table, labels: list[str], is_target: bool) -> Table:
    """A model of one of the twin's causes. If the target does not age, its rate is still fitted."""
    law = "gompertz" if is_target and cause["law"] == "constant" else cause["law"]
    young, by_year = cause.get("young", []), cause.get("by_year", [])
    steps = np.flatnonzero(np.diff([*young, np.inf], prepend=-1.0))
    is_trend = np.abs(np.diff(by_year, 2)).max(initial=0) < 1e-4
    terms = {
        f"classes(age, {', '.join(map(str, steps))})": young,
        "first": "first" in cause,
        "year" if is_trend else "C(year)": by_year,
        **{f"C({label})": True for label in labels},
    }
    formula = " + ".join(term for term, wanted in terms.items() if wanted)
    onset = cause.get("onset") or (len(young) if law == "gompertz" else 0)
    stated = {"law": law, "onset": onset, "formula": formula and f"~ {formula}"}
    return {key: value for key, value in stated.items() if value}


def _tidy(value: Any) -> Any:
    """Six significant digits in every number of a table, but for the survey's own."""
    if isinstance(value, Mapping):
        return {k: v if k in ("times", "release_age") else _tidy(v) for k, v in value.items()}
    if isinstance(value, list):
        return [_tidy(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value

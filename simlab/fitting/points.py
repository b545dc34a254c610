"""Mortality by age with no law assumed: the points that a fitted curve should pass through.

They come from the same estimator, with each cause's law replaced by a level for each class of
age. Recovery is held where the fit put it, since only the law told it apart from mortality.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simlab.data.ages import by_age, in_sight
from simlab.support.arrays import Array
from simlab.support.errors import InputError
from simlab.support.settings import given_keys, validate

At = Mapping[str, Any] | None
"""Values of the formulas' variables, as in `Fit.curves`."""

POINT_COLUMNS = [
    "group",
    "cause",
    "start",
    "end",
    "age",
    "estimate",
    "se",
    "lower",
    "upper",
    "fitted",
]
_MOST_POINTS = 16
_FEWEST_DEATHS = 10
_ROUNDS = 3
_NONE = 1e-4
"""A hazard so small that the search has run it to zero."""
_VAGUEST = 0.75
"""The standard error of a log hazard beyond which a class is merged with a neighbour."""
_SHAPE_OPTIONS = ("law", "onset", "link", "mortality", "shared", "frailty", "priors")


def points_of(fit: Any, terms: Sequence[str] = (), at: At = None) -> pd.DataFrame:
    """A row for each group, cause and class of age, beside the `fitted` hazard over that class.

    Empty where the fit's estimator takes no formulas. `terms` join the target's formula.
    """
    able = fit.usable and fit.mortality and fit.data and hasattr(fit.method, "mortality")
    ages = by_age(fit.data) if able else None
    if ages is None or len(ages) < 2:
        return pd.DataFrame(columns=POINT_COLUMNS)
    ages = ages[ages.index >= fit.mortality.youngest - 1e-3]
    starts = _classes(
        ages, max(_FEWEST_DEATHS, ages["ended"].iloc[1:].sum() / (1.5 * _MOST_POINTS))
    )
    last = ages.index[-1] + (ages.index[-1] - ages.index[-2])
    for _ in range(_ROUNDS):
        try:
            free = _free_method(fit, starts, terms or _of_the_years(fit)).fit(fit.data)
        except InputError:  # such as fixed values that these classes cannot hold
            return pd.DataFrame(columns=POINT_COLUMNS)
        if not free.usable:
            return pd.DataFrame(columns=POINT_COLUMNS)
        table = _table(free.widened(fit.c_hat), starts, last, at)
        own = table[table["cause"] == fit.mortality.target]
        vague = ~(own["se"] < _VAGUEST * own["estimate"]).groupby(own["start"]).all().to_numpy()
        if not vague.any() or len(starts) < 4:
            break
        starts = _merged(starts, vague)
    table = _beside(fit, free, table, ages["alive"], at)
    return table[table["se"] < 2 * _VAGUEST * table["estimate"]].reset_index(drop=True)


def _classes(ages: pd.DataFrame, fewest: float) -> Array:
    """Class starts. A class closes once it holds enough deaths, at an age when some are seen."""
    starts, held = [ages.index[0]], 0.0
    to_come = ages["ended"].iloc[::-1].cumsum()
    for age, seen, ended in zip(
        ages.index, ages["seen"] * in_sight(ages), ages["ended"], strict=True
    ):
        if held >= fewest and seen >= _FEWEST_DEATHS / 2 and to_come[age] >= fewest / 2:
            starts, held = [*starts, age], 0.0
        held += ended
    return np.array(starts)


def _merged(starts: Array, vague: Array) -> Array:
    """Each vague class joins the next, and the last joins the one before."""
    keep = np.ones(len(starts), bool)
    for place in np.flatnonzero(vague).tolist():
        if keep[place]:
            keep[min(place + 1, len(starts) - 1)] = False
    return starts[keep]


def _free_method(fit: Any, starts: Array, terms: Sequence[str]) -> Any:
    kind, data = type(fit.method), fit.data
    options = {k: v for k, v in given_keys(fit.method).items() if k not in _SHAPE_OPTIONS}
    covariates = [f"`{name}`" for name in fit.mortality.groups[0] if name in data.covariates]
    causes, target = fit.schedule().causes, fit.mortality.target
    options["mortality"] = {target: _formula(starts, [*covariates, *terms])}
    for cause in set(causes) & set(data.causes) - {target}:
        reported = data.count[data.cause == data.causes.index(cause)].sum()
        number = int(np.clip(reported / (2 * _FEWEST_DEATHS), 1, len(starts)))
        options["mortality"][cause] = _formula(starts[:: -(-len(starts) // number)], [])
    if len(causes) > 1 and "recovery" in kind.model_fields:
        given = dict(options.get("recovery", {}))
        for cause in data.causes:
            if estimate := fit.estimates.get(f"recovery.{cause}"):
                given[cause] = estimate.estimate
        options["recovery"] = given
    if "classes" in options:
        options["classes"] = options["classes"].model_copy(update={"survival": 1})
    quick = {"method": "laplace", "search": "quick"}
    options |= {key: value for key, value in quick.items() if key in kind.model_fields}
    return validate(kind, options, kind.name)


def _of_the_years(fit: Any) -> list[str]:
    """The target's fixed terms in year, so that curve and points are of the same year."""
    own = (effect.partition(": ") for effect in fit.effects)
    terms = (term for name, _, term in own if name == fit.mortality.target)
    return [term for term in terms if "year" in term and "age" not in term and "|" not in term]


def _formula(starts: Array, terms: Sequence[str]) -> str:
    return " + ".join([f"~ classes(age, {', '.join(f'{age:.10g}' for age in starts)})", *terms])


def _table(free: Any, starts: Array, last: float, at: At) -> pd.DataFrame:
    """The hazards of the free fit. Those that ran to zero have no standard error."""
    ends = np.append(starts[1:], last)
    table = free.curves("hazard", (starts + ends) / 2, at)
    table["start"], table["end"] = (np.resize(edge, len(table)) for edge in (starts, ends))
    table["se"] = table["se"].where(table["estimate"] > _NONE)
    return table


def _beside(fit: Any, free: Any, table: pd.DataFrame, alive: pd.Series, at: At) -> pd.DataFrame:
    """One row for each class that a cause has of its own, with the mean of the fitted hazard.

    Means are over the years that animals are known to have lived, which crowd a class's start.
    """
    keys = table[["group", "cause", "estimate"]].round(9)
    run = keys.ne(keys.shift()).any(axis=1).cumsum()
    table = table.groupby(run).agg(dict.fromkeys(table, "first") | {"end": "last"})
    used, means = fit.mortality.groups[0], []
    whole = {"of": "population"} if "of" in used else {}
    for label, group in free.groups(at).items():
        schedule = fit.schedule({name: group[name] for name in group if name in used} | whole)
        for cause, start, end in table.loc[table["group"] == label, POINT_COLUMNS[1:4]].to_numpy():
            within = np.linspace(start, end, 33)[1::2]
            lived = alive.to_numpy()[np.searchsorted(alive.index, within, "right") - 1] + 1e-300
            means.append(np.average([within, schedule.hazard(within, cause)], 1, lived))
    age, fitted = np.transpose(means)
    return table.assign(age=age, fitted=fitted)[POINT_COLUMNS]

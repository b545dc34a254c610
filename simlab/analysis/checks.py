"""The chosen model beside the counts, and beside what the usual shortcuts say."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simlab.analysis.search.assumptions import Model
from simlab.analysis.search.setting import EXACT_TIMES, SIGHTINGS, UNKNOWN_AGES
from simlab.analysis.search.stepwise import Trial, usable_fit
from simlab.fitting.curves import Z
from simlab.fitting.misfit import comparisons
from simlab.fitting.results import FIGURES, Fit

_COUNTS = ["count", "by", "start", "end", "observed", "expected", "lower", "upper"]


def counts_table(
    chosen: Trial | None, known_ages: Fit | None, points: pd.DataFrame, c_hat: float
) -> pd.DataFrame:
    """`lower` to `upper` is where 19 in 20 observed counts would fall if the model were right."""
    parts = list(_counts(chosen, known_ages, points)) if chosen else []
    if not parts:
        return pd.DataFrame(columns=_COUNTS)
    table = pd.concat(parts, ignore_index=True)
    reach = Z * np.sqrt(c_hat * table["variance"])
    lower, upper = np.maximum(table["expected"] - reach, 0), table["expected"] + reach
    return table.assign(lower=lower, upper=upper)[_COUNTS]


def _counts(chosen: Trial, known_ages: Fit | None, points: pd.DataFrame) -> Iterator[pd.DataFrame]:
    estimator, fit = chosen.structure.setting.estimator, chosen.fit
    if estimator == EXACT_TIMES and len(points):
        # With exact times a class's hazard is its deaths over its years at risk.
        ended = chosen.structure.setting.ages["ended"]
        total = points[points["cause"] == points["cause"].iloc[-1]]
        table = total.groupby(["start", "end"], as_index=False)[["estimate", "fitted"]].sum()
        spans = table[["start", "end"]].to_numpy()
        observed = np.array([ended.loc[start : end - 1].sum() for start, end in spans])
        expected = observed * table["fitted"] / table["estimate"]
        columns = {"observed": observed, "expected": expected, "variance": expected}
        yield table.assign(count="Deaths", by="age", end=table["end"] - 1, **columns)
        return
    known = known_ages if estimator == UNKNOWN_AGES else fit
    meetings = known._meetings() if known else None
    for one in comparisons(meetings) if meetings is not None else ():
        what = one.what.removeprefix("were ").capitalize() + " (known ages)" * (known is not fit)
        axis = one.axis
        if not chosen.structure.setting.has_ages:
            axis = axis.replace("birth", "marking").replace("age", "mark's age")
        yield one.counts.assign(count=what, by=axis)


def known_ages_alone(chosen: Trial) -> Fit | None:
    """Where ages are imputed, the chosen structure fitted to the other animals, if it can be."""
    setting = chosen.structure.setting
    if setting.estimator != UNKNOWN_AGES or np.isnan(setting.data.age).all():
        return None
    model = {key: value for key, value in chosen.model.items() if key != "method"}
    return usable_fit(model | {"use": SIGHTINGS}, setting.data)


def shortcuts_table(chosen: Trial | None, known_ages: Fit | None) -> pd.DataFrame:
    fits = {}
    if chosen:
        data = chosen.structure.setting.data
        fits = {label: usable_fit(model, data) for label, model in _shortcuts(chosen)}
        fits["The chosen model, known ages only"] = known_ages
    rows = [
        [label, fit.method.name, *vars(fit.rate).values(), fit.status]
        for label, fit in fits.items()
        if fit
    ]
    return pd.DataFrame(rows, columns=["shortcut", "estimator", *FIGURES, "status"])


def _shortcuts(chosen: Trial) -> Iterator[tuple[str, Model]]:
    setting, model = chosen.structure.setting, chosen.model
    target = {key: model[key] for key in ("target", "causes") if key in model}
    one_curve = "One curve from the youngest age"
    if setting.estimator == EXACT_TIMES:
        yield one_curve, {"use": EXACT_TIMES} | target
        return
    yield "Last sighting taken as death", {"use": "life-table"}
    yield f"{one_curve}, live sightings only", {"use": "conflated-cjs"}
    if setting.others:
        yield f"{one_curve}, other deaths censored", {"use": "right-censoring"} | target
        yield f"{one_curve}, by cause", {"use": SIGHTINGS} | target
        same = {"mortality": model["mortality"][setting.target], "detection": model["detection"]}
        yield "The chosen model, but ignoring causes", {"use": "conflated-cjs"} | same

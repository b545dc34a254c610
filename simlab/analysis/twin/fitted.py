"""What a fit says of every quantity, as tables that are alike for all estimators."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from simlab.data.capture import CaptureData
from simlab.fitting.results import Fit
from simlab.support.errors import InputError
from simlab.support.settings import EVERY

_MOST_VALUES = 6
"""A covariate with more values than this is a measurement, not a name for groups."""
_TYPICAL = -2
"""Stands for a year or cohort that is none in particular."""


def column_of(covariate: object) -> str:
    """A body's weight or length must not be taken for a cell's."""
    return f"covariate {str(covariate).lower()}"


@dataclass(frozen=True)
class Fitted:
    """
    Attributes:
        cells: A table for "mortality.CAUSE", "detection", "recovery.CAUSE" and any other quantity,
            such as "leave". Each row has a `value`, a `weight` in animals, and the variables on
            which the value depends. In mortality the value is the hazard summed over `length`
            years from `age`. `year` counts occasions from 0, and `cohort` years from the first.
            A covariate's column is named by `column_of`.
    """

    fit: Fit
    cells: Mapping[str, pd.DataFrame]

    @classmethod
    def of(cls, fit: Fit, at: Mapping[str, Any]) -> "Fitted":
        assert fit.data is not None
        fit.schedule(at)  # refuses a wrong `at`
        if hasattr(fit, "_cells") and fit.data.follow_up is None:
            cells = fit._cells(at)
        else:
            cells = _from_curves(fit, fit.data, at)
        return cls(fit, {name: _counted(table, fit.data) for name, table in cells.items()})

    def covariates(self, data: CaptureData) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Of those that the fit uses: the ones that name groups, and the measurements."""
        used = {name for table in self.cells.values() for name in table}
        columns = {name: v for name, v in data.covariates.items() if column_of(name) in used}
        table = pd.DataFrame(columns, pd.RangeIndex(len(data.count)))
        named = [n for n, v in columns.items() if v.dtype == object or len(set(v)) <= _MOST_VALUES]
        return table[named], table.drop(columns=named)

    def where(self, labels: Mapping[str, Any]) -> "Fitted":
        """The cells of one group."""

        def its_own(table: pd.DataFrame) -> pd.DataFrame:
            for name, label in labels.items():
                if (column := column_of(name)) in table:
                    table = table[table[column] == label].drop(columns=column)
            return table

        return replace(self, cells={name: its_own(table) for name, table in self.cells.items()})

    def option(self, name: str) -> Any:
        return getattr(self.fit.method, name, None)


def _counted(table: pd.DataFrame, data: CaptureData) -> pd.DataFrame:
    """With the calendar counted as a scenario counts it."""
    table = table.copy()
    if "year" in table:
        occasion = np.searchsorted(data.times, table["year"] + 1e-9) - 1
        table["year"] = np.where(table["year"].isna(), _TYPICAL, occasion)
    if "cohort" in table:  # all that were born before the study share one effect, that of -1
        born = np.floor(table["cohort"] - data.times[0] + 1e-9)
        table["cohort"] = born.clip(lower=-1).fillna(_TYPICAL)
    return table


def _from_curves(fit: Fit, data: CaptureData, at: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """For a fit that has no cells: its curves of mortality, and the chances that it names."""
    mortality, parts = fit._mortality(), []
    ages = mortality.youngest + np.arange(max(int(mortality.oldest - mortality.youngest), 2) + 1)
    for group in fit.groups(at).values():
        schedule = fit.schedule(group)
        labels = {column_of(name): value for name, value in group.items() if name not in at}
        alive = data.animals * schedule.survival(ages[:-1])
        for cause, steps in zip(schedule.causes, schedule.steps, strict=True):
            yearly = np.diff(np.interp(ages, schedule.ages, np.append(0, np.cumsum(steps))))
            columns = {"age": ages[:-1], "length": 1.0, "value": yearly, "weight": alive}
            parts.append(pd.DataFrame(labels | columns | {"cause": cause}))
    by_cause = pd.concat(parts).groupby("cause", sort=False)
    cells = {f"mortality.{cause}": rows.drop(columns="cause") for cause, rows in by_cause}

    def chance(key: str, cause: str = "") -> list[float]:
        if data.follow_up is not None:  # a census misses nothing
            return [1.0]
        names = (key, f"{key}.{cause}")
        found = [e.estimate for name, e in fit.estimates.items() if name.split("(")[0] in names]
        stated = getattr(fit.method, key, None)
        if isinstance(stated, Mapping):
            stated = stated.get(cause) or stated.get(EVERY)
        return found or [v for v in [getattr(stated, "value", None)] if v is not None]

    chances = {"detection": chance("detection")}
    if not chances["detection"]:
        raise InputError(
            "This fit gives no value of detection for a scenario. Fit a simpler formula for it."
        )
    for cause in schedule.causes:
        if cause in data.causes or (len(schedule.causes) == 1 and data.causes):
            chances[f"recovery.{cause}"] = chance("recovery", cause)
    return cells | {n: pd.DataFrame({"value": v, "weight": 1.0}) for n, v in chances.items() if v}

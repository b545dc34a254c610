"""A fitted model as plain tables: each quantity's value in each cell, for making a twin of it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from estimators.capture.model import UNSURVEYED, CaptureModel
from estimators.language.cells import YEARS, Cells
from simlab.support.arrays import Array


def fitted_cells(
    model: CaptureModel, theta: Array, at: Mapping[str, Any]
) -> dict[str, pd.DataFrame]:
    """By name, the tables that `simlab.analysis.twin.fitted.Fitted` describes.

    Args:
        at: Values that variables take in every cell of mortality, in place of their own.
    """
    animals = model.counts.sum(axis=1)

    def table(cells: Cells, variables: Iterable[str], values: Array, copies: int = 1) -> Any:
        """The cells are `copies` runs through the model's, each cell once for every class."""
        names = sorted(_in_common_terms(model, variables) & set(cells.columns))
        weight = np.tile(np.repeat(animals, cells.size // copies // len(animals)), copies)
        frame = pd.DataFrame({heading(model, name): cells[name] for name in names})
        return frame.reindex(range(cells.size)).assign(value=values, weight=weight)[
            ~cells.columns.get(UNSURVEYED, weight < 0)
        ]

    cells, tables = model.mortality_cells, {}
    held = {name: value for name, value in at.items() if name in cells.columns}
    cells |= {name: np.full(cells.size, value, cells[name].dtype) for name, value in held.items()}
    variables = model.mortality.variables - set(held) | {"age", YEARS}
    for cause, summed in _hazards(model, theta, cells).items():
        tables[f"mortality.{cause}"] = table(cells, variables, summed)
    if {"year", "cohort"} <= _in_common_terms(model, variables):
        # Age is year less cohort, so only a typical year and cohort can show which trend is age's.
        typical = dict.fromkeys(model.mortality.random_only, np.nan) | model.groups()[0]
        calendar = {*model.layout.calendar, "cohort"} & set(typical) - set(held)
        cells |= {name: np.full(cells.size, typical[name]) for name in calendar}
        for cause, summed in _hazards(model, theta, cells).items():
            more = table(cells, variables, summed).assign(year=np.nan, cohort=np.nan, weight=0.0)
            tables[f"mortality.{cause}"] = pd.concat([tables[f"mortality.{cause}"], more])

    cells, copies = model.detection_cells, 1
    if model.just_seen_cells:
        cells, copies = cells + model.just_seen_cells, 2
    chances = model.detection.on(cells)(theta)[0]
    tables["detection"] = table(cells, model.detection.variables, chances, copies)
    for cause, predictor in zip(model.causes.recovery, model.recovery, strict=True):
        chances = predictor.on(model.recovery_cells)(theta)[0]
        tables[f"recovery.{cause}"] = table(model.recovery_cells, predictor.variables, chances)

    for predictor in model.coefficients.predictors:
        if predictor not in (*model.mortality.predictors, model.detection, *model.recovery):
            rows = predictor.rows if predictor.variables else Cells({}, 1)
            columns = {heading(model, name): column for name, column in rows.columns.items()}
            # Its rows are those where it is estimated, and lack what only a fixing rule uses.
            free = predictor.design and predictor.variables - set(rows.columns)
            values = (
                predictor.link.apply(predictor.line(theta)) if free else predictor.on(rows)(theta)
            )
            columns |= {"value": values[0], "weight": np.ones(rows.size)}
            tables[predictor.name] = pd.DataFrame(columns)
    return tables


def heading(model: CaptureModel, variable: str) -> str:
    """A variable's column. Covariates are set apart, as one may well be called weight or length."""
    if variable in model.layout.covariates:
        return f"covariate {variable.lower()}"
    return "length" if variable == YEARS else variable


def _hazards(model: CaptureModel, theta: Array, cells: Cells) -> dict[str, Array]:
    """Each cause's hazard, summed over each cell."""
    part, which = model.mortality.on(cells, sliced=False)
    return dict(zip(model.mortality.hazards, part(theta)[0].sum(axis=2)[:, which], strict=True))


def _in_common_terms(model: CaptureModel, variables: Iterable[str]) -> set[str]:
    """Whatever changes with the calendar is `year`, and time since marking is `age` and `first`."""
    stand_ins: dict[str, tuple[str, ...]] = dict.fromkeys(model.layout.calendar, ("year",))
    stand_ins |= dict.fromkeys(("since_marking", "first"), ("age", "first"))
    return {common for name in variables for common in stand_ins.get(name, (name,))}

"""A model's parameters as people name them, each a linear function of the coefficients."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.capture.model import CaptureModel
from estimators.language.links import Identity, Link, Magnitude, Odds
from estimators.language.predictor import Predictor
from estimators.maximum.solution import Solution
from simlab.fitting.curves import Z
from simlab.fitting.results import FIGURES, Estimate
from simlab.support.arrays import Array

_MOST_LEVELS = 12
_MOST_ROWS = 2000


@dataclass(frozen=True)
class Parameter:
    """link(row @ theta)"""

    row: Array
    link: Link

    def estimate(self, solution: Solution) -> Estimate:
        return Estimate(*_figures(solution, self.row[None], self.link)[0])

    def value(self, line: float) -> float:
        if np.isinf(line):
            return float(self.link.limits[line > 0])
        return float(self.link.apply(np.array(line))[0])


def coefficients(model: CaptureModel, *, random: bool = True) -> dict[str, Parameter]:
    """Every coefficient, on the scale of its link; with `random`, the random effects too."""
    names, rows = model.coefficients.names, np.eye(len(model.coefficients))
    return {
        names[index]: Parameter(rows[index], Identity(predictor.link.unit / np.abs(values).max()))
        for predictor in model.coefficients.predictors
        for index, column, values in zip(
            predictor.index, predictor.columns, predictor.matrix.T, strict=True
        )
        if (random or not column.random) and predictor not in model.coefficients.random
    }


def parameters(model: CaptureModel) -> dict[str, Parameter]:
    """The rate; quantities with a few levels, as they are; and otherwise coefficients."""
    raw, names = coefficients(model), model.coefficients.names
    rate = model.rate()
    found = {} if rate is None else {"rate": raw[names[rate]]}
    for predictor in model.coefficients.predictors:
        fixed = predictor.index[[not column.random for column in predictor.columns]]
        few = len(predictor.index) == predictor.rows.size <= _MOST_LEVELS
        if _is_direct(predictor) and few and predictor.design and predictor.design.is_categorical:
            for number, row in enumerate(predictor.widen(predictor.matrix)):
                level = "" if predictor.is_constant else f"({predictor.rows.describe(number)})"
                found[predictor.name + level] = Parameter(row, predictor.link)
        elif _is_direct(predictor) and predictor.has_one_mean:
            found[predictor.name] = Parameter(raw[names[fixed[0]]].row, predictor.link)
        else:
            found |= {names[index]: raw[names[index]] for index in fixed}
    return found


def values_by_cell(solution: Solution) -> pd.DataFrame:
    """Each estimated quantity in each of its distinct cells."""
    tables = [
        pd.DataFrame(
            _figures(solution, p.widen(p.matrix[:_MOST_ROWS]), p.link), columns=FIGURES
        ).assign(
            quantity=p.name, where=[*map(p.rows.describe, range(min(p.rows.size, _MOST_ROWS)))]
        )
        for p in solution.model.coefficients.predictors
        if _is_direct(p) and p not in solution.model.coefficients.random
    ]
    columns = ["quantity", "where", *FIGURES]
    return (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )


def _is_direct(predictor: Predictor) -> bool:
    """Whether its link gives a quantity that means something alone."""
    return (
        len(predictor.index) > 0 and predictor.spans_intercept and type(predictor.link) is not Odds
    )


def _figures(solution: Solution, rows: Array, link: Link) -> Array:
    line, se = rows @ solution.theta, solution.diagnosis.errors(rows, link.unit)
    value, slope = link.apply(line)
    if isinstance(link, Magnitude):  # at 0 it has no error, and only a profile gives its limits
        at_zero = link.side(line) < 0
        value, se = np.where(at_zero, 0, value), np.where(at_zero, np.nan, se)
        return np.column_stack([value, se, *np.full((2, len(se)), np.nan)])
    with np.errstate(invalid="ignore"):
        lower, upper = (link.apply(line + side * Z * se)[0] for side in (-1, 1))
    return np.column_stack([value, slope * se, lower, upper])

"""Hidden classes have no names of their own. These functions part them and put them in order."""

from collections.abc import Sequence

import numpy as np

from estimators.language.cells import HIDDEN
from estimators.language.predictor import OFF, Predictor
from simlab.support.arrays import Array


def differ(predictor: Predictor, theta: Array) -> bool:
    """Whether its last class differs from the one before."""
    if HIDDEN not in predictor.rows.columns:
        return False
    number = _numbers(predictor)
    stepped_back = _relabelled(predictor, theta, np.minimum(number, max(number.max() - 1, 0)))
    return bool(np.abs(stepped_back - predictor.line(theta)).max() > 1e-3 * predictor.link.unit)


def part(predictors: Sequence[Predictor], theta: Array, gap: float) -> None:
    """Move neighbouring classes `gap` apart on the link's scale, in place."""
    for predictor in predictors:
        if HIDDEN in predictor.rows.columns and len(predictor.index):
            number = _numbers(predictor)
            middle = number.max() / 2 if predictor.spans_intercept else 0
            shift = gap * predictor.link.unit * (number - middle)
            theta[predictor.index] += np.linalg.lstsq(predictor.matrix, shift)[0]


def reorder(predictors: Sequence[Predictor], theta: Array, order: Array) -> Array:
    """The coefficients with which class j is what class `order[j]` was."""
    new = theta.copy()
    for predictor in predictors:
        if HIDDEN not in predictor.rows.columns:
            continue
        line = _relabelled(predictor, theta, order[_numbers(predictor)])
        if not predictor.spans_intercept:  # the law's own levels are those of the first class
            shift = _relabelled(predictor, theta, np.full(len(line), order[0]))
            shift = (shift - _relabelled(predictor, theta, np.zeros(len(line), int))).mean()
            line -= shift
            for level in predictors:
                if level.process == predictor.process and level.neutral == OFF and len(level.index):
                    new[level.index] += shift * level.level
        new[predictor.index] = np.linalg.lstsq(predictor.matrix, line)[0]
    return new


def _numbers(predictor: Predictor) -> Array:
    return predictor.rows[HIDDEN].astype(int) - 1


def _relabelled(predictor: Predictor, theta: Array, numbers: Array) -> Array:
    assert predictor.design
    rows = predictor.rows | {HIDDEN: (numbers + 1).astype(str).astype(object)}
    return predictor.design.matrix(rows) @ theta[predictor.index]

"""Splits a table of fitted values into separate effects, which is the form that a scenario holds.

If detection is 0.5 in 2001 and 0.73 in 2002 at all ages, the `level` is logit(0.5) = 0, and the
effects of `year` are 0 and 1. Where effects are not separate, as when a bad year strikes the young
alone, those returned keep the expected numbers of each age and of each year.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from simlab.support.arrays import Array

_TINY, _NOTHING = 1e-13, 1e-5
"""As good as a value of zero, and as good as no effect."""


@dataclass(frozen=True)
class Effects:
    """Terms that add up on the link's scale. Those that make no difference are left out.

    Attributes:
        level: Where each factor has its median effect, and each number is 0. Cohorts are measured
            from those born before the study, if there are any, as in a scenario.
        factors: For each, the effect of each of its levels.
        slopes: For each number, the effect of one unit.
        misfit: About the relative error of the values that these terms give.
    """

    level: float
    factors: dict[str, pd.Series]
    slopes: dict[str, float]
    misfit: float


def main_effects(
    cells: pd.DataFrame, factors: Sequence[str], numbers: Sequence[str], *, chance: bool
) -> Effects:
    """Of `value`: on the logit if it is a `chance`, or else on the log.

    Whatever the first factor can explain is put down to it, so that the young of a study in which
    all are marked at birth are not taken for the newly marked. Absent columns are passed over.
    """
    factors, numbers = ([n for n in names if n in cells] for names in (factors, numbers))
    cells = cells.groupby([*factors, *numbers, "value"])["weight"].sum().reset_index()
    value = cells["value"].to_numpy().clip(_TINY, 1 - _TINY if chance else 1e3)
    weight = cells["weight"].to_numpy() + 1e-3
    coded = [pd.factorize(cells[name], sort=True) for name in factors]
    leading = coded[0][0] if coded else np.zeros(len(cells), int)
    blocks = [np.eye(len(levels))[codes] for codes, levels in coded[1:]]
    design = np.hstack([*blocks, cells[numbers].to_numpy(float)])

    # Iteratively weighted least squares, which ends at once if the effects are separate.
    line, mean = logit(value) if chance else np.log(value), value
    for _ in range(40):
        variance = np.maximum(mean * (1 - mean) if chance else mean, 1e-6)
        aim = line + np.clip((value - mean) / variance, -3, 3)
        first, rest = _least_squares(leading, design, aim, weight * variance)
        line, before = (first[leading] + design @ rest).clip(-30, 30), mean
        mean = expit(line) if chance else np.exp(line)
        if np.abs(mean - before).max() < 1e-7:
            break

    *others, slopes = np.split(rest, np.cumsum([block.shape[1] for block in blocks], dtype=int))
    level, found = 0.0 if coded else first[0], {}
    for name, (codes, levels), effect in zip(factors, coded, [first, *others], strict=False):
        middle = np.quantile(effect[codes], 0.5, weights=weight, method="inverted_cdf")
        if name == "cohort" and -1 in levels:
            middle = effect[levels.get_loc(-1)]
        level += middle
        if np.ptp(effect) > _NOTHING:
            found[name] = pd.Series((effect - middle).clip(-30, 30), levels)
    kept = {n: float(s) for n, s in zip(numbers, slopes, strict=True) if abs(s) > _NOTHING}
    misfit = weight @ np.abs(mean - value) / (weight @ value)
    return Effects(float(level), found, kept, float(misfit))


def by_age(values: pd.Series) -> list[float]:
    """As a scenario lists them: for each year of age from 0, until they stop changing."""
    listed = np.interp(np.arange(values.index.max() + 1), values.index, values)
    return listed[: np.flatnonzero(abs(np.diff(listed, prepend=np.inf)) > 1e-7)[-1] + 1].tolist()


def _least_squares(group: Array, design: Array, aim: Array, weight: Array) -> tuple[Array, Array]:
    """A level for each group, and the smallest coefficients of `design` that explain the rest."""
    both = np.column_stack([design, aim])
    means = np.zeros((group.max() + 1, both.shape[1]))
    np.add.at(means, group, both * weight[:, None])
    means /= np.bincount(group, weight)[:, None]
    within = (both - means[group]) * np.sqrt(weight)[:, None]
    within[np.abs(within) < 1e-11] = 0  # rounding error, in a column that the groups explain
    rest = np.linalg.lstsq(within[:, :-1], within[:, -1], rcond=1e-10)[0]
    return means[:, -1] - means[:, :-1] @ rest, rest

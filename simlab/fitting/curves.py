"""A fit's mortality schedule, and how its uncertainty passes to whatever is derived from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from simlab.hazards.schedule import HORIZON, Schedule, age_grid
from simlab.support.arrays import Array
from simlab.support.errors import InputError

Z = 1.959963984540054
"""Standard errors to each end of a 95% interval."""

_LOST_IN_ROUNDING = 1e-9
"""A hazard is a difference of integrals. Below this, its slopes are noise and give no band."""
_SCALES: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "identity": (np.asarray, np.asarray),
    "log": (lambda x: np.log(np.maximum(x, 1e-300)), lambda x: np.exp(np.minimum(x, 700))),
    "logit": (lambda x: logit(np.clip(x, 1e-300, 1 - 1e-15)), expit),
}


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Coefficients, and how well they are known: by a normal approximation, or by draws.

    Attributes:
        centre: The estimate.
        axes: (axes, coefficients), each one standard error long: the covariance is axes.T @ axes.
        loose: (directions, coefficients) along which the data say nothing.
        draws: (draws, coefficients) from a posterior, used in place of `axes`.
    """

    centre: Array
    axes: Array | None = None
    loose: Array | None = None
    draws: Array | None = None

    def stretched(self, factor: float) -> "Uncertainty":
        """With every standard error this many times as large."""
        if self.draws is not None:
            middle = np.median(self.draws, axis=0)
            return replace(self, draws=middle + factor * (self.draws - middle))
        return self if self.axes is None else replace(self, axes=factor * self.axes)

    def spread(self, measure: Callable[[Array], Array], scale: str = "identity") -> Array:
        """Estimate, standard error, lower and upper limit of `measure`, stacked on a first axis.

        The normal approximation is made on `scale`: identity, log or logit.
        """
        if self.draws is not None:
            values = np.array([measure(draw) for draw in self.draws])
            lower, middle, upper = np.quantile(values, [0.025, 0.5, 0.975], axis=0)
            return np.array([middle, values.std(axis=0), lower, upper])
        value = np.asarray(measure(self.centre))
        if self.axes is None:
            return np.array([value, *[np.full_like(value, np.nan)] * 3])
        there, back = _SCALES[scale]

        def slope(direction: Array) -> Array:
            step = 1e-3 / max(1.0, np.abs(direction).max())
            ahead, behind = (
                np.asarray(measure(self.centre + s * direction)) for s in (step, -step)
            )
            return np.array([ahead - behind, there(ahead) - there(behind)]) / (2 * step)

        start = np.zeros((2, *value.shape))
        se, scaled_se = np.sqrt(sum((slope(axis) ** 2 for axis in self.axes), start))
        unknown = (scale == "log") & (value < _LOST_IN_ROUNDING) & (se > 0)
        for direction in () if self.loose is None else self.loose:
            unknown |= np.abs(slope(direction)[1]) > 1e-3
        se, scaled_se = np.where(unknown, np.nan, se), np.where(unknown, np.nan, scaled_se)
        limits = [back(there(value) + side * Z * scaled_se) for side in (-1, 1)]
        return np.array([value, se, *np.where(se == 0, value, limits)])


@dataclass(frozen=True, eq=False)
class FittedMortality:
    """What a `Fit` needs in order to draw curves and derive quantities.

    Attributes:
        schedules: Given an age grid and covariate values, returns the function from coefficients
            to a `Schedule` on that grid.
        uncertainty: Of those coefficients.
        youngest, oldest: The ages that the data cover.
        target: The schedule's cause that stands for the target, perhaps "all".
        groups: The covariate values for which curves are drawn unless others are asked for.
    """

    schedules: Callable[[Array, Mapping[str, Any]], Callable[[Array], Schedule]]
    uncertainty: Uncertainty
    youngest: float
    oldest: float
    target: str
    groups: Sequence[Mapping[str, Any]] = field(default_factory=lambda: [{}])

    def bind(self, at: Mapping[str, Any], until: float = HORIZON) -> Callable[[Array], Schedule]:
        return self.schedules(age_grid(self.youngest, until - self.youngest), at)


def check_c_hat(c_hat: float) -> None:
    if not 1 <= c_hat < np.inf:
        raise InputError(f"c_hat = {c_hat}: must be 1 or more. For an estimate below 1, use 1.")


def describe_group(values: Mapping[str, Any]) -> str:
    """Covariate values as a label: "sex=f, weight=1.2"."""
    return ", ".join(
        f"{name}={value}" if isinstance(value, str) else f"{name}={value:g}"
        for name, value in values.items()
    )

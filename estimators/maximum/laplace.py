"""Random years and cohorts, integrated out by Laplace's approximation.

Each effect is u = σ z, with z standard normal. With l the log-likelihood given the effects, H its
negative Hessian in u, and S the diagonal matrix of their σ, the marginal log-likelihood is

    l - z·z / 2 - log det(I + S H S) / 2,    at the z that maximises the first two terms.

H is dear to measure and changes slowly. So a search holds it still, and moves z, σ and all the
other coefficients at once, for little more than the cost of l. `refine` then lets H move too.

A *point* of that search is the model's coefficients `theta`, with z in place of u. There σ = 0 is
an ordinary place, and -σ means the same as σ.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from estimators.maximum.optimiser import Objective
from simlab.support.arrays import Array

_FIRST_DIFFERENCE, _SECOND_DIFFERENCE = 1e-6, 3e-3
_GOOD_ENOUGH = 2e-4
"""A gain in log-likelihood that is not worth another step."""


class Refined(NamedTuple):
    point: Array
    value: float


@dataclass(frozen=True, eq=False)
class Laplace:
    """
    Attributes:
        likelihood: l and its gradient, at `theta`.
        effects, sds: Where each random effect, and the σ of each, stand among the coefficients.
        bend: (effects, coefficients): minus the change in the gradient of l with each effect.
    """

    likelihood: Objective
    effects: Array
    sds: Array
    bend: Array

    def theta(self, point: Array) -> Array:
        theta = point.copy()
        theta[self.effects] *= point[self.sds]
        return theta

    def jacobian(self, point: Array) -> Array:
        """(theta, point): how the coefficients change with the point."""
        slopes = np.eye(len(point))
        slopes[self.effects, self.effects] = point[self.sds]
        slopes[self.effects, self.sds] = point[self.effects]
        return slopes

    def measured_at(self, point: Array) -> "Laplace":
        theta = self.theta(point)
        nudged = theta + _FIRST_DIFFERENCE * np.eye(len(theta))[self.effects]
        change = self.likelihood(theta)[1] - [self.likelihood(there)[1] for there in nudged]
        change[:, self.effects] = (change[:, self.effects] + change[:, self.effects].T) / 2
        return replace(self, bend=change / _FIRST_DIFFERENCE)

    def objective(self, point: Array) -> tuple[float, Array]:
        """The marginal log-likelihood with H held still, and its gradient."""
        z, sd = point[self.effects], point[self.sds]
        try:
            root = cho_factor(self._precision(sd), lower=True, check_finite=False)
        except LinAlgError:
            return -np.inf, np.zeros(len(point))
        value, gradient = self.likelihood(self.theta(point))
        by_effect, scaled = gradient[self.effects], sd[:, None] * self.bend[:, self.effects]
        by_sd = by_effect * z - cho_solve(root, scaled, check_finite=False).diagonal()
        gradient[self.effects] = by_effect * sd - z
        gradient += np.bincount(self.sds, by_sd, len(point))
        return value - z @ z / 2 - np.log(root[0].diagonal()).sum(), gradient

    def exact(self, point: Array) -> float:
        """The marginal log-likelihood itself. The point's z only says where to look for theirs."""
        point = self._with_likeliest_effects(point)
        return self.measured_at(point).objective(point)[0]

    def refine(self, point: Array, axes: Array) -> Refined:
        """Newton steps on the marginal log-likelihood itself, from the maximum of `objective`.

        `axes` (axes, point) are the directions in which to step, each one standard error long.
        """
        best, step, measured = Refined(point, -np.inf), np.zeros(len(point)), self
        for _ in range(12):
            trial = measured._with_likeliest_effects(best.point + step)
            here = self.measured_at(trial)
            value, gradient = here.objective(trial)
            if value > best.value:
                best, measured = Refined(trial, value), here
                pull = axes @ (gradient + here._slope_through_curvature(trial))
                step, gain = pull @ axes / max(1, np.linalg.norm(pull)), pull @ pull / 2
            elif np.isfinite(best.value):
                step, gain = step / 3, gain / 3
            if not (np.isfinite(best.value) and gain > _GOOD_ENOUGH):
                break
        return best

    def _precision(self, sd: Array) -> Array:
        """I + S H S"""
        return np.eye(len(sd)) + sd[:, None] * self.bend[:, self.effects] * sd

    def _with_likeliest_effects(self, point: Array) -> Array:
        point, sd = point.copy(), point[self.sds]
        inverse = np.linalg.inv(self._precision(sd))
        for _ in range(30):
            slope = self.likelihood(self.theta(point))[1][self.effects] * sd - point[self.effects]
            step = inverse @ slope
            point[self.effects] += step / max(1, np.abs(step).max())
            if abs(step @ slope) < 1e-10:
                break
        return point

    def _slope_through_curvature(self, point: Array) -> Array:
        """The part of the gradient that `objective` leaves out: that of log det, as H changes.

        If the covariance of the effects is Σ v v', it is half the sum over v of the second
        derivative, along v, of the gradient of l.
        """
        theta, sd = self.theta(point), point[self.sds]
        steps = _SECOND_DIFFERENCE * np.linalg.inv(np.linalg.cholesky(self._precision(sd))) * sd
        nudged = theta + steps @ np.eye(len(theta))[self.effects]
        change = np.array([self.likelihood(there)[1] for there in nudged])
        beyond_linear = change - self.likelihood(theta)[1] + steps @ self.bend
        return beyond_linear.sum(axis=0) / _SECOND_DIFFERENCE**2 @ self.jacobian(point)

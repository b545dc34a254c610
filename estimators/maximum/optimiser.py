"""Finding a maximum, and knowing that it is one.

A search alternates between measuring the curvature, by differences of the exact gradient, and
quasi-Newton steps in coordinates that this curvature makes round. It ends when a Newton step has
nothing left to gain and no probe along a flat direction does better: a saddle, or a probability
that overshot to 0 or 1, has a zero gradient too. There are no bounds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from simlab.support.arrays import Array

Objective = Callable[[Array], tuple[float, Array]]

FLAT = 0.01
"""Curvature, in natural steps, below which a direction's standard error is over 10 steps."""
_ROUNDS = 25
_DIFFERENCE = 3e-5
_PROBES = (0.3, 1.0, 3.0, 8.0, 14.0, 20.0)


@dataclass(frozen=True)
class Maximum:
    """`information` is the negative Hessian in the coordinates of the search's `basis`."""

    theta: Array
    value: float
    information: Array
    converged: bool


def maximise(
    objective: Objective, start: Array, basis: Array, information: Array | None = None
) -> Maximum:
    """Climb from `start` along the columns of `basis`. A known `information` saves measuring it."""
    with np.errstate(all="ignore"):
        return _Search(objective, basis).run(start, information)


@dataclass(frozen=True)
class _Search:
    objective: Objective
    basis: Array

    def run(self, theta: Array, information: Array | None) -> Maximum:
        value, gradient = self.at(theta)
        if not self.basis.shape[1] or not np.isfinite(value):
            return Maximum(theta, value, np.zeros((len(gradient),) * 2), bool(np.isfinite(value)))
        if information is None:
            information = self.curvature(theta, gradient)
        for attempt in range(_ROUNDS):
            before = value
            theta = self.climb(theta, value, information, floor=max(0.1**attempt, FLAT))
            value, gradient = self.at(theta)
            information = self.curvature(theta)
            curvatures, directions = np.linalg.eigh(information)
            pull = gradient @ directions
            step = pull / np.maximum(np.abs(curvatures), FLAT)
            noise = max(1e-7, 1e-13 * abs(value))
            probed = self.probe(theta, value + 10 * noise, directions[:, curvatures < FLAT])
            if probed is not None:
                theta, (value, _) = probed, self.at(probed)
            elif pull @ step / 2 < noise:
                polished = theta + self.basis @ (directions @ step)
                if (better := self.at(polished)[0]) >= value - noise:
                    theta, value = polished, better
                return Maximum(theta, value, information, True)
            elif attempt and value - before < 100 * noise:  # creeping along a ridge, or stuck
                return Maximum(theta, value, information, pull @ step / 2 < 1e4 * noise)
        return Maximum(theta, value, information, False)

    def at(self, theta: Array) -> tuple[float, Array]:
        value, gradient = self.objective(theta)
        if np.isfinite(value + gradient.sum()):
            return value, gradient @ self.basis
        return -np.inf, np.zeros(self.basis.shape[1])

    def curvature(self, theta: Array, gradient: Array | None = None) -> Array:
        """Central differences; or, given the gradient here, rougher ones at half the cost."""
        steps = _DIFFERENCE * self.basis.T
        ahead = np.array([self.at(theta + step)[1] for step in steps])
        if gradient is None:
            change = (np.array([self.at(theta - step)[1] for step in steps]) - ahead) / 2
        else:
            change = gradient - ahead
        return (change + change.T) / (2 * _DIFFERENCE)

    def climb(self, theta: Array, value: float, information: Array, floor: float) -> Array:
        curvatures, directions = np.linalg.eigh(information)
        rounding = directions / np.sqrt(np.abs(curvatures) + floor)
        axes = self.basis @ rounding

        def loss(position: Array) -> tuple[float, Array]:
            there, gradient = self.at(theta + axes @ position)
            return min(value - there, 1e3 * (abs(value) + 1)), -gradient @ rounding

        options = {"maxcor": 40, "maxiter": 60 + 3 * len(axes), "gtol": 3e-6, "ftol": 1e-13}
        found = minimize(
            loss, np.zeros(len(rounding)), jac=True, method="L-BFGS-B", options=options
        )
        return theta + axes @ found.x if found.fun <= 0 else theta

    def probe(self, theta: Array, to_beat: float, directions: Array) -> Array | None:
        """Walk both ways along each direction, and return a better point if there is one."""
        found = None
        for direction in (self.basis @ directions).T:
            for sign in (1, -1):
                for distance in _PROBES:
                    trial = theta + sign * distance * direction
                    value = self.at(trial)[0]
                    if value > to_beat:
                        found, to_beat = trial, value
                    elif value < to_beat - 1:
                        break
            theta = theta if found is None else found
        return found

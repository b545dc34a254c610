"""Finding a maximum, and knowing that it is one.

A search alternates between measuring the curvature, by differences of the exact gradient, and
quasi-Newton steps in coordinates that this curvature makes round. It ends when a Newton step has
nothing left to gain and no probe along a flat direction does better: a saddle, or a probability
that overshot to 0 or 1, has a zero gradient too. There are no bounds.

With many coefficients, measuring the curvature takes most of the evaluations. So the last measure
is one-sided. Only its faint directions, on which the diagnosis turns, are taken from both sides.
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
_DIFFERENCE, _ONE_SIDED = 3e-5, 2e-7
_FEW = 8
"""With no more coefficients, nothing is gained by saving on the curvature."""
_MARGIN = 1e4
"""A curvature from one-sided differences is kept if it is this many times their error."""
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
            information = _symmetric(self.one_sided(theta, gradient, _DIFFERENCE))
        for attempt in range(_ROUNDS):
            before = value
            floor = max(0.1**attempt, FLAT)
            theta, value, gradient = self.climb(theta, value, gradient, information, floor)
            information = self.curvature(theta, gradient, information)
            curvatures, directions = np.linalg.eigh(information)
            pull = gradient @ directions
            step = pull / np.maximum(np.abs(curvatures), FLAT)
            noise = max(1e-7, 1e-13 * abs(value))
            probed = self.probe(theta, value + 10 * noise, directions[:, curvatures < FLAT])
            if probed is not None:
                theta, (value, gradient) = probed, self.at(probed)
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

    def one_sided(self, theta: Array, gradient: Array, length: float) -> Array:
        ahead = np.array([self.at(theta + step)[1] for step in length * self.basis.T])
        return (gradient - ahead) / length

    def two_sided(self, theta: Array, directions: Array) -> Array:
        """The information times each of these directions, as rows."""
        steps = _DIFFERENCE * (self.basis @ directions).T
        changes = [self.at(theta - step)[1] - self.at(theta + step)[1] for step in steps]
        return np.reshape(changes, directions.T.shape) / (2 * _DIFFERENCE)

    def curvature(self, theta: Array, gradient: Array, expected: Array) -> Array:
        """The information. The `expected` one tells whether few of its directions are faint."""
        size = len(gradient)
        if size <= _FEW or _faint(expected, 0.0).shape[1] > 0.4 * size:
            return _symmetric(self.two_sided(theta, np.eye(size)))
        rough = self.one_sided(theta, gradient, _ONE_SIDED)
        information = _symmetric(rough)
        faint = _faint(information, np.abs(rough - information).max())
        error = self.two_sided(theta, faint) - faint.T @ information
        # The rows and the columns of those directions are replaced, and their overlap only once.
        return information + _symmetric(faint @ (2 * error - error @ faint @ faint.T))

    def climb(
        self, theta: Array, value: float, gradient: Array, information: Array, floor: float
    ) -> tuple[Array, float, Array]:
        """Where quasi-Newton steps end, and the value and gradient there."""
        curvatures, directions = np.linalg.eigh(information)
        rounding = directions / np.sqrt(np.abs(curvatures) + floor)
        axes, origin = self.basis @ rounding, np.zeros(len(rounding))
        visited = {origin.tobytes(): (value, gradient)}

        def visit(position: Array) -> tuple[float, Array]:
            if (key := position.tobytes()) not in visited:
                visited[key] = self.at(theta + axes @ position)
            return visited[key]

        def loss(position: Array) -> tuple[float, Array]:
            there, slope = visit(position)
            return min(value - there, 1e3 * (abs(value) + 1)), -slope @ rounding

        options = {"maxcor": 40, "maxiter": 60 + 3 * len(axes), "gtol": 3e-6, "ftol": 1e-13}
        found = minimize(loss, origin, jac=True, method="L-BFGS-B", options=options)
        end = found.x if found.fun <= 0 else origin
        return theta + axes @ end, *visit(end)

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


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


def _faint(information: Array, noise: float) -> Array:
    """As columns, the directions whose curvature one-sided differences would leave in doubt."""
    curvatures, directions = np.linalg.eigh(information)
    error = max(noise, _ONE_SIDED * np.abs(curvatures).max())
    return directions[:, curvatures < max(_MARGIN * error, 10 * FLAT)]

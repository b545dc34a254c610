"""Profile-likelihood intervals: how far can one quantity be pushed before the data object?"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space

from estimators.language.links import Magnitude
from estimators.maximum.optimiser import maximise
from estimators.maximum.parameters import Parameter
from estimators.maximum.solution import Solution
from simlab.fitting.curves import Z
from simlab.support.arrays import Array

DROP = Z**2 / 2
"""The fall in log-likelihood at the ends of a 95% interval."""
_FAR, _FARTHEST = 20, 60
"""Distances, in sizeable steps, beyond which a limit is as good as infinite."""
_MOST_POINTS, _CLOSE = 100, 0.01


class _WellInside(Exception):
    """Ends a search at these coefficients, which fit so well that the limit lies further out."""


class Profile:
    """One parameter of one solution, moved along its link while all the others adjust."""

    def __init__(self, solution: Solution, parameter: Parameter, handicap: float = 0.0) -> None:
        """`handicap` is how far this solution's log-likelihood lies below its best rival's."""
        self.solution, self.parameter = solution, parameter
        self.room = DROP * solution.c_hat - handicap
        self.centre = float(parameter.row @ solution.theta)
        self.se = solution.diagnosis.errors(parameter.row[None], parameter.link.unit)[0]
        normal = parameter.row @ solution.basis
        across = null_space(normal[None])
        self._others = solution.basis @ across
        self._along = solution.basis @ normal / (normal @ normal)
        self._information = across.T @ solution.maximum.information @ across
        self._path = {0.0: solution.maximum.theta}
        """Where the other coefficients went, at each shift of this one from its centre."""

    def limit(self, side: int, known: float | None = None) -> float:
        """The lower (-1) or upper (1) limit on the link's scale; infinite if there is none.

        If it is not beyond the `known` limit, that is returned instead.
        """
        unit = self.parameter.link.unit
        to_zero = side < 0 and isinstance(self.parameter.link, Magnitude)
        reach = np.sqrt(2 * self.room) * self.se
        # With no standard error it is on a boundary, and may have a long way to come back.
        farthest = max(_FAR * unit, 3 * reach) if reach > 0 else _FARTHEST * unit
        farthest = self.centre if to_zero else farthest
        stride = min(reach, unit) if reach > 0 else unit
        to_beat = 0.0 if known is None else max(side * (known - self.centre), 0.0)
        # Newton's method on the distance from the centre, in growing strides until it is bracketed.
        inside, outside, guess = 0.0, np.inf, stride
        while inside < farthest:
            if np.isfinite(outside):
                distance = guess if inside < guess < outside else (inside + outside) / 2
            else:
                wall = to_beat if inside < to_beat else farthest
                distance = min(guess if guess > inside else np.inf, inside + stride, wall)
                stride = min(3 * stride, max(3 * unit, distance / 2))
            excess, slope = self._excess(side * distance)
            if excess > 0 and known is not None and distance <= to_beat:
                return known
            inside, outside = (inside, distance) if excess > 0 else (distance, outside)
            guess = distance - excess / (side * slope) if side * slope > 0 else np.nan
            if abs(excess) < _CLOSE and abs(guess - distance) < distance / 10:
                return self.centre + side * max(guess, to_beat)
            if outside - inside < 1e-4 * inside or len(self._path) > _MOST_POINTS:
                return self.centre + side * outside
        return 0.0 if to_zero else side * np.inf

    def _excess(self, shift: float) -> tuple[float, float]:
        """The root of the fall in log-likelihood, less that at the limit; and its slope.

        As a root it is nearly straight. The search goes on from the nearest point further in.
        """
        near = max((known for known in self._path if 0 <= known / shift <= 1), key=abs)
        start = self._path[near] + (shift - near) * self._along
        try:
            found = maximise(self._until_well_inside, start, self._others, self._information)
        except _WellInside as stop:
            self._path[shift] = stop.args[0]
            return -np.inf, 0.0
        self._path[shift] = found.theta
        root = np.sqrt(np.clip(self.solution.fall_to(found), 1e-12, 1e6))
        with np.errstate(all="ignore"):
            slope = -self.solution.objective(found.theta)[1] @ self._along / (2 * root)
        return float(root - np.sqrt(self.room)), float(slope)

    def _until_well_inside(self, theta: Array) -> tuple[float, Array]:
        value, gradient = self.solution.objective(theta)
        if self.solution.maximum.value - value < 0.7 * self.room:
            raise _WellInside(theta)
        return value, gradient


def profile_limits(profiles: Sequence[Profile]) -> tuple[float, float]:
    """The 95% limits of a parameter over rival solutions, such as those of candidate onsets."""
    limits = []
    for side in (-1, 1):
        limit = None
        # The likeliest to reach farthest go first, so that the rest need only be ruled out.
        for profile in sorted(profiles, key=lambda p: -side * p.centre - np.nan_to_num(p.se)):
            if limit is None or np.isfinite(limit):
                limit = profile.limit(side, limit)
        assert limit is not None
        limits.append(profiles[0].parameter.value(limit))
    return limits[0], limits[1]


def shallow_boundaries(solution: Solution) -> list[str]:
    """Warn of each recovery that ran to 1 although the data would accept one half as well."""
    notes = []
    for predictor in solution.model.recovery:
        if predictor.is_constant and predictor.link.side(solution.theta[predictor.index])[0] > 0:
            row = predictor.widen(np.ones((1, 1)))[0]
            others = solution.basis @ null_space((row @ solution.basis)[None])
            start = (
                solution.maximum.theta.copy() if solution.laplace else solution.model.starts()[0]
            )
            start[predictor.index] = predictor.link.invert(0.5)
            halfway = maximise(solution.objective, start, others)
            if (drop := solution.maximum.value - halfway.value) < DROP:
                notes.append(
                    f"Weakly identified: {predictor.name} ran to 1, but one half fits about as "
                    f"well (deviance {2 * drop:+.2g}). The standard errors are too small, so the "
                    "rate's interval is its profile's. Fix recovery from outside knowledge."
                )
    return notes

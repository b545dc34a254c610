"""Profile-likelihood intervals: how far can one quantity be pushed before the data object?"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq

from estimators.language.links import Magnitude
from estimators.maximum.optimiser import maximise
from estimators.maximum.parameters import Parameter
from estimators.maximum.solution import Solution
from simlab.fitting.curves import Z

DROP = Z**2 / 2
"""The fall in log-likelihood at the ends of a 95% interval."""
_FARTHEST = 60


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
        self._path = {0.0: (solution.maximum.theta, 0.0)}
        """At each shift from the centre: where the others went, and the fall in log-likelihood."""

    def limit(self, side: int, known: float | None = None) -> float:
        """The lower (-1) or upper (1) limit on the link's scale; infinite if there is none.

        If it is not beyond the `known` limit, that is returned instead.
        """
        unit = self.parameter.link.unit
        to_zero = side < 0 and isinstance(self.parameter.link, Magnitude)
        farthest = self.centre if to_zero else _FARTHEST * unit
        reach = np.sqrt(2 * self.room) * self.se
        step = min(reach, unit) if reach > 0 else unit
        to_beat = 0.0 if known is None else max(side * (known - self.centre), 0.0)
        inside = 0.0
        while inside < farthest:
            outside = min(inside + step, farthest, to_beat if inside < to_beat else np.inf)
            if self._excess(side * outside) > 0:
                if known is not None and outside <= to_beat:
                    return known
                ends = side * inside, side * outside
                return self.centre + brentq(self._excess, *ends, xtol=1e-4 * step)
            inside, step = outside, min(1.5 * step, max(3 * unit, outside / 2))
        return 0.0 if to_zero else side * np.inf

    def _excess(self, shift: float) -> float:
        """Positive beyond the limit. As a square root it is nearly straight, and soon solved."""
        if shift not in self._path:
            inner = (known for known in self._path if 0 <= known / shift <= 1)
            near = max(inner, key=abs)
            start = self._path[near][0] + (shift - near) * self._along
            found = maximise(self.solution.objective, start, self._others, self._information)
            self._path[shift] = found.theta, float(np.clip(self.solution.fall_to(found), 0, 1e6))
        return float(np.sqrt(self._path[shift][1]) - np.sqrt(self.room))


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

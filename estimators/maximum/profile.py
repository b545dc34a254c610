"""Profile-likelihood intervals: how far can one quantity be pushed before the data object?"""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq

from estimators.maximum.optimiser import maximise
from estimators.maximum.solution import Solution
from simlab.fitting.curves import Z
from simlab.support.arrays import Array

DROP = Z**2 / 2
"""The fall in log-likelihood at the ends of a 95% interval."""
_FARTHEST = 60


def profile_limits(solution: Solution, row: Array, unit: float) -> tuple[float, float]:
    """The 95% limits of `row @ theta`; infinite where the likelihood never falls far enough."""
    se = solution.diagnosis.errors(row[None], unit)[0]
    first_step = min(Z * se, unit) if np.isfinite(se) else unit
    lower, upper = (_limit(solution, row, side * first_step, unit) for side in (-1, 1))
    return lower, upper


def _limit(solution: Solution, row: Array, step: float, unit: float) -> float:
    normal = row @ solution.basis
    across = null_space(normal[None])
    along = solution.basis @ normal / (normal @ normal)
    centre = float(row @ solution.theta)
    path = {0.0: solution.theta}

    def excess(shift: float) -> float:
        """Each search goes on from the nearest point already found inside this one."""
        near = max((known for known in path if abs(known) <= abs(shift)), key=abs)
        start = path[near] + (shift - near) * along
        found = maximise(solution.objective, start, solution.basis @ across)
        path[shift] = found.theta
        return min(solution.maximum.value - found.value, 1e6) - DROP

    inside = 0.0
    while abs(inside) < _FARTHEST * unit:
        if excess(inside + step) > 0:
            return centre + brentq(excess, inside, inside + step, xtol=1e-5 * abs(step))
        inside, step = inside + step, np.sign(step) * min(1.5 * abs(step), 3 * unit)
    return float(np.sign(step) * np.inf)


def shallow_boundaries(solution: Solution) -> list[str]:
    """Warn of each recovery that ran to 1 although the data would accept one half as well."""
    notes = []
    for predictor in solution.model.recovery:
        if predictor.is_constant and predictor.link.side(solution.theta[predictor.index])[0] > 0:
            row = predictor.widen(np.ones((1, 1)))[0]
            others = solution.basis @ null_space((row @ solution.basis)[None])
            start = solution.model.starts()[0]
            start[predictor.index] = predictor.link.invert(0.5)
            halfway = maximise(solution.objective, start, others)
            if (drop := solution.maximum.value - halfway.value) < DROP:
                notes.append(
                    f"Weakly identified: {predictor.name} ran to 1, but one half fits about as "
                    f"well (deviance {2 * drop:+.2g}). The standard errors are too small. Use "
                    "profile intervals, or fix recovery from outside knowledge."
                )
    return notes

"""The law that comes nearest to a curve of any shape."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from simlab.hazards.laws import NON_NEGATIVE, POSITIVE, REAL, Law
from simlab.support.arrays import Array

_LOWEST = {REAL: -np.inf, NON_NEGATIVE: 0.0, POSITIVE: 1e-3}


@dataclass(frozen=True)
class Curve:
    """A hazard summed over each year of age, and the share `alive` to feel it."""

    ages: Array
    yearly: Array
    alive: Array

    def errors(self, law: Law, values: Mapping[str, float], onset: float = 0.0) -> Array:
        """In the root of the hazard, whose sampling error is the same at any level."""
        with np.errstate(all="ignore"):
            own = np.sqrt(np.abs(np.diff(law.cumulative(self.ages, values, onset))))
        scale = np.sqrt(self.alive / max(self.alive @ self.yearly, 1e-12))
        return np.nan_to_num(2 * scale * (own - np.sqrt(self.yearly)), nan=1e3).clip(-1e3, 1e3)

    def misfit(self, law: Law, values: Mapping[str, float], onset: float = 0.0) -> float:
        """About the relative error of the hazard, at the ages where deaths fall."""
        return float(np.linalg.norm(self.errors(law, values, onset)))

    def nearest(self, law: Law) -> dict[str, float]:
        names = list(law.parameters)
        lowest = [_LOWEST[domain] for domain in law.parameters.values()]
        crude = max(float(np.average(self.yearly, weights=self.alive)), 1e-6)
        searches = [
            least_squares(
                lambda x: self.errors(law, dict(zip(names, x, strict=True))),
                [guess[name] for name in names],
                bounds=(lowest, np.inf),
                x_scale="jac",
            )
            for guess in law.guesses(crude, max(len(self.yearly), 3))
        ]
        return dict(zip(names, min(searches, key=lambda found: found.cost).x, strict=True))

"""A test's statistic, and how statistics add up."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

LEVEL = 0.05


@dataclass(frozen=True)
class ChiSquared:
    """A chi-squared statistic, with its directional statistic `z` if it has one."""

    chi2: float
    df: int
    z: float | None = None

    @classmethod
    def sum_of(cls, tests: Iterable["ChiSquared"]) -> "ChiSquared":
        tests = list(tests)
        return cls(sum(test.chi2 for test in tests), sum(test.df for test in tests))

    @property
    def p(self) -> float:
        return float(special.chdtrc(self.df, self.chi2)) if self.df > 0 else np.nan

    @property
    def c_hat(self) -> float:
        """The overdispersion: how many times more variable the data are than the model allows."""
        return self.chi2 / self.df if self.df > 0 else np.nan

    @property
    def direction(self) -> int:
        """The sign of `z` if that is significant, or else 0."""
        significant = self.z and abs(self.z) > special.ndtri(1 - LEVEL / 2)
        return int(np.sign(self.z or 0)) if significant else 0

    def without(self, *directions: float) -> "ChiSquared":
        """What is left when directional statistics are taken out, at a degree of freedom each."""
        left = self.chi2 - sum(z**2 for z in directions)
        return ChiSquared(max(left, 0.0), self.df - len(directions))

    def to_dict(self) -> dict[str, Any]:
        z_p = None if self.z is None else float(2 * special.ndtr(-abs(self.z)))
        values = (self.chi2, self.df, self.p, self.z, z_p, self.c_hat)
        return dict(zip(("chi2", "df", "p", "z", "z_p", "c_hat"), values, strict=True))

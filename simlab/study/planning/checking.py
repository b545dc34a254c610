"""Simulating a plan that large-sample theory cannot vouch for, and raising it until it holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simlab.fitting.curves import Z
from simlab.fitting.results import Estimate, Fit
from simlab.study.measures import summarise

_FEW_ANIMALS = 500
_REACH = 3.0
"""Standard errors. A boundary that is nearer than this is met by some surveys."""
_MOST_FAILURES = 0.05
_MOST_RISES = 5
_CLOSE_ENOUGH = 1.4
"""The search ends when the effort that works is within this multiple of one that does not."""


def doubt(limit: Fit, widening: float, animals: float) -> str | None:
    """Why large-sample theory may fail for a survey whose errors are `widening` times the fit's."""
    if animals < _FEW_ANIMALS:
        return "so few animals"
    if limit.status != "ok":
        return f"a fit that is {limit.status}"
    near = (name for name, one in limit.estimates.items() if _near_boundary(one, widening))
    return next((f"{name} so near its boundary" for name in near), None)


def _near_boundary(estimate: Estimate, widening: float) -> bool:
    """A parameter has a boundary, at 0 and perhaps at 1, if its interval is not the normal one."""
    value, reach = estimate.estimate, _REACH * widening * estimate.se
    if not np.isfinite(reach) or np.isclose(estimate.lower, value - Z * estimate.se, 1e-6, 1e-9):
        return False
    return 0 < value < reach or (estimate.upper <= 1 < value + reach)


@dataclass(frozen=True)
class Outcome:
    """What simulated surveys with some number of releases gave. A failed fit detects nothing."""

    releases: int
    replicates: int
    se: float
    rmse: float
    power: float
    coverage: float
    failures: float

    @classmethod
    def of(cls, releases: int, estimates: pd.DataFrame) -> "Outcome":
        found = summarise(estimates).iloc[0]
        return cls(
            releases,
            len(estimates),
            found["empirical_se"],
            found["rmse"],
            (estimates["lower"] > 0).mean(),
            found["coverage"],
            found["failure_rate"],
        )

    def meets(self, se: float, power: float | None) -> bool:
        """Whether it does, give or take one and a half Monte Carlo errors."""
        slack = 1.5 / math.sqrt(self.replicates)
        powerful = power is None or self.power >= power - slack * math.sqrt(power * (1 - power))
        precise = self.se <= se * (1 + slack / math.sqrt(2))
        return precise and powerful and self.failures <= _MOST_FAILURES

    def __str__(self) -> str:
        failed = f", {self.failures:.0%} of fits failed" if self.failures > 0.01 else ""
        return f"the estimates' SD was {self.se:.3g}{failed} and the power {self.power:.0%}"


def search(
    first: Outcome, simulate: Callable[[int], Outcome], se: float, power: float | None
) -> Outcome:
    """From the `first` proposal, the least effort found that meets the goal; or the most tried."""
    short, enough = first, first
    for _ in range(_MOST_RISES):
        if enough.meets(se, power):
            break
        # A few wild estimates overstate the need, so the effort at most doubles.
        rise = np.clip(np.nan_to_num((enough.se / se) ** 2, nan=2), 1.2, 2)
        short, enough = enough, simulate(math.ceil(enough.releases * rise))
    while enough.meets(se, power) and enough.releases > _CLOSE_ENOUGH * short.releases + 1:
        between = simulate(math.ceil(math.sqrt(short.releases * enough.releases)))
        short, enough = (short, between) if between.meets(se, power) else (between, enough)
    return enough

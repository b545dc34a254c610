"""The estimates that a fit reports, each with an interval that keeps its promise.

Estimate ± 1.96 standard errors, on the link's scale, is right where the log-likelihood is nearly a
parabola. It is far too narrow where an onset was chosen among candidates, or where the search ended
on a boundary or a level ridge, since it takes that choice or that place as known. There the rate's
interval is its profile's, as is always that of a random effect's standard deviation. A profile
costs several fits, so it is worked out only when its limits are read.
"""

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from estimators.language.links import Magnitude
from estimators.language.options import ONSET
from estimators.maximum.parameters import Parameter, coefficients, parameters
from estimators.maximum.profile import DROP, Profile, profile_limits
from estimators.maximum.solution import Solution
from estimators.maximum.threads import one_thread
from simlab.fitting.results import Estimate


class ProfiledEstimate(Estimate):
    """An estimate whose limits are found only if someone reads them."""

    @classmethod
    def of(cls, known: Estimate, find: Callable[[], tuple[float, float]]) -> "ProfiledEstimate":
        waiting = cls(known.estimate, known.se)
        vars(waiting)["_find"] = find
        return waiting

    def __getattribute__(self, name: str) -> Any:
        if name in ("lower", "upper", "__dict__"):
            figures = super().__getattribute__("__dict__")
            if find := figures.get("_find"):
                figures["lower"], figures["upper"] = map(float, find())
                figures.pop("_find", None)
        return super().__getattribute__(name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Estimate) and astuple(self) == astuple(other)

    __hash__ = Estimate.__hash__


@dataclass(frozen=True, eq=False)
class Candidates:
    """A model's solution at each candidate onset. Most models have just the one, under 0."""

    by_onset: Mapping[float, Solution]

    @cached_property
    def excess(self) -> dict[float, float]:
        """By how much each one's deviance is worse than the best; with splines, its AIC."""
        if not self.were_compared:
            return dict.fromkeys(self.by_onset, 0.0)
        smoothed = any(solution.stiffness.any() for solution in self.by_onset.values())
        scores = {
            onset: 2 * (smoothed and solution.n_parameters) - 2 * solution.loglik
            for onset, solution in self.by_onset.items()
        }
        return {onset: score - min(scores.values()) for onset, score in scores.items()}

    @property
    def were_compared(self) -> bool:
        return len(self.by_onset) > 1

    @property
    def onset(self) -> float:
        return min(self.excess, key=self.excess.__getitem__)

    @property
    def best(self) -> Solution:
        return self.by_onset[self.onset]

    @property
    def plausible(self) -> list[float]:
        """The onsets that a likelihood-ratio test keeps."""
        most = 2 * DROP * self.best.c_hat
        return [onset for onset, excess in self.excess.items() if excess < most]

    @property
    def weights(self) -> dict[float, float]:
        support = np.exp(np.array([*self.excess.values()]) / (-2 * self.best.c_hat))
        return dict(zip(self.excess, support / support.sum(), strict=True))

    def widened(self, c_hat: float) -> "Candidates":
        return Candidates({key: replace(s, c_hat=c_hat) for key, s in self.by_onset.items()})

    def table(self) -> pd.DataFrame:
        rows = [
            (onset, -2 * solution.loglik, self.excess[onset], self.weights[onset])
            for onset, solution in self.by_onset.items()
        ]
        return pd.DataFrame(rows, columns=[ONSET, "deviance", "excess", "weight"])

    def estimates(self) -> dict[str, Estimate]:
        found = {name: self.estimate(name, p) for name, p in parameters(self.best.model).items()}
        if self.were_compared:
            found[ONSET] = Estimate(self.onset, np.nan, min(self.plausible), max(self.plausible))
        return found

    def estimate(self, name: str, parameter: Parameter) -> Estimate:
        """One of the best solution's parameters, or of its coefficients."""
        best, rate = self.best, self.best.model.rate()
        normal = parameter.estimate(best)
        is_rate = rate is not None and parameter.row[rate] and np.isfinite(normal.se)
        if is_rate and self.were_compared:
            normal = replace(normal, se=self._error_over_onsets(name, normal.estimate))
        is_weak = best.in_doubt or best.diagnosis.status == "weakly-identified"
        irregular = is_rate and (self.were_compared or is_weak)
        if best.maximum.converged and (irregular or isinstance(parameter.link, Magnitude)):
            return ProfiledEstimate.of(normal, partial(self.limits, name))
        return normal

    def limits(self, name: str) -> tuple[float, float]:
        """The profile-likelihood limits, with the onset free to be any candidate."""
        profiles = [
            Profile(self.by_onset[onset], self.named[onset][name], self.excess[onset] / 2)
            for onset in self.plausible
            if name in self.named[onset]
        ]
        with one_thread():
            return profile_limits(profiles)

    @cached_property
    def named(self) -> dict[float, dict[str, Parameter]]:
        """At each onset, all that can be profiled."""
        return {
            onset: coefficients(solution.model, random=False) | parameters(solution.model)
            for onset, solution in self.by_onset.items()
        }

    def _error_over_onsets(self, name: str, chosen: float) -> float:
        """The root mean square, by weight, of each onset's own error and its distance from this."""
        squares, weights = [], []
        for onset, weight in self.weights.items():
            if name in self.named[onset]:
                own = self.named[onset][name].estimate(self.by_onset[onset])
                if np.isfinite(own.se):
                    squares.append(own.se**2 + (own.estimate - chosen) ** 2)
                    weights.append(weight)
        return np.average(squares, weights=weights) ** 0.5

"""Every cause's hazard in every cell, whether it is stated by a law or as a yearly probability.

Both scales end in the same array, (causes, rows, slices) of summed hazard, so that competing risks,
frailty, unequal intervals and curves need only one treatment.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.special import expit

from estimators.language.cells import FROM_AGE, YEARS, Cells
from estimators.language.links import SOFTNESS
from estimators.language.predictor import Predictor, Pullback
from simlab.hazards.analytic import STEP, at_least
from simlab.hazards.laws import Constant, Law
from simlab.support.arrays import Array, distinct_rows


class Part(Protocol):
    """Gives (causes, rows, slices) of summed hazard."""

    def __call__(self, theta: Array) -> tuple[Array, Pullback]: ...

    def many(self, thetas: Array) -> Array:
        """(causes, draws, rows, slices): the values alone, for each row of `thetas`."""


@dataclass(frozen=True)
class Hazard:
    """One cause: a law's parameters, times `main`; or, with no law, its yearly chance `main`."""

    main: Predictor | None
    law: Law | None = None
    parameters: Mapping[str, Predictor] = field(default_factory=dict)
    onset: float = 0.0

    @property
    def predictors(self) -> list[Predictor]:
        return [*self.parameters.values(), *([self.main] if self.main else [])]


class Cumulative:
    """One cause on the hazard scale: (rows, slices) of summed hazard."""

    def __init__(self, hazard: Hazard, rows: Cells, edges: Array) -> None:
        self._hazard, self._widths = hazard, np.diff(edges)
        self._main = hazard.main.on(rows) if hazard.main else None
        predictors = hazard.parameters.values()
        self._parameters = [predictor.on(rows) for predictor in predictors]
        self._wanted = [index for index, bound in enumerate(self._parameters) if bound.estimated]
        # One call of the law gives its derivatives by all of them: each trial nudges one.
        nudged = np.eye(len(self._parameters))[:, self._wanted or [0], None]
        self._nudges = nudged * STEP * 1j
        used = sorted({FROM_AGE, YEARS}.union(*(predictor.variables for predictor in predictors)))
        self._firsts, self._which = distinct_rows([rows[name] for name in used], rows.size)
        self._ages = (rows[FROM_AGE][:, None] + edges)[self._firsts]

    def __call__(self, theta: Array) -> tuple[Array, Pullback]:
        values, pulls = zip(*(bound(theta) for bound in self._parameters), strict=True)
        if isinstance(self._hazard.law, Constant):  # in most models, and it needs no integral
            shape, slopes = values[0][:, None] * self._widths, self._widths[None]
        else:
            nudged = np.array(values)[:, None, self._firsts] + self._nudges
            trials = self._law(nudged).take(self._which, axis=1)
            shape, slopes = trials[0].real, trials.imag / STEP
        times, pull_main = self._main(theta) if self._main else (np.ones(1), None)
        if self._main and self._main.any_fixed:
            fixed = self._main.is_fixed[:, None]  # there the hazard is the fixed value itself
            shape, slopes = np.where(fixed, self._widths, shape), slopes * ~fixed

        def pull(adjoint: Array, gradient: Array) -> None:
            if pull_main:
                pull_main(np.vecdot(adjoint, shape), gradient)
            by_parameter = np.vecdot(slopes, adjoint) * times
            for index, by_row in zip(self._wanted, by_parameter, strict=False):
                pulls[index](by_row, gradient)

        return shape * times[:, None], pull

    def many(self, thetas: Array) -> Array:
        values = np.array([bound.many(thetas)[:, self._firsts] for bound in self._parameters])
        shape = self._law(values).take(self._which, axis=1)
        if not self._main:
            return shape
        shape = np.where(self._main.is_fixed[:, None], self._widths, shape)
        return shape * self._main.many(thetas)[..., None]

    def _law(self, trials: Array) -> Array:
        """From (parameters, trials, rows) to (trials, rows, slices)."""
        law = self._hazard.law
        assert law
        values = dict(zip(law.parameters, trials[..., None], strict=True))
        total = law.cumulative(self._ages, values, self._hazard.onset)
        steps = total[..., 1:] - total[..., :-1]
        # Far beyond any survivor a law's integral is held flat, which must not read as safety.
        return np.where(total.real[..., 1:] > 1e40, 1e40, at_least(steps, 0.0))


@dataclass(frozen=True)
class OnHazardScale:
    """All causes on the hazard scale."""

    causes: list[Cumulative]

    def __call__(self, theta: Array) -> tuple[Array, Pullback]:
        steps, pulls = zip(*(cause(theta) for cause in self.causes), strict=True)

        def pull(adjoint: Array, gradient: Array) -> None:
            for pull_cause, its_own in zip(pulls, adjoint, strict=True):
                pull_cause(its_own, gradient)

        return np.array(steps), pull

    def many(self, thetas: Array) -> Array:
        return np.array([cause.many(thetas) for cause in self.causes])


class OnProbabilityScale:
    """All causes on the probability scale, as the level hazards that give those yearly chances."""

    def __init__(self, hazards: list[Hazard], rows: Cells, link: str) -> None:
        self._bounds = [hazard.predictors[0].on(rows) for hazard in hazards]
        self._free = ~np.array([bound.is_fixed for bound in self._bounds])
        self._years, self._from_odds = rows[YEARS], link == "mlogit"
        self._may_pass_one = len(hazards) > 1 and not self._from_odds

    def __call__(self, theta: Array) -> tuple[Array, Pullback]:
        values, pulls = zip(*(bound(theta) for bound in self._bounds), strict=True)
        chances = np.array(values)
        if self._from_odds:
            chances, odds, left, whole = _share_odds(chances, self._free)
        total = chances.sum(axis=0) + 1e-100
        hazard, slope = self._all_cause_hazard(total)
        per_chance = hazard / total

        def pull(adjoint: Array, gradient: Array) -> None:
            adjoint = adjoint[..., 0] * self._years
            together = (adjoint * chances).sum(axis=0) * (slope - per_chance) / total
            adjoint = adjoint * per_chance + together
            if self._from_odds:
                adjoint = (adjoint - (adjoint * odds).sum(axis=0) / whole) * left / whole
            for pull_cause, its_own in zip(pulls, adjoint, strict=True):
                pull_cause(its_own, gradient)

        return (chances * (per_chance * self._years))[..., None], pull

    def many(self, thetas: Array) -> Array:
        chances = np.array([bound.many(thetas) for bound in self._bounds])
        if self._from_odds:
            chances = _share_odds(chances, self._free[:, None])[0]
        total = chances.sum(axis=0) + 1e-100
        return (chances * (self._all_cause_hazard(total)[0] / total * self._years))[..., None]

    def _all_cause_hazard(self, total: Array) -> tuple[Array, Array]:
        """-log(1 - total), and its derivative."""
        below_one = np.minimum(total, 1 - 1e-15)
        hazard, slope = -np.log1p(-below_one), 1 / (1 - below_one)
        if self._may_pass_one and (near := total > 0.95).any():
            # Separate links can add up to more than 1. Survival then fades smoothly to nothing.
            room = (1 - total[near]) / SOFTNESS
            soft = np.logaddexp(0, clipped := np.maximum(room, -30))
            hazard[near] = -np.log(SOFTNESS * soft) - (room - clipped)
            slope[near] = expit(clipped) / soft / SOFTNESS
        return hazard, slope


def _share_odds(values: Array, free: Array) -> tuple[Array, Array, Array, Array]:
    """The free causes share by their odds what the fixed ones leave: chances, and the working."""
    odds = values * free
    left, whole = 1 - (values - odds).sum(axis=0), 1 + odds.sum(axis=0)
    return np.where(free, left * odds / whole, values), odds, left, whole

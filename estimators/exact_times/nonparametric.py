"""Curves and regression that assume no law: Kaplan-Meier, Aalen-Johansen and Cox.

Age is the clock. An animal is at risk after its age at entry, up to and including that at exit.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.language.cells import Cells
from estimators.language.formula import Design, Formula
from estimators.maximum.optimiser import FLAT, maximise
from simlab.fitting.curves import Z
from simlab.fitting.results import FIGURES
from simlab.support.arrays import Array


@dataclass(frozen=True)
class Stays:
    """Animals under watch. `cause` indexes `causes`, or is below 0 for one that left alive."""

    entry: Array
    exit: Array
    cause: Array
    count: Array
    causes: tuple[str, ...]
    c_hat: float = 1.0
    """The overdispersion by which every variance is multiplied."""

    def take(self, rows: Array) -> "Stays":
        columns = (self.entry, self.exit, self.cause, self.count)
        entry, exit, cause, count = (column[rows] for column in columns)
        return Stays(entry, exit, cause, count, self.causes, self.c_hat)


class _RiskSets:
    """The ages at which these animals died, and sums over who was at risk or died at each."""

    def __init__(self, stays: Stays, dead: Array) -> None:
        self.ages, self.dead = np.unique(stays.exit[dead]), dead
        self.joins, self.leaves = (
            np.searchsorted(self.ages, end, side="right") for end in (stays.entry, stays.exit)
        )

    def at_risk(self, values: Array) -> Array:
        """Summed from the oldest age down, so that small late sets keep their digits."""
        size = len(self.ages) + 1
        change = np.bincount(self.leaves, values, size) - np.bincount(self.joins, values, size)
        return change[::-1].cumsum()[::-1][1:]

    def dying(self, values: Array) -> Array:
        return np.bincount(self.leaves[self.dead] - 1, values[self.dead], len(self.ages))


def kaplan_meier(stays: Stays) -> pd.DataFrame:
    """Survival just after each death, with Greenwood's error and an interval on the log scale."""
    ages, at_risk, deaths, survival, greenwood = _product_limit(stays)
    spread = np.sqrt(stays.c_hat * greenwood.cumsum())
    figures = (
        survival,
        survival * spread,
        survival * np.exp(-Z * spread),
        np.minimum(survival * np.exp(Z * spread), 1),
    )
    columns = {"age": ages, "at_risk": at_risk, "deaths": deaths}
    return pd.DataFrame(columns | dict(zip(FIGURES, figures, strict=True)))


def aalen_johansen(stays: Stays) -> pd.DataFrame:
    """The chance of having died of each cause, with its delta-method error and a log interval."""
    ages, at_risk, _, survival, greenwood = _product_limit(stays)
    sets, before = _RiskSets(stays, stays.cause >= 0), np.append(1, survival[:-1])
    tables = []
    for index, name in enumerate(stays.causes):
        deaths = sets.dying(stays.count * (stays.cause == index))
        share = deaths / at_risk
        incidence = (before * share).cumsum()
        own, cross = before**2 * share * (1 - share) / at_risk, before * share / at_risk
        # The sum over earlier ages of own + (F - F_i)² greenwood - 2 (F - F_i) cross.
        variance = (
            incidence**2 * greenwood.cumsum()
            - 2 * incidence * (incidence * greenwood + cross).cumsum()
            + (own + incidence**2 * greenwood + 2 * incidence * cross).cumsum()
        )
        se = np.sqrt(stays.c_hat * np.maximum(variance, 0))
        factor = np.exp(Z * se / np.maximum(incidence, 1e-300) * (incidence > 0))
        figures = incidence, se, incidence / factor, np.minimum(incidence * factor, 1)
        columns = {"cause": name, "age": ages, "at_risk": at_risk, "deaths": deaths}
        tables.append(pd.DataFrame(columns | dict(zip(FIGURES, figures, strict=True))))
    return pd.concat(tables, ignore_index=True)


def _product_limit(stays: Stays) -> tuple[Array, Array, Array, Array, Array]:
    sets = _RiskSets(stays, stays.cause >= 0)
    at_risk, deaths = sets.at_risk(stays.count), sets.dying(stays.count)
    left = np.where(at_risk - deaths > 1e-9 * at_risk, at_risk - deaths, 0)
    greenwood = np.divide(deaths / at_risk, left, out=np.zeros_like(left), where=left > 0)
    return sets.ages, at_risk, deaths, (left / at_risk).cumprod(), greenwood


def cox(stays: Stays, formula: Formula, covariates: Mapping[str, Array]) -> pd.DataFrame:
    """Log hazard ratios for each cause, the others censored. Ties are handled as Efron proposed.

    A coefficient that the deaths do not settle, as when a group has none, has no standard error.
    """
    design = Design(formula, Cells(covariates, len(stays.count)), {}, intercept=False)
    matrix = design.learned - design.learned.mean(axis=0)
    basis = np.linalg.inv(np.linalg.qr(matrix, mode="r")) * np.sqrt(len(matrix))
    rows = []
    for index, name in enumerate(stays.causes):
        partial = _Partial(stays, stays.cause == index, matrix)
        best = maximise(partial, np.zeros(len(basis)), basis)
        curvatures, directions = np.linalg.eigh(best.information)
        known, axes = curvatures > FLAT, basis @ directions
        se = np.linalg.norm(axes[:, known] / np.sqrt(curvatures[known] / stays.c_hat), axis=1)
        se[np.abs(axes[:, ~known]).sum(axis=1) > 0.01 * np.abs(axes).sum(axis=1)] = np.nan
        rows += [
            (name, column.name, b, s, b - Z * s, b + Z * s, np.exp(min(b, 700)))
            for column, b, s in zip(design.columns, best.theta, se, strict=True)
        ]
    return pd.DataFrame(rows, columns=["cause", "term", *FIGURES, "hazard_ratio"])


class _Partial:
    """Cox's partial log-likelihood and its gradient. A row counts as `count` tied animals."""

    _MOST_STEPS = 10_000

    def __init__(self, stays: Stays, dead: Array, matrix: Array) -> None:
        self._sets, self._matrix, self._count = _RiskSets(stays, dead), matrix, stays.count
        deaths = self._sets.dying(stays.count)
        # Tied deaths leave the risk set one step at a time.
        steps = np.clip(deaths.round(), 1, self._MOST_STEPS).astype(int)
        self._age = age = np.repeat(np.arange(len(steps)), steps)
        self._gone = (np.arange(len(age)) - (steps.cumsum() - steps)[age]) / steps[age]
        self._weight = (deaths / steps)[age]

    def __call__(self, beta: Array) -> tuple[float, Array]:
        sets, line = self._sets, self._matrix @ beta
        risk, deaths = self._count * np.exp(line), self._count * sets.dead
        total = sets.at_risk(risk)[self._age] - self._gone * sets.dying(risk)[self._age]
        share = self._weight / total
        baseline = np.append(0, np.bincount(self._age, share, len(sets.ages)).cumsum())
        spared = np.append(0, np.bincount(self._age, share * self._gone, len(sets.ages)))
        exposure = baseline[sets.leaves] - baseline[sets.joins] - sets.dead * spared[sets.leaves]
        return deaths @ line - self._weight @ np.log(total), (
            deaths - risk * exposure
        ) @ self._matrix

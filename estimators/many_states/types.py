"""The lifelong types of animal: survival classes, crossed with the nodes of a frailty."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import gammainccinv, ndtr

from estimators.capture.competing import compete, compete_adjoint
from estimators.capture.model import CaptureModel
from estimators.capture.tally import TINY
from estimators.language.cells import FROM_AGE, YEARS, Cells
from estimators.language.formula import parse
from estimators.language.links import Log
from estimators.language.predictor import OFF, Predictor, Pullback
from estimators.many_states.options import FrailtyModel
from simlab.support.arrays import Array

_LARGEST_VARIANCE = 50.0


class Frailty:
    """Gauss-Hermite quadrature over a frailty's normal score. With no frailty, one node at 1."""

    def __init__(self, model: CaptureModel, stated: FrailtyModel, frail: Sequence[str]) -> None:
        self._distribution = stated.distribution
        self.is_frail = np.isin(list(model.mortality.hazards), frail)[:, None]
        self.variance: Predictor | None = None
        size = 1 if stated.distribution == "none" else stated.nodes
        self._scores, weights = np.polynomial.hermite_e.hermegauss(size)
        self.weights = weights / weights.sum()
        if size > 1:
            given, one = stated.variance or parse("1"), Cells({}, 1)
            self.variance = Predictor(
                "frailty.variance", given, Log(), one, model.coefficients, neutral=OFF
            )
            self._bound = self.variance.on(one)

    def __call__(self, theta: Array) -> tuple[Array, Pullback]:
        """(causes, nodes): what multiplies each hazard."""
        if not self.variance:
            return np.ones(self.is_frail.shape), lambda *_: None
        variance, pull_variance = self._bound(theta)
        step = 1e-4 * variance[0]
        nodes, ahead, behind = self._nodes(variance[:, None] + [[0], [step], [-step]])

        def pull(adjoint: Array, gradient: Array) -> None:
            slope = (ahead - behind) / (2 * step)
            pull_variance((adjoint * self.is_frail).sum(axis=0, keepdims=True) @ slope, gradient)

        return np.where(self.is_frail, nodes, 1.0), pull

    def _nodes(self, variance: Array) -> Array:
        variance = np.minimum(variance, _LARGEST_VARIANCE)
        if self._distribution == "lognormal":
            spread = np.sqrt(np.log1p(variance))
            return np.exp(spread * self._scores - spread**2 / 2)
        if variance.max() < 1e-4:  # Wilson and Hilferty's cube: the gamma's own is slow and noisy
            return (1 - variance / 9 + self._scores * np.sqrt(variance / 9)) ** 3
        return variance * gammainccinv(1 / variance, ndtr(-self._scores))


class Fates:
    """Each type's chances of surviving, and of dying of each cause, in some cells."""

    def __init__(self, model: CaptureModel, frailty: Frailty, cells: Cells, classes: int) -> None:
        self._hazards, row = model.mortality.on(cells.by_class(classes))
        self._frailty, nodes = frailty, len(frailty.weights)
        self._row = (row[:, None] * nodes + np.arange(nodes)).reshape(cells.size, -1)

    def __call__(self, theta: Array) -> tuple[Array, Array, Callable[[Array, Array, Array], None]]:
        """Survival (cells, types) and death (causes, cells, types); the pullback takes both."""
        base, pull_base = self._hazards(theta)
        times, pull_times = self._frailty(theta)
        by_node = base[:, :, None, :] * times[:, None, :, None]
        steps = np.ascontiguousarray(by_node.reshape(len(base), -1, base.shape[2]))
        survival, death, weight = compete(steps)

        def pull(d_survival: Array, d_death: Array, gradient: Array) -> None:
            rows = self._row.ravel()
            gathered = np.array(
                [np.bincount(rows, d.ravel(), len(survival)) for d in (d_survival, *d_death)]
            )
            d_steps = compete_adjoint(steps, weight, gathered[0], gathered[1:])
            d_steps = d_steps.reshape(by_node.shape)
            pull_base(np.einsum("krzq,kz->krq", d_steps, times), gradient)
            if self._frailty.variance:
                pull_times(np.einsum("krzq,krq->kz", d_steps, base), gradient)

        return survival[self._row], death.take(self._row, axis=1), pull


class Survivors:
    """The types' shares among the animals marked in each cell.

    Shares are stated at the youngest age in the data. An animal marked when older has already
    survived the years between, which makes the sturdier types more likely.
    """

    def __init__(self, model: CaptureModel, frailty: Frailty, classes: int) -> None:
        layout, self._weights = model.layout, frailty.weights
        marked = np.unique(layout.origin + model.records.data.first)
        lived = layout.intervals["age"][marked] - layout.youngest
        years = np.ceil(lived - 1e-9).astype(int) * (classes * len(frailty.weights) > 1)
        self._cell = np.repeat(marked, years)
        self._before = None
        if len(self._cell):
            since = np.arange(len(self._cell)) - np.repeat(np.cumsum(years) - years, years)
            age = layout.youngest + since
            span = np.minimum(np.repeat(lived, years) - since, 1)
            cells = layout.intervals.take(self._cell) | {"age": age, FROM_AGE: age, YEARS: span}
            self._before = Fates(model, frailty, cells, classes)

    def __call__(
        self, theta: Array, shares: Array
    ) -> tuple[Array, Callable[[Array, Array], Array]]:
        """From the classes' shares (cells, classes). The pullback returns their adjoint."""
        if len(self._weights) == 1 and not self._before:
            return shares, lambda adjoint, _: adjoint
        cells, classes = shares.shape
        weights = np.tile(self._weights, (cells, classes))
        if self._before:
            survival, death, pull_before = self._before(theta)
            log_alive = np.zeros(weights.shape)
            np.add.at(log_alive, self._cell, np.log(survival + TINY))
            weights = weights * np.exp(log_alive - log_alive.max(axis=1, keepdims=True))
        types = np.repeat(shares, len(self._weights), axis=1) * weights
        total = types.sum(axis=1, keepdims=True)
        types /= total

        def pull(adjoint: Array, gradient: Array) -> Array:
            adjoint = adjoint - (adjoint * types).sum(axis=1, keepdims=True)
            if self._before:
                d_survival = (adjoint * types)[self._cell] / (survival + TINY)
                pull_before(d_survival, np.zeros_like(death), gradient)
            return (adjoint * weights / total).reshape(cells, classes, -1).sum(axis=2)

        return types, pull

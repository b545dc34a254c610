"""The lifelong types of animal: survival classes, crossed with the nodes of a frailty."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammainccinv, ndtr

from estimators.capture.competing import compete, compete_adjoint
from estimators.capture.model import CaptureModel
from estimators.capture.tally import TINY
from estimators.language.cells import FROM_AGE, YEARS, Cells
from estimators.language.formula import parse
from estimators.language.links import Log
from estimators.language.predictor import OFF, Predictor, Pullback
from estimators.many_states.options import FrailtyModel
from estimators.many_states.sheet import Sheet
from simlab.support.arrays import Array

_LARGEST_VARIANCE = 50.0


class Frailty:
    """Gauss-Hermite quadrature over a frailty's normal score. With no frailty, one node at 1."""

    def __init__(self, model: CaptureModel, stated: FrailtyModel, frail: Sequence[str]) -> None:
        self._distribution = stated.distribution
        self.is_frail = np.isin(list(model.mortality.hazards), frail)[:, None]
        self.variance: Predictor | None = None
        self._scores, weights = np.polynomial.hermite_e.hermegauss(stated.size)
        self.weights = weights / weights.sum()
        self._known: Array | None = np.ones(self.is_frail.shape)
        if stated.size > 1:
            given, one = stated.variance or parse("1"), Cells({}, 1)
            self.variance = Predictor(
                "frailty.variance", given, Log(), one, model.coefficients, neutral=OFF
            )
            self._bound, self._known = self.variance.on(one), None
            if stated.variance:
                self._known = self(np.empty(0))[0]

    @property
    def is_estimated(self) -> bool:
        return self._known is None

    def __call__(self, theta: Array) -> tuple[Array, Pullback]:
        """(causes, nodes): what multiplies each hazard."""
        if self._known is not None:
            return self._known, lambda *_: None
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


class Risks:
    """The chances of surviving some cells, and of dying of each cause, at each node of frailty.

    Its values are (1 + causes, rows, nodes), flattened. `row` gives each cell's row.
    """

    def __init__(self, model: CaptureModel, frailty: Frailty, cells: Cells) -> None:
        self._hazards, self.row = model.mortality.on(cells)
        self._frailty = frailty
        self.shape = 1 + len(frailty.is_frail), int(self.row.max()) + 1, len(frailty.weights)

    def __call__(self, theta: Array) -> tuple[Array, Pullback]:
        base, pull_base = self._hazards(theta)
        times, pull_times = self._frailty(theta)
        causes, rows, slices = base.shape
        is_frail = times.shape[1] > 1
        steps = base[:, :, None] * times[:, None, :, None] if is_frail else base
        steps = np.ascontiguousarray(steps).reshape(causes, -1, slices)
        survival, death, weight = compete(steps)

        def pull(adjoint: Array, gradient: Array) -> None:
            adjoint = adjoint.reshape(1 + causes, -1)
            d_steps = compete_adjoint(steps, weight, adjoint[0], adjoint[1:])
            if is_frail:
                by_node = d_steps.reshape(causes, rows, -1, slices)
                d_steps = np.einsum("krzq,kz->krq", by_node, times)
                if self._frailty.is_estimated:
                    pull_times(np.einsum("krzq,krq->kz", by_node, base), gradient)
            pull_base(d_steps, gradient)

        return np.concatenate([survival, death.ravel()]), pull

    def on(self, sheet: Sheet) -> Array:
        """(1 + causes, classes or states, nodes) of quantities: survival, then each death."""
        places = np.arange(np.prod(self.shape)).reshape(self.shape)
        slots = places[:, self.row.reshape(sheet.cells, -1)].transpose(1, 0, 2, 3)
        columns = sheet.read(self, places.size, slots.reshape(sheet.cells, -1))
        return columns.reshape(slots.shape[1:])


class Survivors:
    """How likely each type was to live until marking, relative to the likeliest.

    Shares of types are stated at the youngest age in the data. An animal marked when older has
    already survived the years between, which makes the sturdier types more likely.
    """

    def __init__(self, model: CaptureModel, frailty: Frailty, marked: Array) -> None:
        """`marked` are the cells in which animals older than the youngest are marked."""
        layout = model.layout
        lived = layout.intervals["age"][marked] - layout.youngest
        years = np.ceil(lived - 1e-9).astype(int)
        batch = np.repeat(np.arange(len(marked)), years)
        since = np.arange(len(batch)) - (np.cumsum(years) - years)[batch]
        age, span = layout.youngest + since, np.minimum(lived[batch] - since, 1)
        cells = layout.intervals.take(marked[batch]) | {"age": age, FROM_AGE: age, YEARS: span}
        self._before = Risks(model, frailty, model.split(cells, "survival"))
        row = self._before.row.reshape(len(batch), -1)
        classes = row.shape[1]
        into = batch[:, None] * classes + np.arange(classes)
        # Adds up log survival over the years before marking. The last batch has no such years.
        self._adding = csr_array(
            (np.ones(row.size), (into.ravel(), row.ravel())),
            ((len(marked) + 1) * classes, self._before.shape[1]),
        )
        self._sharing = self._adding.T.tocsr()
        self._shape = len(marked) + 1, classes, len(frailty.weights)

    @classmethod
    def on(cls, sheet: Sheet, model: CaptureModel, frailty: Frailty) -> Array | int:
        """(classes or states, nodes) of quantities; or 1, if all are marked at one age."""
        layout = model.layout
        marked = np.unique(layout.origin + model.records.data.first)
        marked = marked[layout.intervals["age"][marked] > layout.youngest + 1e-9]
        if not len(marked):
            return 1
        survivors, batch = cls(model, frailty, marked), np.full(sheet.cells, len(marked))
        batch[marked] = np.arange(len(marked))
        places = np.arange(np.prod(survivors._shape)).reshape(len(marked) + 1, -1)
        return sheet.read(survivors, places.size, places[batch]).reshape(survivors._shape[1:])

    def __call__(self, theta: Array) -> tuple[Array, Pullback]:
        risks, pull_risks = self._before(theta)
        survival = risks.reshape(self._before.shape)[0] + TINY
        log_alive = (self._adding @ np.log(survival)).reshape(self._shape[0], -1)
        # The mix of types is scaled to sum to 1 later, so this scale needs no derivative.
        alive = np.exp(log_alive - log_alive.max(axis=1, keepdims=True)).ravel() + TINY

        def pull(adjoint: Array, gradient: Array) -> None:
            d_risks = np.zeros(self._before.shape)
            d_risks[0] = self._sharing @ (adjoint * alive).reshape(-1, self._shape[2]) / survival
            pull_risks(d_risks, gradient)

        return alive, pull

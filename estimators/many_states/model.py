"""Models with hidden classes, frailty and emigration, on top of causes of death and recoveries."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from estimators.capture.causes import Causes
from estimators.capture.chain import Chain
from estimators.capture.model import CaptureModel
from estimators.capture.records import Records
from estimators.language.cells import HIDDEN, Cells
from estimators.language.predictor import Predictor
from estimators.many_states import classes as labels
from estimators.many_states import kernel
from estimators.many_states.kernel import Tree
from estimators.many_states.options import HiddenOptions
from estimators.many_states.states import States
from estimators.many_states.types import Fates, Frailty, Survivors
from simlab.hazards.schedule import Schedule
from simlab.support.arrays import Array
from simlab.support.errors import InputError, suggest

OF, POPULATION = "of", "population"
"""In a curve's `at`: whose mortality is meant."""
_VARIANCE_GUESS = 0.3


class Hidden(CaptureModel):
    uses_kinds = True
    own_variables = (HIDDEN,)

    def __init__(self, records: Records, options: HiddenOptions, causes: Causes) -> None:
        self._counts = options.classes.model_dump()
        self._classes = classes = options.classes.survival
        frail = options.frailty.causes or (causes.target,)
        for name in set(frail) - set(causes.models):
            raise InputError(f'frailty.causes: no cause "{name}". {suggest(name, causes.models)}')
        super().__init__(records, options, causes, by_class=frail if classes > 1 else ())
        self.states = States(self, options)
        self.edges = self.states.edges
        self.frailty = Frailty(self, options.frailty, frail)
        self._by_class = self.states.by_class | {"survival": self.mortality.predictors}
        self._fates = Fates(self, self.frailty, self.layout.intervals, classes)
        self._survivors = Survivors(self, self.frailty, classes)
        self._recovery = [predictor.on(self.layout.intervals) for predictor in self.recovery]
        self._pairs = kernel.pair_up(self.edges, classes * len(self.frailty.weights))
        self._tree = _tree(records, self.layout.origin)

    def split(self, cells: Cells, process: str) -> Cells:
        return cells if process == "recovery" else cells.by_class(self._counts[process])

    def loglik(self, theta: Array) -> tuple[float, Array]:
        chain, pull = self._chain(theta)
        total, slopes = kernel.loglik(self._tree, chain, *self._pairs, self.layout.is_last)
        return total, pull(slopes)

    def chain(self, theta: Array) -> Chain:
        return self._chain(theta)[0]

    def _chain(self, theta: Array) -> tuple[Chain, Callable[[Chain], Array]]:
        (shares, entry, moves, events), pull_states = self.states(theta)
        types, pull_types = self._survivors(theta, shares)
        survival, death, pull_fates = self._fates(theta)
        recoveries = [bound(theta) for bound in self._recovery]
        reported = np.empty((len(survival), len(recoveries), survival.shape[1]))
        for k, (recovery, _) in enumerate(recoveries):
            reported[:, k] = death[k] * recovery[:, None]
        lost = np.maximum(death.sum(axis=0) - reported.sum(axis=1), 0)

        def pull(slopes: Chain) -> Array:
            gradient = np.zeros(len(theta))
            d_death = np.repeat(slopes.lost[None], len(death), axis=0)
            for k, (recovery, pull_recovery) in enumerate(recoveries):
                d_reported = slopes.reported[:, k] - slopes.lost
                d_death[k] += d_reported * recovery[:, None]
                pull_recovery((d_reported * death[k]).sum(axis=1), gradient)
            pull_fates(slopes.survival, d_death, gradient)
            d_shares = pull_types(slopes.types, gradient)
            pull_states([d_shares, slopes.entry, slopes.moves, slopes.events], gradient)
            return gradient

        parts = (types, entry, survival, lost, reported, moves, events)
        return Chain(*map(np.ascontiguousarray, parts)), pull

    def _guesses(self, recovery: float) -> list[dict[Predictor, float]]:
        own = self.states.guesses | {v: _VARIANCE_GUESS for v in [self.frailty.variance] if v}
        return [guess | own for guess in super()._guesses(recovery)]

    def starts(self) -> list[Array]:
        return [self.loosen(start) for start in super().starts()]

    def second_starts(self) -> list[Array]:
        first = super().starts()[0]
        wide = [self.loosen(first, gap=3.0)] if max(self._counts.values()) > 1 else []
        return wide + [self.loosen(start) for start in super().second_starts()]

    def loosen(self, theta: Array, gap: float = 1.5) -> Array:
        """Part classes that are alike, and switch on what is off: a search is stuck at both."""
        theta = theta.copy()
        for predictors in self._by_class.values():
            if not any(labels.differ(predictor, theta) for predictor in predictors):
                labels.part(self._leading(predictors), theta, gap)
        for predictor, guess in self._guesses(0.5)[0].items():
            optional = predictor.neutral and predictor not in self.mortality.predictors
            if optional and (predictor.link.side(predictor.line(theta)) < 0).all():
                theta[predictor.index] = self.coefficients.start({predictor: guess})[
                    predictor.index
                ]
                labels.part([predictor], theta, gap)
        return theta

    def arrange(self, theta: Array) -> Array:
        """Classes in rising order of mortality, of detection, and of leaving."""
        arranged = theta
        for process, predictors in self._by_class.items():
            if self._counts[process] > 1:
                order = np.argsort(self._class_means(process, theta), kind="stable")
                if (np.diff(order) < 0).any():
                    shares = self.states.shares[process]
                    arranged = labels.reorder(predictors, shares, arranged, order)
        return arranged

    def groups(self) -> list[dict[str, Any]]:
        kinds = self._whose() if self._is_mixed else []
        plain = super().groups()
        return [group | {OF: whose} for group in plain for whose in kinds] or plain

    def schedules(self, ages: Array, at: Mapping[str, Any]) -> Callable[[Array], Schedule]:
        at, kinds = dict(at), self._whose()
        whose = at.pop(OF, POPULATION)
        if whose not in kinds:
            raise InputError(f'at: {OF} = "{whose}" is unknown. {suggest(whose, kinds)}')
        named = HIDDEN in self.mortality.variables
        plain = super().schedules
        each = [plain(ages, at | {HIDDEN: j + 1} if named else at) for j in range(self._classes)]
        if whose != POPULATION:
            return each[kinds.index(whose)]

        def population(theta: Array) -> Schedule:
            shares = labels.shares(self.states.shares["survival"][0], theta)
            parts = [
                Schedule(ages, one.causes, one.steps * times[:, None], one.smooth)
                for one in (schedule(theta) for schedule in each)
                for times in self.frailty(theta)[0].T
            ]
            return Schedule.mixture(parts, np.outer(shares, self.frailty.weights).ravel())

        return population

    def effects(self) -> list[str]:
        plain = [
            effect
            for effect in super().effects()
            if not effect.endswith(f": {HIDDEN}") and ".share." not in effect
        ]
        own = [f"{process} classes" for process, count in self._counts.items() if count > 1]
        moves = [f"emigration: {p.name}" for p in self.states.by_class.get("emigration", ())]
        return [*plain, *own, *moves, *["frailty"] * bool(self.frailty.variance)]

    def class_table(self, theta: Array) -> pd.DataFrame:
        """Each class's share at marking, and its mean chance of dying, being seen or leaving."""
        rows = [
            (process, number + 1, share, mean)
            for process, count in self._counts.items()
            if count > 1
            for number, (share, mean) in enumerate(
                zip(
                    labels.shares(self.states.shares[process][0], theta),
                    self._class_means(process, theta),
                    strict=True,
                )
            )
        ]
        return pd.DataFrame(rows, columns=["process", "class", "share", "mean_chance"])

    def memberships(self, theta: Array, posterior: Array) -> dict[str, Array]:
        """From (histories, states, types): the chance of each class, and the mean frailty."""
        counts = self._counts
        states = posterior.sum(axis=2)[:, : len(self.states.present)]
        states = states.reshape(-1, counts["detection"], counts["emigration"])
        types = posterior.sum(axis=1).reshape(len(posterior), self._classes, -1)
        chances = {
            "survival": types.sum(2),
            "detection": states.sum(2),
            "emigration": states.sum(1),
        }
        columns = {
            f"{process}_class_{number + 1}": chance
            for process, by_class in chances.items()
            for number, chance in enumerate(by_class.T)
            if counts[process] > 1
        }
        if self.frailty.variance:
            columns["frailty"] = (
                types.sum(axis=1) @ self.frailty(theta)[0][self.frailty.is_frail.argmax()]
            )
        return columns

    @property
    def _is_mixed(self) -> bool:
        return self._classes > 1 or self.frailty.variance is not None

    def _whose(self) -> list[str]:
        classes = [f"class {number + 1}" for number in range(self._classes)]
        return [*(classes if self._classes > 1 else ["individual"]), POPULATION]

    def _leading(self, predictors: list[Predictor]) -> list[Predictor]:
        """Of the predictors that tell a process's classes apart, those that define them."""
        return predictors if predictors is self.mortality.predictors else predictors[:1]

    def _class_means(self, process: str, theta: Array) -> Array:
        """Over the cells, weighted by the animals known to be alive in them."""
        cells, classes = self.layout.intervals, self._counts[process]
        if process == "survival":
            chance = (
                1 - self._fates(theta)[0].reshape(cells.size, classes, -1) @ self.frailty.weights
            )
        else:
            rows = self.detection_cells if process == "detection" else cells.by_class(classes)
            chance = self._by_class[process][-(process != "detection")].on(rows)(theta)[0]
        return np.average(
            chance.reshape(-1, classes), axis=0, weights=self.counts.sum(axis=1) + 1e-9
        )


def _tree(records: Records, origin: Array) -> Tree:
    data = records.data
    alive = np.arange(data.occasions) <= records.end[:, None]
    text = np.where(alive, data.sightings + np.int8(2), np.int8(0)).view(f"S{data.occasions}")
    order = np.lexsort((text[:, 0], data.first, origin))
    columns = (data.first, records.end.astype(np.int32), records.fate.astype(np.int32), origin)
    nodes = 0
    for _ in ("count the nodes", "fill them in"):
        depth, cell, event = np.zeros((3, nodes), np.int32)
        fates = np.zeros((nodes, 2 + len(records.causes)))
        tree = Tree(depth, cell, np.zeros(nodes, bool), event, fates)
        nodes = kernel.grow(order, data.sightings, data.count, *columns, tree)
    return tree

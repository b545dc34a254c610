"""Models with hidden classes, frailty and emigration, on top of causes of death and recoveries."""

from typing import Any

import numpy as np
import pandas as pd

from estimators.capture.causes import Causes
from estimators.capture.records import Records
from estimators.language.cells import HIDDEN, Cells
from estimators.language.predictor import Predictor
from estimators.many_states.hidden_classes import classes as labels
from estimators.many_states.hidden_classes.options import HiddenOptions
from estimators.many_states.hidden_classes.states import States
from estimators.many_states.matrices import LiveStates
from estimators.many_states.model import ManyStates
from simlab.support.arrays import Array

_GAP = 1.5
"""How far apart neighbouring classes start, on the link's scale."""


class Hidden(ManyStates):
    options: HiddenOptions
    own_variables = (HIDDEN,)

    def __init__(self, records: Records, options: HiddenOptions, causes: Causes) -> None:
        self._counts = options.classes.model_dump()
        super().__init__(records, options, causes, classes=options.classes.survival)
        self._by_class = self.states.by_class | {"survival": self.mortality.predictors}

    def side_by_side(self, cells: Cells, process: str) -> Cells:
        return cells.by_class(self._counts[process]) if process in self._counts else cells

    def size(self) -> tuple[int, int]:
        present = self._counts["detection"] * self._counts["emigration"]
        ways_out = self.options.quits + 2 * self.options.leaves
        return present + ways_out, present * (1 + ways_out)

    def live_states(self, detection: Array) -> tuple[LiveStates, Array]:
        self.states = States(self, self.options)
        return self.states.matrices(detection), self.states.at_marking.given_earlier["survival"]

    def class_variables(self) -> list[dict[str, Any]]:
        named = HIDDEN in self.mortality.variables
        return [{HIDDEN: j + 1} if named else {} for j in range(self._classes)]

    def class_shares(self, theta: Array) -> Array:
        return self.states.at_marking.of("survival", theta)

    def starts(self) -> list[Array]:
        return [self.loosen(start) for start in super().starts()]

    def second_starts(self) -> list[Array]:
        first = super().starts()[0]
        wide = [self.loosen(first, gap=2 * _GAP)] if max(self._counts.values()) > 1 else []
        return wide + [self.loosen(start) for start in super().second_starts()]

    def loosen(self, theta: Array, gap: float = _GAP) -> Array:
        """Also part the classes that are alike, since a search is stuck there too."""
        theta = theta.copy()
        for predictors in self._by_class.values():
            if not any(labels.differ(predictor, theta) for predictor in predictors):
                labels.part(self._leading(predictors), theta, gap)
        return super().loosen(theta)

    def switch_on(self, predictor: Predictor, guess: float, theta: Array) -> None:
        super().switch_on(predictor, guess, theta)
        labels.part([predictor], theta, _GAP)

    def arrange(self, theta: Array) -> Array:
        """Classes in rising order of mortality, of detection, and of leaving."""
        arranged = theta
        for process, predictors in self._by_class.items():
            if self._counts[process] > 1:
                order = np.argsort(self._class_means(process, theta), kind="stable")
                if (np.diff(order) < 0).any():
                    arranged = labels.reorder(predictors, arranged, order)
                    for shares in filter(None, (self.states.at_marking, self.states.on_return)):
                        shares.reorder(process, order, arranged)
        return arranged

    def effects(self) -> list[str]:
        plain = [
            effect
            for effect in super().effects()
            if not effect.endswith(f": {HIDDEN}") and "share." not in effect
        ]
        own = [f"{process} classes" for process, count in self._counts.items() if count > 1]
        joint = ["joint shares"] * (self.options.shares == "joint" and len(own) > 1)
        moves = [f"emigration: {p.name}" for p in self.states.by_class.get("emigration", ())]
        return [*plain, *own, *joint, *moves]

    def class_table(self, theta: Array) -> pd.DataFrame:
        """Each class's share at marking, and its mean chance of dying, being seen or leaving."""
        rows = [
            (process, number + 1, share, mean)
            for process, count in self._counts.items()
            if count > 1
            for number, (share, mean) in enumerate(
                zip(
                    self.states.at_marking.of(process, theta),
                    self._class_means(process, theta),
                    strict=True,
                )
            )
        ]
        return pd.DataFrame(rows, columns=["process", "class", "share", "mean_chance"])

    def share_table(self, theta: Array) -> pd.DataFrame:
        """The share of each combination of classes, at marking."""
        table = self.states.at_marking.table(theta)
        combinations = np.indices(table.shape).reshape(table.ndim, -1) + 1
        columns = {f"{p}_class": c for p, c in zip(self._counts, combinations, strict=True)}
        return pd.DataFrame(columns | {"share": table.ravel()})

    def memberships(self, theta: Array, posterior: Array) -> dict[str, Array]:
        """From (histories, states of the chain): the chance of each class, and the mean frailty."""
        counts, pairs = self._counts, self.by_state_and_type(posterior)
        states, types = pairs.sum(axis=2)[:, : len(self.states.present)], pairs.sum(axis=1)
        states = states.reshape(-1, counts["detection"], counts["emigration"])
        chances = {
            "survival": types.reshape(len(types), self._classes, -1).sum(2),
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
            columns["frailty"] = self.mean_frailty(theta, types)
        return columns

    def _leading(self, predictors: list[Predictor]) -> list[Predictor]:
        """Of the predictors that tell a process's classes apart, those that define them."""
        return predictors if predictors is self.mortality.predictors else predictors[:1]

    def _class_means(self, process: str, theta: Array) -> Array:
        """Over the cells, weighted by the animals known to be alive in them."""
        cells, classes = self.layout.intervals, self._counts[process]
        if process == "survival":
            survival = self.risks(theta)[0].reshape(self.risks.shape)[0]
            chance = 1 - (survival @ self.frailty.weights)[self.risks.row]
        else:
            rows = self.detection_cells if process == "detection" else cells.by_class(classes)
            chance = self._by_class[process][-(process != "detection")].on(rows)(theta)[0]
        return np.average(
            chance.reshape(-1, classes), axis=0, weights=self.counts.sum(axis=1) + 1e-9
        )

"""Models with one live state: Cormack-Jolly-Seber, with or without deaths by cause."""

import numpy as np

from estimators.capture.causes import Causes
from estimators.capture.chain import Chain
from estimators.capture.competing import compete, compete_adjoint
from estimators.capture.model import CaptureModel
from estimators.capture.records import Records
from estimators.language.options import ModelOptions
from estimators.one_state import kernel
from simlab.support.arrays import Array


class SingleState(CaptureModel):
    edges = np.zeros((1, 2), np.intp)

    def __init__(self, records: Records, options: ModelOptions, causes: Causes) -> None:
        super().__init__(records, options, causes)
        self._hazards, self._row = self.mortality.on(self.mortality_cells)
        self._chances = [self.detection.on(self.detection_cells)]
        self._chances += [predictor.on(self.layout.intervals) for predictor in self.recovery]

    def loglik(self, theta: Array) -> tuple[float, Array]:
        steps, pull_steps = self._hazards(theta)
        survival, death, weight = compete(steps := np.ascontiguousarray(steps))
        values, pulls = zip(*(bound(theta) for bound in self._chances), strict=True)
        chances = np.array(values)
        total, d_survival, d_death, d_detection, d_recovery = kernel.loglik(
            self.counts, self.layout.is_last, self._row, survival, death, chances[0], chances[1:]
        )
        gradient = np.zeros(len(theta))
        pull_steps(compete_adjoint(steps, weight, d_survival, d_death), gradient)
        for pull, adjoint in zip(pulls, (d_detection, *d_recovery), strict=True):
            pull(adjoint, gradient)
        return total, gradient

    def chain(self, theta: Array) -> Chain:
        survival, death, _ = compete(np.ascontiguousarray(self._hazards(theta)[0]))
        chances = np.array([bound(theta)[0] for bound in self._chances])
        death = death[:, self._row]
        reported = death[: len(self.recovery)] * chances[1:]
        certain = np.ones((len(self._row), 1))
        return Chain(
            types=certain,
            entry=certain[..., None] * [0.0, 1.0],
            survival=survival[self._row, None],
            lost=(death.sum(axis=0) - reported.sum(axis=0))[:, None],
            reported=reported.T[..., None],
            moves=certain,
            events=np.column_stack([1 - chances[0], chances[0]])[:, None],
        )

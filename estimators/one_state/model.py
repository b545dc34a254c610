"""Models with one live state: Cormack-Jolly-Seber, with or without deaths by cause."""

from collections.abc import Callable

import numpy as np

from estimators.capture.causes import Causes
from estimators.capture.chain import Chain
from estimators.capture.competing import compete, compete_adjoint
from estimators.capture.model import CaptureModel
from estimators.capture.records import Records
from estimators.capture.tally import tally_just_seen
from estimators.language.options import ModelOptions
from estimators.language.predictor import Pullback
from estimators.one_state import kernel
from estimators.one_state.kernel import DETECTION, DETECTION_IF_JUST_SEEN, RECOVERY, RETENTION
from simlab.support.arrays import Array


class SingleState(CaptureModel):
    """With `just_seen`, its chain has two states: missed (0) or seen (1) on this occasion."""

    edges = np.zeros((1, 2), np.intp)

    def __init__(self, records: Records, options: ModelOptions, causes: Causes) -> None:
        super().__init__(records, options, causes)
        layout, data = self.layout, records.data
        self._hazards, self._row = self.mortality.on(self.mortality_cells)
        self._parts: dict[int, Callable[[Array], tuple[Array, Pullback]]] = {
            DETECTION: self.detection.on(self.detection_cells)
        }
        """What fills each row of the kernel's `chances`."""
        for k, predictor in enumerate(self.recovery):
            self._parts[RECOVERY + k] = predictor.on(layout.intervals)
        if self.mark_retention:
            self._parts[RETENTION] = self.mark_retention
        just_seen = np.zeros((layout.intervals.size, 2))
        if self.just_seen_cells:
            self._parts[DETECTION_IF_JUST_SEEN] = self.detection.on(self.just_seen_cells)
            self.edges = np.array([(0, 0), (0, 1), (1, 0), (1, 1)], np.intp)
            end = records.end.astype(np.int32)
            tally_just_seen(data.sightings, data.count, data.first, end, layout.origin, just_seen)
        self._counts = kernel.Counts(self.counts, just_seen, layout.is_last, self._row)

    def loglik(self, theta: Array) -> tuple[float, Array]:
        steps, pull_steps = self._hazards(theta)
        survival, death, weight = compete(steps := np.ascontiguousarray(steps))
        chances, pulls = self._chances(theta)
        total, d_survival, d_death, d_chances = kernel.loglik(
            *self._counts, survival, death, chances
        )
        if not self.just_seen_cells:
            d_chances[DETECTION] += d_chances[DETECTION_IF_JUST_SEEN]
        gradient = np.zeros(len(theta))
        pull_steps(compete_adjoint(steps, weight, d_survival, d_death), gradient)
        for row, pull in pulls.items():
            pull(d_chances[row], gradient)
        if self.unknown_cause:
            total += self.unknown_cause.loglik(theta, gradient)
        return total, gradient

    def chain(self, theta: Array) -> Chain:
        survival, death, _ = compete(np.ascontiguousarray(self._hazards(theta)[0]))
        survival, death, chances = survival[self._row], death[:, self._row], self._chances(theta)[0]
        reported = death[: len(self.recovery)] * chances[RECOVERY:]
        if self.unknown_cause:
            reported = self.unknown_cause.as_told(theta, reported)
        marked = survival * chances[RETENTION]
        certain = np.ones((len(survival), 1))
        seen, seen_again = chances[DETECTION], chances[DETECTION_IF_JUST_SEEN]
        if self.just_seen_cells:
            entry = certain[..., None] * [[0.0, 0.0], [0.0, 1.0]]
            moves = np.column_stack([1 - seen, seen, 1 - seen_again, seen_again])
            events = certain[..., None] * np.eye(2)
        else:
            entry, moves = certain[..., None] * [0.0, 1.0], certain
            events = np.column_stack([1 - seen, seen])[:, None]
        lost, in_each_state = death.sum(axis=0) - reported.sum(axis=0), np.ones(events.shape[1])
        return Chain(
            entry=entry,
            survival=marked[:, None] * in_each_state,
            lost=(lost + (survival - marked))[:, None] * in_each_state,
            reported=reported.T[..., None] * in_each_state,
            moves=moves,
            events=events,
        )

    def _chances(self, theta: Array) -> tuple[Array, dict[int, Pullback]]:
        """The kernel's `chances`, and the pullback of each row that has a part of its own."""
        chances, pulls = np.ones((RECOVERY + len(self.recovery), len(self._row))), {}
        for row, part in self._parts.items():
            chances[row], pulls[row] = part(theta)
        if not self.just_seen_cells:
            chances[DETECTION_IF_JUST_SEEN] = chances[DETECTION]
        return chances, pulls

"""Hands a model's live states to the kernel over animals, for covariates such as body mass."""

from collections.abc import Callable

import numpy as np

from estimators.individuals.living import NOWHERE, Living, Moving
from estimators.individuals.steps import SEEN, SURVIVED, Steps
from estimators.language.predictor import Pullback
from estimators.many_states.model import ManyStates
from simlab.support.arrays import Array


class InStates(Living):
    """Its states are the pairs of a survival class and one of the model's live states."""

    def __init__(self, model: ManyStates) -> None:
        super().__init__(model)
        self._model, live, cells = model, model.live, model.layout.intervals.size
        classes, states = len(model.shares_of_classes), len(live.transition)
        self._class, self._state = np.divmod(np.arange(classes * states), states)
        within = np.argwhere((live.transition != 0) | np.eye(states, dtype=bool))
        self.edges = np.concatenate([within + states * j for j in range(classes)]).copy(order="C")
        by_state = live.dies_as[self._state]
        self.dies_as = by_state if model.mortality_differs_by_state() else self._class
        found_as = by_state * (model.recovery_cells.size > cells)
        self.found_as = np.where(model.is_recoverable()[self._state] == 1, found_as, NOWHERE)
        same = (live.detection[:, self._state, None] == model.detection_rows[:, None]).all(axis=0)
        self.seen_as = np.where(same.any(axis=1), same.argmax(axis=1), NOWHERE)
        self.is_frail, self.weights = model.frailty.is_frail[:, 0].copy(), model.frailty.weights
        self.is_mixed = classes * len(self.weights) > 1
        # Each state would need a divisor of its own for the years before marking.
        by_age = self.is_mixed and np.ptp(model.records.age) > 0
        self.is_served = not (by_age and model.mortality_differs_by_state())

    def nodes(self, theta: Array) -> tuple[Array, Pullback]:
        (times, pull), frail = self._model.frailty(theta), self.is_frail.argmax()
        alone = np.arange(len(times))[:, None] == frail
        return times[frail], lambda adjoint, gradient: pull(alone * adjoint, gradient)

    def moving(self, steps: Steps) -> Moving:
        live, kinds, shares = self._model.live, steps.kinds, self._model.shares_of_classes
        # By state: a divisor, and then each kind of first sighting.
        initial = live.initial[self._class % len(live.initial), self._state]
        entry = np.column_stack([1 * (self._state == 0), initial]) * shares[self._class, None]
        # By edge: a year before marking, an interval with no sighting, and one with each kind.
        start, to = self._state[self.edges.T]
        moves = live.transition[start, to]
        carried = np.column_stack([1 * (start == to), moves, moves[:, None] * live.kinds[to]])
        shown = np.select([kinds.event == SURVIVED, kinds.event == SEEN], [0, 2 + kinds.which], 1)

        cells = np.arange(max(kinds.cell.max(), steps.start_cell.max()) + 1)
        program = self._model.sheet.program(entry, carried, cells=cells)
        places = [
            program.columns(part)[:, which].astype(int) * len(cells) + cell
            for part, which, cell in [
                (entry, steps.start_event, steps.start_cell),
                (carried, shown, kinds.cell),
            ]
        ]

        def source(theta: Array) -> tuple[Array, Array, Callable[[Array, Array, Array], None]]:
            table, pull_table = program(theta)

            def pull(d_entry: Array, d_carried: Array, gradient: Array) -> None:
                d_table = np.bincount(places[0].ravel(), d_entry.ravel(), table.size)
                d_table += np.bincount(places[1].ravel(), d_carried.ravel(), table.size)
                pull_table(d_table.reshape(table.shape), gradient)

            return table.take(places[0]), table.take(places[1]), pull

        return source

    def other_terms(self, theta: Array, gradient: Array) -> float:
        return super().other_terms(theta, gradient) + self._model.beside_histories(theta, gradient)

"""What a model says of live animals, apart from their dying and being seen."""

from collections.abc import Callable

import numpy as np

from estimators.capture.model import CaptureModel
from estimators.individuals.steps import Steps
from estimators.language.predictor import Pullback
from simlab.support.arrays import Array

NOWHERE = -1
Moving = Callable[[Array], tuple[Array, Array, Callable[[Array, Array, Array], None]]]
"""From the coefficients to `entry` (states, starts) and to `carried` (edges, kinds of step): the
chance of a move and, in a sighting, of its kind. The pullback takes the adjoints of both."""


class Living:
    """One live state, and no frailty. `many_states.by_animal` has the subclass for the others.

    Attributes:
        dies_as, seen_as, found_as: For each state, which of a cell's side-by-side rows of
            mortality, of detection and of recovery it has; or `NOWHERE`.
        is_frail, weights: For each cause; and for each node of frailty.
        is_mixed: Whether animals differ for life in ways that living to be marked selects among.
        is_served: Whether the kernel over animals can take the model.
    """

    is_mixed, is_served = False, True

    def __init__(self, model: CaptureModel) -> None:
        self.edges = np.zeros((1, 2), np.int64)
        self.dies_as = self.seen_as = self.found_as = np.zeros(1, np.int64)
        self.is_frail, self.weights = np.zeros(len(model.mortality.hazards), bool), np.ones(1)
        self._unknown_cause = model.unknown_cause

    def nodes(self, theta: Array) -> tuple[Array, Pullback]:
        """What multiplies the frail causes' hazards."""
        return self.weights, lambda *_: None

    def moving(self, steps: Steps) -> Moving:
        entry, carried = np.ones((1, len(steps.start_cell))), np.ones((1, len(steps.kinds.cell)))
        return lambda _: (entry, carried, lambda *_: None)

    def other_terms(self, theta: Array, gradient: Array) -> float:
        """The part of the log-likelihood that is not of paths. Adds to `gradient`."""
        return self._unknown_cause.loglik(theta, gradient) if self._unknown_cause else 0.0

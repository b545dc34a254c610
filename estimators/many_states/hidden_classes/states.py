"""Where a live animal can be, how it moves, and what is seen of it (Péron et al. 2010, S1).

An animal is *present* in one class of detection and one of emigration, *away* for a time, or *gone*
for good. With two classes of each, and classes drawn anew on return, the transition matrix is

                present 1   present 2   present 3   present 4   away
    present 1   1 - leave₁                                      leave₁
    present 2               1 - leave₂                          leave₂
    present 3                           1 - leave₁              leave₁
    present 4                                       1 - leave₂  leave₂
    away        back × s₁   back × s₂   back × s₃   back × s₄   1 - back

where s are the shares on return. Survival classes are types, which the engine crosses with these.
"""

from itertools import product

import numpy as np

from estimators.language.cells import Cells
from estimators.language.options import Chance
from estimators.language.predictor import OFF, Predictor
from estimators.many_states.hidden_classes.options import HiddenOptions
from estimators.many_states.hidden_classes.shares import Shares, one_at_a_time
from estimators.many_states.matrices import LiveStates
from estimators.many_states.model import ManyStates
from estimators.many_states.sheet import zeros
from simlab.support.arrays import Array


class States:
    """Builds the matrices. The present states come first, then the gone one, then those away.

    Attributes:
        present: The (detection class, emigration class) of each state on the study area.
        at_marking, on_return: How the classes are dealt. The second only if they are dealt anew.
        by_class: For each process, the predictors that differ between its classes.
    """

    def __init__(self, model: ManyStates, options: HiddenOptions) -> None:
        self._model, self._options, classes = model, options, options.classes
        self._joint = options.shares == "joint"
        self.present = list(product(range(classes.detection), range(classes.emigration)))
        self.at_marking = Shares(model, "share", classes.model_dump(), joint=self._joint)
        self.on_return: Shares | None = None
        self.by_class: dict[str, list[Predictor]] = {"detection": [model.detection]}

    def matrices(self, detection_by_class: Array) -> LiveStates:
        transition = self._transition()
        states, here = len(transition), len(self.present)
        detection_class = [detection for detection, _ in self.present]
        first_kinds, later_kinds = (by_class[detection_class] for by_class in self._kinds())

        shares = _of_present_states(self.at_marking)  # (survival classes or 1, present states)
        initial = zeros(len(shares), states, first_kinds.shape[1])
        initial[:, :here] = shares[..., None] * first_kinds

        detection = zeros(len(detection_by_class), states)
        detection[:, :here] = detection_by_class[:, detection_class]

        kinds = zeros(states, later_kinds.shape[1])
        kinds[:here] = later_kinds
        return LiveStates(initial, transition, detection, kinds, np.zeros(states, np.intp))

    def _transition(self) -> Array:
        """(states, states). An animal leaves for good or not, and then for a time or not."""
        options, here = self._options, np.arange(len(self.present))
        gone, first_away = len(here), len(here) + options.quits
        away = first_away + (0 * here if options.redraw else here)  # where each goes
        states = away[-1] + 1 if options.leaves else first_away
        transition = zeros(states, states)
        stays = np.ones(len(here), object)
        if options.quits:
            quits = self._departure("permanent", options.permanent, guess=0.05)
            transition[here, gone], transition[gone, gone] = quits, 1
            stays = 1 - quits
        if options.leaves:
            leaves = self._departure("leave", options.leave, guess=0.15)
            transition[here, away] = stays * leaves
            stays = stays * (1 - leaves)
            cells = self._model.layout.intervals
            [back] = self._model.sheet.chances(
                self._add("return", options.back, cells, 0.35).on(cells)
            )
            transition[away, away] = 1 - back
            transition[away, here] = back * self._return_shares()
        transition[here, here] = stays
        return transition

    def _departure(self, name: str, stated: Chance, guess: float) -> Array:
        """(present states): the chance of leaving."""
        cells = self._model.layout.intervals.by_class(self._options.classes.emigration)
        predictor = self._add(name, stated, cells, guess, neutral=OFF)
        self.by_class.setdefault("emigration", []).append(predictor)
        by_class = self._model.sheet.chances(predictor.on(cells))
        return by_class[[emigration for _, emigration in self.present]]

    def _return_shares(self) -> Array | int:
        if not self._options.redraw:
            return 1
        counts = self._options.classes.model_dump(exclude={"survival"})
        self.on_return = Shares(self._model, "return_share", counts, joint=self._joint)
        return _of_present_states(self.on_return)[0]

    def _kinds(self) -> list[Array]:
        """(detection classes, kinds): each kind's chance, at marking and at later sightings."""
        model, classes = self._model, self._options.classes.detection
        names = model.records.data.kinds
        if len(names) == 1:
            return [np.ones((classes, 1), object)] * 2
        first = model.layout.intervals.by_class(classes)
        later = model.layout.occasions.by_class(classes)
        steps = [
            self._add(f"kind.{name}", self._options.kinds, later, 1 / (len(names) - j))
            for j, name in enumerate(names[:-1])
        ]
        self.by_class["detection"] += steps

        def chances(cells: Cells) -> Array:
            by_step = np.array([model.sheet.chances(step.on(cells)) for step in steps])
            return np.array([one_at_a_time(by_class) for by_class in by_step.T])

        return [chances(first), chances(later)]

    def _add(
        self, name: str, stated: Chance, cells: Cells, guess: float, neutral: float | None = None
    ) -> Predictor:
        predictor = self._model.chance(name, stated, cells, neutral=neutral)
        self._model.guesses[predictor] = guess
        return predictor


def _of_present_states(shares: Shares) -> Array:
    """(survival classes or 1, present states)."""
    both = shares.given_earlier["detection"][..., None] * shares.given_earlier["emigration"]
    return both.reshape(-1, both.shape[-2] * both.shape[-1])

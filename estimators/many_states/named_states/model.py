"""Models whose live states have names: sites, breeding states, or the marks that remain."""

from dataclasses import replace
from typing import Any

import numpy as np

from estimators.capture.causes import Causes
from estimators.capture.records import Records
from estimators.capture.tally import TINY
from estimators.language.cells import Cells
from estimators.language.formula import parse
from estimators.language.links import Log
from estimators.language.options import Chance
from estimators.language.predictor import OFF, Predictor
from estimators.many_states.matrices import LiveStates
from estimators.many_states.model import ManyStates
from estimators.many_states.named_states import double_marks
from estimators.many_states.named_states.choices import Chooser, side_by_side
from estimators.many_states.named_states.latecomers import late_cells
from estimators.many_states.named_states.options import MARK, STATE, NamedOptions
from estimators.many_states.named_states.plan import GONE, RECRUITMENT, Plan
from estimators.many_states.sheet import Program, Sheet, zeros
from simlab.support.arrays import Array
from simlab.support.errors import Declined, InputError

TOO_YOUNG = "too_young"
"""A column of the moves' cells: 1 where an animal would be recruited before the earliest age."""


class Named(ManyStates):
    """
    Attributes:
        names: Of the live states. There is a "gone" for each, if deaths depend on the state.
        choices: By the name of its table, each choice and its matrix.
        moves: (states, states) among the plan's states, for animals that do not leave for good.
        too_young: Whether each cell ends before the earliest age of breeding.
    """

    options: NamedOptions
    own_variables = (STATE,)

    def __init__(self, records: Records, options: NamedOptions, causes: Causes) -> None:
        self.plan = plan = Plan(options, records.data)
        self.given_first_kind = not (plan.is_in_doubt or options.initial)
        self.choices: dict[str, tuple[Chooser, Array]] = {}
        self.move_variables: frozenset[str] = frozenset()
        self._latecomers: tuple[Program, Array, Array] | None = None
        super().__init__(records, options, causes)
        self.causes = replace(causes, notes=(*causes.notes, *plan.notes))

    def side_by_side(self, cells: Cells, process: str) -> Cells:
        if not self.options.differs_by_state("mortality" if process == "survival" else process):
            return cells
        states = self.plan.sighted if process == "detection" else self.plan.states
        return side_by_side(cells, {STATE: states})

    def size(self) -> tuple[int, int]:
        return len(self.plan.states) + self.options.quits, len(self.plan.moves.possible)

    def mortality_differs_by_state(self) -> bool:
        return self.options.differs_by_state("mortality")

    def live_states(self, detection_if_sighted: Array) -> tuple[LiveStates, Array]:
        plan, layout = self.plan, self.layout
        self.names = list(plan.states)
        earliest = self._earliest_breeding()
        self.too_young = layout.occasions["age"] < earliest - 1e-9
        self.moves = self._lose_marks() if plan.marks else self._move()

        seen_as = Chooser(self, plan.seen_as, plan.states, layout.occasions)
        kinds = seen_as.on(self.sheet, layout.occasions)
        self.choices["seen_as"] = seen_as, kinds

        detection = zeros(len(detection_if_sighted), len(plan.states))
        detection[:, [plan.states.index(state) for state in plan.sighted]] = detection_if_sighted

        initial = self._initial(seen_as, earliest)[None]
        live = LiveStates(initial, self.moves, detection, kinds, np.arange(len(plan.states)))
        return self._with_leaving(live) if self.options.quits else live, np.ones(1, object)

    def beside_histories(self, theta: Array, gradient: Array) -> float:
        if not self._latecomers:
            return 0.0
        program, by_kind, animals = self._latecomers
        table, pull = program(theta)
        chances, d_table = table[by_kind] + TINY, np.zeros(table.shape)
        np.add.at(d_table, by_kind, animals / chances)
        pull(d_table, gradient)
        return float((animals * np.log(chances)).sum())

    def is_recoverable(self) -> Array:
        """An animal that has lost both marks is known only if it could be known alive."""
        unmarked = {self.plan.marks.get(double_marks.NO_MARK)} - set(self.plan.sighted)
        return np.array(
            [int(self.plan.states[j] not in unmarked) for j in self.live.dies_as], object
        )

    def second_starts(self) -> list[Array]:
        """Also with moves and mistakes that are rarer, and commoner, than at first."""
        starts = super().second_starts()
        for times in (0.3, 2.5) if self.guesses else ():
            guesses = {p: min(guess * times, 0.8) for p, guess in self.guesses.items()}
            starts.append(self.coefficients.start(self._guesses(0.5)[0] | guesses))
        return starts

    def groups(self) -> list[dict[str, Any]]:
        """A state's curve is that of an animal that never leaves it."""
        plain = super().groups()
        if not self.mortality_differs_by_state():
            return plain
        return [{STATE: state} | group for state in self.plan.states for group in plain]

    def effects(self) -> list[str]:
        forms = ("recruitment", "skipping", "double_marks")
        own = [form.replace("_", " ") for form in forms if getattr(self.options, form)]
        return [*super().effects(), *own, *["emigration: permanent"] * self.options.quits]

    def data_key(self) -> str:
        """A likelihood that takes the first sighting's kind as given is of fewer events."""
        fewer = self.given_first_kind and len(self.records.data.kinds) > 1
        key = super().data_key() + ", given the first state" * fewer
        return key + (f", {self._latecomers[2].sum():g} marked last" if self._latecomers else "")

    def _move(self) -> Array:
        choice, cells = self.plan.moves, self.layout.intervals
        if self.too_young.any():
            cells |= {TOO_YOUNG: 1.0 * self.too_young}
            choice = replace(choice, arrows=list(choice.arrows))
            for j, arrows in enumerate(choice.arrows):
                if arrows.name == RECRUITMENT:
                    rules = arrows.stated.fixed | {TOO_YOUNG: 0.0}
                    stated = arrows.stated.model_copy(update={"fixed": rules})
                    choice.arrows[j] = replace(arrows, stated=stated)
        chooser = Chooser(self, choice, self.plan.states, cells)
        self.choices["moves"] = chooser, chooser.on(self.sheet, cells)
        self.move_variables = frozenset("age" if v == TOO_YOUNG else v for v in chooser.variables())
        return self.choices["moves"][1]

    def _lose_marks(self) -> Array:
        stated, parts = self.options.double_marks, self.plan.marks
        assert stated
        if double_marks.ONE in parts and MARK in stated.loss.variables:
            raise InputError(
                "double_marks.loss: the data do not say which mark is lost. Drop mark."
            )
        cells = side_by_side(
            self.layout.intervals, {MARK: [double_marks.FIRST, double_marks.SECOND]}
        )
        loss = self.chance("double_marks.loss", stated.loss, cells)
        self.guesses[loss], self.move_variables = 0.1, loss.variables - {MARK}
        dependence = 1
        if stated.dependent:
            one, name = Cells({}, 1), "double_marks.dependence"
            predictor = Predictor(name, parse("1"), Log(), one, self.coefficients, neutral=1.0)
            dependence = self.constant(predictor)
        by_mark = self.sheet.chances(loss.on(cells))
        return double_marks.transition(self.plan.states, parts, by_mark, dependence)

    def _initial(self, seen_as: Chooser, earliest: float) -> Array:
        """(states, kinds): the chance of the state at marking and of that sighting's kind."""
        plan, cells = self.plan, self.layout.intervals
        if self.given_first_kind:
            initial = zeros(len(plan.states), len(plan.seen_as.outcomes))
            for pair in plan.seen_as.possible:
                initial[seen_as.place(*pair)] = 1
            return self._with_the_young(initial, self.sheet, cells, earliest)

        # A formula is learned where animals are marked, and is of no account anywhere else.
        marked = np.unique(self.layout.origin + self.records.data.first)
        nearest = np.maximum(np.searchsorted(marked, np.arange(cells.size), "right") - 1, 0)
        stated = self.options.initial or Chance()
        variables = (stated.variables | seen_as.variables() | {"age"}) - {STATE}
        cells = cells.take(marked[nearest], variables)
        late = late_cells(self.records, self.layout, variables)
        shares = Chooser(self, plan.initial(stated), [""], cells + late[0] if late else cells)
        self.choices["initial"] = shares, shares.on(self.sheet, cells)

        def initial_on(sheet: Sheet, cells: Cells) -> Array:
            joint = shares.on(sheet, cells).T * seen_as.on(sheet, cells)
            return self._with_the_young(joint, sheet, cells, earliest)

        if late:
            sheet = Sheet(late[0].size)
            by_kind = initial_on(sheet, late[0]).sum(axis=0)
            program = sheet.program(by_kind)
            self._latecomers = program, program.columns(by_kind), late[1].T
        return initial_on(self.sheet, cells)

    def _with_the_young(self, initial: Array, sheet: Sheet, cells: Cells, earliest: float) -> Array:
        """If the young have no kind of sighting of their own, their age at marking tells them."""
        plan = self.plan
        if plan.young and plan.young not in plan.seen_as.rest:
            is_young = sheet.known(cells["age"] < earliest - 1e-9)
            initial = initial * (1 - is_young)
            initial[plan.states.index(plan.young)] = is_young
        return initial

    def _earliest_breeding(self) -> float:
        """The youngest age at which an animal can breed: as stated, or else as seen."""
        stated, plan, data = self.options.recruitment, self.plan, self.records.data
        if not stated or stated.earliest:
            return (stated and stated.earliest) or 0.0
        kinds = [kind for state, kind in plan.seen_as.possible if state in plan.breeding]
        is_breeding = np.isin(data.sightings, [data.kinds.index(kind) + 1 for kind in kinds])
        at_marking = is_breeding[np.arange(len(data.first)), data.first] & (self.records.age >= 1)
        row, t = np.nonzero(is_breeding & (np.arange(data.occasions) > data.first[:, None]))
        later = self.layout.occasions["age"][self.layout.origin[row] + t - 1]
        ages = np.append(later, self.records.age[at_marking])
        if not len(ages):
            raise Declined("recruitment: no animal is ever seen breeding. Take it out.")
        plan.notes.append(
            f"No animal is seen breeding before age {ages.min():g}, so none is recruited before "
            "then. Set recruitment.earliest to say otherwise."
        )
        return float(ages.min())

    def _with_leaving(self, live: LiveStates) -> LiveStates:
        """Add the state of animals that have left for good. A survivor may leave, then moves."""
        states, options = len(self.plan.states), self.options
        cells = self.side_by_side(self.layout.intervals, "permanent")
        predictor = self.chance("permanent", options.permanent, cells, neutral=OFF)
        self.guesses[predictor] = 0.05
        quits = np.resize(self.sheet.chances(predictor.on(cells)), states)
        # The gone live on like the others. Their states need following only if their deaths differ.
        followed = options.differs_by_state("mortality") or options.differs_by_state("recovery")
        here, added = np.arange(states), states if followed else 1
        transition = zeros(states + added, states + added)
        transition[:states, :states] = (1 - quits)[:, None] * live.transition
        transition[:, states:] = np.append(quits, [1] * added)[:, None]
        if followed:
            transition[:, states:] *= np.vstack([live.transition] * 2)
        self.names += [GONE] * added
        return LiveStates(
            initial=np.concatenate([live.initial, zeros(1, added, live.kinds.shape[1])], axis=1),
            transition=transition,
            detection=np.hstack([live.detection, zeros(len(live.detection), added)]),
            kinds=np.vstack([live.kinds, zeros(added, live.kinds.shape[1])]),
            dies_as=np.append(here, here[:added]),
        )

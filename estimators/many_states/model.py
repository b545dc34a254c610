"""The one engine under `heterogeneity-hmm` and `multistate-hmm`.

A subclass says which live states there are, how animals move between them and what is seen of
them. This adds mortality, frailty, recoveries and lost marks, and hands the whole to the kernel.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from estimators.capture import paths
from estimators.capture.causes import Causes
from estimators.capture.chain import Chain
from estimators.capture.model import CaptureModel
from estimators.capture.records import Records
from estimators.capture.tally import MISSED, SEEN
from estimators.language.cells import Cells
from estimators.language.predictor import Predictor
from estimators.many_states import kernel
from estimators.many_states.matrices import Fates, LiveStates, Matrices
from estimators.many_states.options import ManyStatesOptions
from estimators.many_states.sheet import Program, Sheet, Value
from estimators.many_states.tree import plant
from estimators.many_states.types import Frailty, Risks, Survivors
from simlab.hazards.schedule import Schedule
from simlab.support.arrays import Array
from simlab.support.errors import Declined, InputError, suggest
from simlab.support.sizes import memory

OF, INDIVIDUAL, POPULATION = "of", "individual", "population"
"""In a curve's `at`: whose mortality is meant."""
_VARIANCE_GUESS = 0.3


class ManyStates(CaptureModel):
    """
    Attributes:
        sheet: Holds every chance of the model, cell by cell.
        live: The matrices that the subclass states.
        detection_rows, shares_of_classes: What `live_states` was given, and the shares it gave.
        guesses: Where the predictors of states and of frailty start.
    """

    uses_kinds = True

    def __init__(
        self, records: Records, options: ManyStatesOptions, causes: Causes, *, classes: int = 1
    ) -> None:
        """`classes` counts the hidden classes of survival."""
        frail = options.frailty.causes or (causes.target,)
        for name in set(frail) - set(causes.models):
            raise InputError(f'frailty.causes: no cause "{name}". {suggest(name, causes.models)}')
        self._classes, self._types = classes, classes * options.frailty.size
        super().__init__(records, options, causes, by_class=frail if classes > 1 else ())
        self.sheet = Sheet(self.layout.intervals.size)
        self.guesses: dict[Predictor, float] = {}
        sightings = [self.detection_cells, *filter(None, [self.just_seen_cells])]
        detection = np.array([self.sheet.chances(self.detection.on(cells)) for cells in sightings])
        self.live, class_shares = self.live_states(detection)
        self.detection_rows, self.shares_of_classes = detection, class_shares
        self.frailty = Frailty(self, options.frailty, frail)
        if self.frailty.variance:
            self.guesses[self.frailty.variance] = _VARIANCE_GUESS
        self.risks = Risks(self, self.frailty, self.mortality_cells)
        self._matrices = Matrices.of(self.live, self._fates(class_shares))
        self._program, self._columns, settles = self._matrices.for_kernel(self.sheet)
        self._tree = plant(records, self.layout.origin, settles, len(self._columns.types))

    @abstractmethod
    def live_states(self, detection: Array) -> tuple[LiveStates, Array]:
        """The model's matrices, and the shares of its survival classes.

        `detection` is (1 or 2, classes or states), as `split` lays the cells of detection out.
        """

    @abstractmethod
    def size(self) -> tuple[int, int]:
        """About how many live states there are, and how many moves between them."""

    @abstractmethod
    def side_by_side(self, cells: Cells, process: str) -> Cells:
        """Each cell once for every class or state that this process tells apart."""

    def split(self, cells: Cells, process: str) -> Cells:
        self._refuse_too_large()  # this is the first step whose cost grows with the states
        return self.side_by_side(cells, process)

    def loglik(self, theta: Array) -> tuple[float, Array]:
        table, pull = self._program(theta)
        total, d_table, _ = kernel.loglik(self._tree, self._columns, self.layout.is_last, table)
        gradient = np.zeros(len(theta))
        pull(d_table, gradient)
        return total + self.beside_histories(theta, gradient), gradient

    def beside_histories(self, theta: Array, gradient: Array) -> float:
        """Any further term of the log-likelihood. Its derivative is added to `gradient`."""
        return 0.0

    def chain(self, theta: Array) -> Chain:
        """Each of its states is a pair: a `live_state`, and a type."""
        program, columns = self._chain_program
        table = program(theta)[0].T
        return Chain(*(table[:, part] for part in columns))

    @cached_property
    def edges(self) -> Array:  # type: ignore[override]
        return np.argwhere(self._spelt_out.transition != 0)

    @property
    def live_state(self) -> Array:
        """For each state of the `chain`, which of the model's own live states it stands for."""
        return self._spelt_out.live_state

    def by_state_and_type(self, chances: Array) -> Array:
        """From (..., states of the chain) to (..., live states, types)."""
        pairs = chances.reshape(*chances.shape[:-1], -1, self._types)
        return np.eye(len(self.live.transition))[:, self._matrices.live_state] @ pairs

    def check_possible(self, theta: Array) -> None:
        if self.mark_retention:
            self.mark_retention.check_possible(self.counts[:, SEEN] + self.counts[:, MISSED])
        table = self._program(theta)[0]
        animals = kernel.loglik(self._tree, self._columns, self.layout.is_last, table)[2]
        if not animals:
            return
        super().check_possible(theta)
        records, data = self.records, self.records.data
        lives = paths.Lives.of(records, self.layout.origin)
        row = paths.first_impossible(self.chain(theta), self.edges, lives)
        sightings = data.sightings[row, data.first[row] : records.end[row] + 1]
        history = ", ".join(data.kinds[kind - 1] if kind > 0 else "-" for kind in sightings)
        who = f"row {records.rows[row] + 1}" if data.ids is None else f"animal {data.ids[row]}"
        raise Declined(
            f"The model makes some histories impossible, such as that of {who}, marked in year "
            f"{data.times[data.first[row]]:g} at age {records.age[row]:g}: {history}. Allow the "
            "moves and sightings that it needs, or correct the data."
        )

    def loosen(self, theta: Array) -> Array:
        """Switch on what is off, since a search is stuck there."""
        theta = theta.copy()
        for predictor, guess in self.guesses.items():
            if predictor.neutral and (predictor.link.side(predictor.line(theta)) < 0).all():
                self.switch_on(predictor, guess, theta)
        return theta

    def switch_on(self, predictor: Predictor, guess: float, theta: Array) -> None:
        theta[predictor.index] = self.coefficients.start({predictor: guess})[predictor.index]

    def groups(self) -> list[dict[str, Any]]:
        plain = super().groups()
        if self._types == 1:
            return plain
        return [group | {OF: whose} for group in plain for whose in self._whose]

    def schedules(self, ages: Array, at: Mapping[str, Any]) -> Callable[[Array], Schedule]:
        at = dict(at)
        whose = at.pop(OF, POPULATION)
        if whose not in self._whose:
            raise InputError(f'at: {OF} = "{whose}" is unknown. {suggest(whose, self._whose)}')
        plain = super().schedules
        each = [plain(ages, at | its_own) for its_own in self.class_variables()]
        if whose != POPULATION or self._types == 1:
            return each[self._whose.index(whose) % len(each)]

        def population(theta: Array) -> Schedule:
            parts = [
                Schedule(ages, one.causes, one.steps * times[:, None], one.smooth)
                for one in (schedule(theta) for schedule in each)
                for times in self.frailty(theta)[0].T
            ]
            weights = np.outer(self.class_shares(theta), self.frailty.weights)
            return Schedule.mixture(parts, weights.ravel())

        return population

    def class_variables(self) -> list[dict[str, Any]]:
        """What formulas of mortality know of each survival class."""
        return [{}]

    def class_shares(self, theta: Array) -> Array:
        return np.ones(1)

    def effects(self) -> list[str]:
        return [*super().effects(), *["frailty"] * bool(self.frailty.variance)]

    def mean_frailty(self, theta: Array, types: Array) -> Array:
        """From (animals, types) of chances."""
        by_node = types.reshape(len(types), self._classes, -1).sum(axis=1)
        return by_node @ self.frailty(theta)[0][self.frailty.is_frail.argmax()]

    def _fates(self, class_shares: Array) -> Fates:
        """Mortality tells apart either classes or states, and a type is a class and a node."""
        sheet, dies_as = self.sheet, self.live.dies_as

        def by_state(rows: Array) -> Array:
            return rows[dies_as if len(rows) > 1 else np.zeros_like(dies_as)]

        risks = self.risks.on(sheet)
        survival, *deaths = risks.reshape(len(risks), -1, self._types)
        types = class_shares[:, None] * self.frailty.weights.astype(object)
        alive = Survivors.on(sheet, self, self.frailty) if self._types > 1 else 1
        types = (types * alive).reshape(-1, self._types)
        if isinstance(alive, np.ndarray):
            types = types / types.sum(axis=1, keepdims=True)

        kept = 1
        if self.mark_retention:
            [kept] = sheet.read(self.mark_retention, sheet.cells, np.arange(sheet.cells)[:, None])
        lost, reported = by_state(survival * (1 - kept)), []
        for k, death in enumerate(map(by_state, deaths)):
            if k < len(self.recovery):
                recovery = by_state(sheet.chances(self.recovery[k].on(self.recovery_cells)))
                recovery = (recovery * self.is_recoverable())[:, None]
                reported.append(death * recovery)
                death = death * (1 - recovery)
            lost = lost + death
        if self.unknown_cause:
            untold = self.constant(self.unknown_cause.predictor)
            reported = [*(chance * (1 - untold) for chance in reported), sum(reported) * untold]
        by_cause = np.array(reported, object).reshape(-1, *lost.shape)
        return Fates(by_state(types), by_state(survival * kept), lost, by_cause)

    def constant(self, predictor: Predictor) -> Value:
        """The quantity of a predictor that is the same in all cells."""
        return self.sheet.chances(predictor.on(Cells({}, 1)), np.zeros(self.sheet.cells, int))[0]

    def is_recoverable(self) -> Array:
        """For each live state, 1 if an animal that dies in it can be reported, or else 0."""
        return np.ones(len(self.live.transition), object)

    def _refuse_too_large(self) -> None:
        cells, (states, moves) = self.layout.intervals.size, self.size()
        fates, mixes = len(self.causes.models) + 1, self._types
        if self.mortality_differs_by_state():
            moves, mixes = moves * (3 + self._types) // 4, mixes * states
        # Sixteen bytes a column of the sheet: its value and its derivative.
        needed = 16 * cells * (8 * moves + states * self._types + 12 * fates * mixes)
        if needed > memory():
            raise Declined(
                f"This model follows {states * self._types:,} hidden states through {cells:,} "
                f"cells. It would need about {needed / 2**30:,.1f} GB of memory, and this computer "
                f"has {memory() / 2**30:,.1f} GB. Use fewer states or frailty.nodes, or round the "
                "ages at marking and any covariates of the moves."
            )

    def mortality_differs_by_state(self) -> bool:
        return False

    def _guesses(self, recovery: float) -> list[dict[Predictor, float]]:
        return [guess | self.guesses for guess in super()._guesses(recovery)]

    @property
    def _whose(self) -> list[str]:
        classes = [f"class {number + 1}" for number in range(self._classes)]
        return [*(classes if self._classes > 1 else [INDIVIDUAL]), POPULATION]

    @cached_property
    def _spelt_out(self) -> Matrices:
        return self._matrices.spelt_out()

    @cached_property
    def _chain_program(self) -> tuple[Program, list[Array]]:
        flat = self._spelt_out
        parts = Chain(
            entry=flat.entry[0],
            survival=flat.fates.survival[..., 0],
            lost=flat.fates.lost[..., 0],
            reported=flat.fates.reported[..., 0],
            moves=flat.transition[*self.edges.T],
            events=flat.emission,
        )
        program = self.sheet.program(*parts)
        return program, [program.columns(part) for part in parts]

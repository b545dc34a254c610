"""A choice among outcomes as a matrix of chances, with a row for each state.

The arrows from a state compete by a multinomial logit: a formula is the log of an arrow's odds
against the state's `rest` outcome, which for moves is staying. Fixed arrows keep their chance, and
the others share what is left. Where a state has one arrow, that is the plain logit.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from estimators.language.cells import Cells
from estimators.language.links import Odds
from estimators.language.options import Chance
from estimators.language.predictor import Predictor
from estimators.many_states.model import ManyStates
from estimators.many_states.named_states.plan import Arrows, Choice, is_forbidden
from estimators.many_states.sheet import Sheet, Value, zeros
from simlab.support.arrays import Array
from simlab.support.errors import InputError


class Chooser:
    """A choice's predictors, as learned from some cells."""

    def __init__(
        self, model: ManyStates, choice: Choice, states: Sequence[str], cells: Cells
    ) -> None:
        self.choice, self.states = choice, states
        allowed = [arrows for arrows in choice.arrows if not is_forbidden(arrows.stated)]
        exits = Counter(state for arrows in allowed for state, _ in arrows.pairs)
        self.predictors: list[tuple[Arrows, Predictor]] = []
        for arrows in allowed:
            stated = _complete(arrows, competes=any(exits[state] > 1 for state, _ in arrows.pairs))
            rows = self._rows(arrows, stated.variables, cells)[0]
            predictor = model.chance(arrows.name, stated, rows, neutral=arrows.neutral)
            model.guesses[predictor] = arrows.guess
            self.predictors.append((arrows, predictor))

    def on(self, sheet: Sheet, cells: Cells) -> Array:
        """(states, outcomes) of quantities. A state that does not make the choice has zeros."""
        shape = len(self.states), len(self.choice.outcomes)
        given, odds = zeros(*shape), zeros(*shape)
        fixed_total = np.zeros((len(self.states), cells.size))
        for arrows, predictor in self.predictors:
            rows, row = self._rows(arrows, predictor.variables, cells)
            bound = predictor.on(rows)
            fixed = bound.fixed[bound.which].reshape(-1, len(arrows.pairs))
            for pair, value, by_row in zip(
                arrows.pairs, sheet.chances(bound, row), fixed.T, strict=True
            ):
                place = self.place(*pair)
                fixed_total[place[0]] += np.nan_to_num(by_row)[row]
                is_odds = sheet.known(np.isnan(by_row)[row]) * isinstance(predictor.link, Odds)
                given[place], odds[place] = value * (1 - is_odds), value * is_odds
        for state, total in zip(self.states, fixed_total.max(axis=1), strict=True):
            if total > 1 + 1e-9:
                raise InputError(
                    f"The fixed chances from {state or 'marking'} add up to {total:g}. Make them "
                    "add up to 1 at most."
                )
        matrix = zeros(*shape)
        for state, outcome in self.choice.rest.items():
            j, rest = self.place(state, outcome)
            left = _at_least_zero(1 - given[j].sum()) / (1 + odds[j].sum())
            matrix[j] = given[j] + odds[j] * left
            matrix[j, rest] = left
        return matrix

    def place(self, state: str, outcome: str) -> tuple[int, int]:
        return self.states.index(state), self.choice.outcomes.index(outcome)

    def variables(self, state: str | None = None) -> frozenset[str]:
        """What the chances from this state, or from any, depend on besides their two ends."""
        used = (
            predictor.variables
            for arrows, predictor in self.predictors
            if state is None or state in dict(arrows.pairs)
        )
        return frozenset().union(*used) - set(self.choice.variables)

    def rows(self, arrows: Arrows) -> Cells:
        """A cell for each of these arrows, if they depend on nothing else."""
        return self._rows(arrows, frozenset(), Cells({}, 1))[0]

    def _rows(self, arrows: Arrows, variables: frozenset[str], cells: Cells) -> tuple[Cells, Array]:
        """The distinct cells, each once for every arrow; and which of them each cell is."""
        rows, row = cells.distinct(variables & set(cells.columns) - set(self.choice.variables))
        ends = zip(self.choice.variables, zip(*arrows.pairs, strict=True), strict=True)
        return side_by_side(rows, dict(ends)), row


def side_by_side(cells: Cells, labels: Mapping[str, Sequence[str]]) -> Cells:
    """Each cell once for every label, with these further columns."""
    count = len(next(iter(labels.values())))
    columns = {name: np.tile(np.array(its, object), cells.size) for name, its in labels.items()}
    return cells.take(np.repeat(np.arange(cells.size), count)) | columns


def _complete(arrows: Arrows, *, competes: bool) -> Chance:
    """The statement with its default formula, and the link that its place calls for."""
    stated, changes = arrows.stated, {}
    if stated.value is None and not (stated.formula or stated.se):
        changes["formula"] = arrows.default
    if competes:
        if stated.se or stated.link != "logit":
            raise InputError(
                f"{arrows.name}: it competes with other arrows by a multinomial logit, so it can "
                "take no other link, and no outside estimate. Give a formula or a number."
            )
        changes["link"] = "mlogit"
    return stated.model_copy(update=changes)


def _at_least_zero(value: Value) -> Value:
    """Fixed chances that add up to 1 leave nothing, whatever their rounding."""
    return 0 if isinstance(value, float) and value < 1e-9 else value

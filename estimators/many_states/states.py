"""Where a live animal can be, how it moves, and what is seen of it (Péron et al. 2010, S1).

Each of these chances is a product of a few simple ones. A choice among several classes, or kinds
of sighting, is made one at a time: the first or not, then the second or not, and so on.
"""

from collections.abc import Callable
from itertools import accumulate, chain, pairwise, product

import numpy as np

from estimators.capture.model import CaptureModel
from estimators.language.cells import Cells
from estimators.language.links import Link
from estimators.language.options import Chance
from estimators.language.predictor import OFF, Bound, Predictor
from estimators.many_states.options import HiddenOptions
from estimators.many_states.products import add_rows, multiply, multiply_adjoint
from simlab.support.arrays import Array, distinct_rows

Factors = list[int]
_ONE, _ZERO = 0, 1


class States:
    """The live states: on the study area in each pair of classes, then away, then gone.

    Attributes:
        present: The (detection class, emigration class) of each state on the study area.
        shares: For each process, the predictors of its classes' shares, at marking and on return.
        by_class: For each process, the predictors that differ between its classes.
    """

    def __init__(self, model: CaptureModel, options: HiddenOptions) -> None:
        self._model, self._cells = model, model.layout.intervals
        self._bounds: list[Bound] = []
        self._width = 2
        self.shares: dict[str, list[list[Predictor]]] = {}
        self.by_class: dict[str, list[Predictor]] = {"detection": [model.detection]}
        self.guesses: dict[Predictor, float] = {}
        self._counts = counts = options.classes.model_dump()
        self.present = list(product(range(counts["detection"]), range(counts["emigration"])))

        types = self._choice("survival", "share")
        marked = self._classes("share")
        moves = self._moves(options)
        self.edges = np.array(list(moves), np.intp)
        self.size = int(self.edges.max()) + 1
        events, first_events = self._sightings(options)
        unseen = [[_ONE]] + [[_ZERO]] * (len(events[0]) - 1)
        hidden = self.size - len(self.present)
        entry = [
            [marked[state] + kind for kind in first_events[detection]]
            for state, (detection, _) in enumerate(self.present)
        ] + [[[_ZERO]] * len(unseen)] * hidden
        shown = [events[detection] for detection, _ in self.present] + [unseen] * hidden

        parts = [types, [*chain(*entry)], [*moves.values()], [*chain(*shown)]]
        self._spans = [slice(*ends) for ends in pairwise(accumulate(map(len, parts), initial=0))]
        longest = max(1, *map(len, chain(*parts)))
        padded = [factors + [_ONE] * (longest - len(factors)) for factors in chain(*parts)]
        self._factors = np.array(padded, np.intp)
        self._gather_chances()

    def __call__(self, theta: Array) -> tuple[list[Array], Callable[[list[Array], Array], None]]:
        """The survival classes' shares, then the chain's `entry`, `moves` and `events`."""
        values, pulls = zip(*(stack(theta) for stack in self._stacks), strict=True)
        simple = np.concatenate(values)
        chances = np.concatenate([simple, 1 - simple, [1, 0]])
        products = multiply(chances, self._slots, self._factors)

        def pull(adjoints: list[Array], gradient: Array) -> None:
            d_products = np.zeros(products.shape)
            for span, adjoint in zip(self._spans, adjoints, strict=True):
                add_rows(adjoint.reshape(len(adjoint), -1), self._row, d_products, span.start)
            d_chances = multiply_adjoint(chances, self._slots, self._factors, d_products)
            d_simple = d_chances[: len(simple)] - d_chances[len(simple) : -2]
            for pull_stack, value in zip(pulls, values, strict=True):
                pull_stack(d_simple[: len(value)], gradient)
                d_simple = d_simple[len(value) :]

        types, entry, moves, events = (products[:, span].take(self._row, 0) for span in self._spans)
        by_state = (len(types), self.size, -1)
        return [types, entry.reshape(by_state), moves, events.reshape(by_state)], pull

    def _gather_chances(self) -> None:
        """Stack the simple chances by link, and note where each cell finds those that it needs."""
        by_link: dict[Link, list[Bound]] = {}
        for bound in self._bounds:
            by_link.setdefault(bound.link, []).append(bound)
        self._stacks = [Bound.rows_of(bounds) for bounds in by_link.values()]
        stacked = [*chain(*by_link.values())]
        *starts, total = accumulate((bound.rows for bound in stacked), initial=0)
        columns = [np.full((self._cells.size, 2), [2 * total, 2 * total + 1])]
        for bound in self._bounds:
            rows = starts[stacked.index(bound)] + bound.which.reshape(self._cells.size, -1)
            columns += [rows, total + rows]
        slots = np.hstack(columns)
        firsts, self._row = distinct_rows(list(slots.T), len(slots))
        self._slots = slots[firsts]

    def _column(self, predictor: Predictor, cells: Cells) -> list[tuple[int, int]]:
        """For each class, the factors that stand for this chance and for its complement."""
        classes, start = cells.size // self._cells.size, self._width
        self._bounds.append(predictor.on(cells))
        self._width += 2 * classes
        return [(start + j, start + classes + j) for j in range(classes)]

    def _add(
        self, name: str, stated: Chance, cells: Cells, guess: float, neutral: float | None = None
    ) -> Predictor:
        predictor = self._model.chance(name, stated, cells, neutral=neutral)
        self.guesses[predictor] = guess
        return predictor

    def _choice(self, process: str, name: str) -> list[Factors]:
        count = self._counts[process]
        sticks = [
            self._add(f"{process}.{name}.{j + 1}", Chance(), self._cells, 1 / (count - j))
            for j in range(count - 1)
        ]
        self.shares.setdefault(process, []).append(sticks)
        return _one_at_a_time([self._column(stick, self._cells)[0] for stick in sticks])

    def _classes(self, name: str) -> list[Factors]:
        detection, emigration = self._choice("detection", name), self._choice("emigration", name)
        return [detection[d] + emigration[m] for d, m in self.present]

    def _moves(self, options: HiddenOptions) -> dict[tuple[int, int], Factors]:
        movers = self._cells.by_class(self._counts["emigration"])
        here = range(len(self.present))
        moves: dict[tuple[int, int], Factors] = {(state, state): [] for state in here}
        free = len(here)

        def depart(name: str, stated: Chance, guess: float, to: list[int]) -> None:
            predictor = self._add(name, stated, movers, guess, neutral=OFF)
            self.by_class.setdefault("emigration", []).append(predictor)
            columns = self._column(predictor, movers)
            for state, (_, mover) in enumerate(self.present):
                go, stay = columns[mover]
                moves[state, to[state]] = [*moves[state, state], go]
                moves[state, state] = [*moves[state, state], stay]

        if options.quits:
            depart("permanent", options.permanent, 0.05, [free] * len(here))
            moves[free, free] = []
            free += 1
        if options.leaves:
            away = [free if options.redraw else free + state for state in here]
            depart("leave", options.leave, 0.15, away)
            back, remain = self._column(
                self._add("return", options.back, self._cells, 0.35), self._cells
            )[0]
            anew = self._classes("return_share") if options.redraw else [[] for _ in here]
            for state in here:
                moves[away[state], away[state]] = [remain]
                moves[away[state], state] = [back, *anew[state]]
        return moves

    def _sightings(self, options: HiddenOptions) -> tuple[list[list[Factors]], list[list[Factors]]]:
        """By detection class: the factors of each event, and of each kind of first sighting."""
        classes, kinds = self._counts["detection"], self._model.records.data.kinds
        later, first = self._model.layout.occasions.by_class(classes), self._cells.by_class(classes)
        sticks = [
            self._add(f"kind.{kind}", options.kinds, later, 1 / (len(kinds) - j))
            for j, kind in enumerate(kinds[:-1])
        ]
        self.by_class["detection"] += sticks
        seen = self._column(self._model.detection, self._model.detection_cells)
        kind_later, kind_first = (
            [self._column(s, cells) for s in sticks] for cells in (later, first)
        )
        events = [
            [[missed], *([found, *kind] for kind in _one_at_a_time([k[d] for k in kind_later]))]
            for d, (found, missed) in enumerate(seen)
        ]
        return events, [
            [[_ZERO], *_one_at_a_time([k[d] for k in kind_first])] for d in range(classes)
        ]


def _one_at_a_time(steps: list[tuple[int, int]]) -> list[Factors]:
    """The factors of each outcome, from the (yes, no) columns of each step."""
    passed = [no for _, no in steps]
    return [[*passed[:j], yes] for j, (yes, _) in enumerate(steps)] + [passed]

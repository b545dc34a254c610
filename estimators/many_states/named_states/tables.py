"""What a fit says of its named states: moves, shares by age, breeding, and each animal's states."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from estimators.capture import paths
from estimators.capture.chain import Chain
from estimators.capture.fitted_cells import heading
from estimators.capture.tally import CENSORED
from estimators.language.cells import Cells
from estimators.many_states.named_states.model import Named
from estimators.many_states.named_states.plan import GONE
from estimators.maximum.histories import distinct_histories
from simlab.fitting.curves import Uncertainty
from simlab.fitting.results import FIGURES
from simlab.support.arrays import Array

ON_AVERAGE = "on average"
_MOST_ROWS = 2000
_MOST_GROUPS = 12


@dataclass(frozen=True)
class Tables:
    model: Named
    uncertainty: Uncertainty

    def makers(self) -> dict[str, Callable[[], pd.DataFrame]]:
        """The tables that this model has, by name."""
        plan = self.model.plan
        makers = {"moves": self.moves, "states": lambda: self.by_age["states"]}
        if plan.breeding:
            makers["breeding"] = lambda: self.by_age["breeding"]
        if plan.seen_as.arrows:
            makers["seen_as"] = self.seen_as
        if not self.model.given_first_kind:
            makers["initial"] = self.initial
        return makers | {"likeliest": self.likeliest}

    def moves(self) -> pd.DataFrame:
        """Each move's chance, staying included. If it varies: on average, and then case by case."""
        model, states = self.model, self.model.plan.states
        alive = self._by_name(self._marked_animals(self._chain)[0], states)
        if model.plan.young:  # recruitment is averaged over the ages at which it can happen
            alive[model.too_young, states.index(model.plan.young)] *= 1e-12
        names = {"from": states, "to": states}
        return self._matrix(model.moves, names, model.layout.intervals, model.move_variables, alive)

    def seen_as(self) -> pd.DataFrame:
        """The chance that a sighting of an animal in each state is recorded as each kind."""
        (chooser, matrix), states = self.model.choices["seen_as"], self.model.plan.states
        alive = self._by_name(self._marked_animals(self._chain)[1], states)
        names, cells = (
            {"state": states, "kind": chooser.choice.outcomes},
            self.model.layout.occasions,
        )
        return self._matrix(matrix, names, cells, chooser.variables(), alive)

    def initial(self) -> pd.DataFrame:
        """The states' shares among the animals as they are marked."""
        (chooser, matrix), model = self.model.choices["initial"], self.model
        marked = self._marked_by_kind.sum(axis=1, keepdims=True)
        names, cells = {"": [""], "state": model.plan.states}, model.layout.intervals
        return self._matrix(matrix, names, cells, chooser.variables(), marked).drop(columns="")

    @cached_property
    def by_age(self) -> dict[str, pd.DataFrame]:
        """Of the marked animals alive at each age: the share in each state, and that breeding."""
        model, plan = self.model, self.model.plan
        states = list(dict.fromkeys(model.names))
        rows, row = self._ages_and_groups()
        among = {"all alive": [state for state in states if state != GONE]}
        if plan.young:
            among["recruited"] = [state for state in among["all alive"] if state != plan.young]
        shares = [([state], states) for state in states]
        shares += [(plan.breeding, whole) for whole in among.values()] * bool(plan.breeding)
        part, whole = (
            np.array([np.isin(states, some) for some in side]) for side in zip(*shares, strict=True)
        )

        def measure(theta: Array) -> Array:
            alive = self._by_name(self._marked_animals(model.chain(theta))[1], states)
            totals = np.array([np.bincount(row, by_cell) for by_cell in alive.T])
            with np.errstate(invalid="ignore"):
                return part @ totals / (whole @ totals)

        figures = self.uncertainty.spread(measure, "logit")

        def table(column: str, labels: Sequence[str], figures: Array) -> pd.DataFrame:
            parts = [
                rows.assign(**{column: label}, **dict(zip(FIGURES, its, strict=True)))
                for label, its in zip(labels, figures.swapaxes(0, 1), strict=True)
            ]
            whole = pd.concat(parts)[["group", column, "age", *FIGURES]].dropna(subset="estimate")
            whole = whole[whole["age"] <= model.layout.oldest]
            order = whole[column].map(list(labels).index)
            return whole.iloc[np.lexsort((whole["age"], order, whole["group"]))].reset_index(
                drop=True
            )

        tables = {"states": table("state", states, figures[:, : len(states)])}
        if plan.breeding:
            tables["breeding"] = table("among", list(among), figures[:, len(states) :])
        return tables

    def likeliest(self) -> pd.DataFrame:
        """Each row of the data: its likeliest state on each occasion, given its whole history."""
        model, data = self.model, self.model.records.data
        example, which, lives = distinct_histories(model)
        states = list(dict.fromkeys(model.names))
        dead = "dead or unmarked" if model.mark_retention else "dead"
        labels = ["", *states, f"({dead})" if dead in states else dead]
        codes, lowest = [], []
        for batch in lives.batches(example):
            alive = self._by_name(paths.smooth(self._chain, model.edges, batch), states)
            chances = np.concatenate([alive, 1 - alive.sum(axis=2, keepdims=True)], axis=2)
            t = np.arange(data.occasions)
            removed = (batch.fate[:, None] == CENSORED) & (t > batch.end[:, None])
            followed = (t >= batch.first[:, None]) & ~removed
            codes.append(((1 + chances.argmax(axis=2)) * followed).astype(np.int8))
            lowest.append(chances.max(axis=2).min(axis=1, where=followed, initial=1))
        by_occasion = zip(data.times, np.concatenate(codes).T, strict=True)
        return pd.DataFrame(
            {"row": model.records.rows + 1}
            | ({} if data.ids is None else {"id": data.ids})
            | {
                f"{t:.10g}": pd.Categorical.from_codes(its[which], pd.Index(labels))
                for t, its in by_occasion
            }
            | {"lowest_chance": np.concatenate(lowest)[which]}
        )

    def cells(self) -> dict[str, pd.DataFrame]:
        """For a twin: the `moves`, the animals `marked` in each state, and its kinds, `seen_as`."""
        model, plan, theta = self.model, self.model.plan, self.uncertainty.centre
        cells, states = model.layout.intervals, np.array(plan.states, object)
        names = ("age", *model.layout.covariates)
        about = pd.DataFrame({heading(model, name): cells[name] for name in names})

        def entries(matrix: Array, outcomes: Sequence[str]) -> pd.DataFrame:
            start, end = np.nonzero(matrix != 0)
            program = model.sheet.program(matrix[start, end])
            values = program(theta)[0][program.columns(matrix[start, end])]
            return pd.concat(
                about.assign(state=states[j], to=outcomes[k], value=value, weight=alive[:, j])
                for j, k, value in zip(start.tolist(), end.tolist(), values, strict=True)
            )

        alive = self._by_name(self._marked_animals(self._chain)[0], plan.states)
        marked = self._by_name(self._newly_marked(self._chain), plan.states)
        seen_as = entries(model.choices["seen_as"][1], plan.seen_as.outcomes)
        return {
            "moves": entries(model.moves, plan.states),
            "seen_as": seen_as[seen_as["state"].isin(plan.sighted)],
            "marked": pd.concat(
                about.assign(state=state, weight=animals)
                for state, animals in zip(states, marked.T, strict=True)
            ),
        }

    def _matrix(
        self,
        matrix: Array,
        names: Mapping[str, Sequence[str]],
        cells: Cells,
        variables: frozenset[str],
        animals: Array,
    ) -> pd.DataFrame:
        """A matrix's entries that are not zero. `animals` (cells, its rows) weights the average."""
        start, end = np.nonzero(matrix != 0)
        rows, row = cells.distinct(variables)
        weights = np.array([np.bincount(row, by_cell) for by_cell in animals.T])
        used = np.flatnonzero(weights.any(axis=0))
        weights = weights[start][:, used] + 1e-300
        weights = weights / weights.sum(axis=1, keepdims=True)
        example = np.unique(row, return_index=True)[1][used]
        where, shown = [""], np.arange(0)
        if len(used) > 1:
            shown = np.lexsort([rows[name][used] for name in sorted(variables, reverse=True)])
            shown = shown[: _MOST_ROWS // len(start)]
            where = [ON_AVERAGE, *map(rows.describe, used[shown])]
        program = self.model.sheet.program(matrix[start, end], cells=example)
        columns = program.columns(matrix[start, end])

        def measure(theta: Array) -> Array:
            chances = program(theta)[0][columns]
            return np.column_stack([(chances * weights).sum(axis=1), chances[:, shown]])

        figures = self.uncertainty.spread(measure, "logit")
        is_constant = np.ptp(figures[0], axis=1) < 1e-12
        (first, starts), (second, ends) = names.items()
        return pd.DataFrame(
            [
                (starts[start[j]], ends[end[j]], label, *figures[:, j, k])
                for j in range(len(start))
                for k, label in enumerate([""] if is_constant[j] else where)
            ],
            columns=[first, second, "where", *FIGURES],
        )

    @cached_property
    def _chain(self) -> Chain:
        return self.model.chain(self.uncertainty.centre)

    @cached_property
    def _marked_by_kind(self) -> Array:
        """(cells, events): the animals marked at the start of each cell."""
        data, layout = self.model.records.data, self.model.layout
        marked = np.zeros((layout.intervals.size, 1 + len(data.kinds)))
        kind = data.sightings[np.arange(len(data.first)), data.first]
        np.add.at(marked, (layout.origin + data.first, kind), data.count)
        return marked

    def _newly_marked(self, chain: Chain) -> Array:
        """(cells, states of the chain): the animals marked at the start of each cell."""
        given_kind = chain.entry / (chain.entry.sum(axis=1, keepdims=True) + 1e-300)
        return np.einsum("cse,ce->cs", given_kind, self._marked_by_kind)

    def _marked_animals(self, chain: Chain) -> Array:
        """(2, cells, states of the chain): the expected living at each cell's start and end."""
        is_last = self.model.layout.is_last
        alive = np.zeros((2, *chain.survival.shape))
        alive[0] = self._newly_marked(chain)
        now = np.flatnonzero(np.roll(is_last, 1))  # the first cell of each stratum
        while len(now):
            alive[1, now] = chain.live_on(self.model.edges, now, alive[0, now])
            now = now[~is_last[now]] + 1
            alive[0, now] += alive[1, now - 1]
        return alive

    def _by_name(self, by_chain_state: Array, states: Sequence[str]) -> Array:
        """From (..., states of the chain) to (..., these states)."""
        names = np.array(self.model.names, object)[self.model.live_state]
        return by_chain_state @ (names[:, None] == np.array(states, object)).astype(float)

    def _ages_and_groups(self) -> tuple[pd.DataFrame, Array]:
        """The whole years of age in each group of the model, and which each cell ends in."""
        layout = self.model.layout
        names = [
            name
            for name, values in layout.covariates.items()
            if values.dtype == object or len(np.unique(values)) <= 2
        ]
        groups, group = layout.occasions.distinct(names)
        if groups.size > _MOST_GROUPS:
            groups, group = layout.occasions.distinct([])
        labels = np.array([groups.describe(j) for j in range(groups.size)], object)
        ages = np.floor(layout.occasions["age"] + 1e-9)
        rows, row = Cells({"group": labels[group], "age": ages}, len(ages)).distinct(
            ["age", "group"]
        )
        return pd.DataFrame(dict(rows.columns)), row

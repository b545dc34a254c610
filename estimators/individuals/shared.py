"""The kernel's table: all that animals share, worked out once for each kind of step."""

from collections.abc import Callable, Collection

import numpy as np

from estimators.capture.model import CaptureModel
from estimators.individuals import scales
from estimators.individuals.factors import LARGEST_LINE, Factor, multiplying
from estimators.individuals.kernel import Plan
from estimators.individuals.living import NOWHERE, Living
from estimators.individuals.steps import MISSED, REPORTED, SEEN, SURVIVED, UNMET, Steps
from estimators.language.cells import FROM_AGE, YEARS, Cells
from estimators.language.links import Log, Logit, LogLog
from estimators.language.options import LOG_HAZARD
from estimators.language.predictor import Bound, Predictor, Pullback
from simlab.support.arrays import Array

Source = Callable[[Array], tuple[Array, Pullback]]


def can_share(model: CaptureModel, own: Collection[str]) -> bool:
    """Whether the `own` covariates act only by factors that the kernel knows."""
    hazards, link = model.mortality.hazards.values(), model.mortality.link
    known = [predictor for hazard in hazards for predictor in multiplying(hazard)]
    known += [p for p in (model.detection, *model.recovery) if isinstance(p.link, Logit)]
    stated = model.causes.models.values()
    fixed_share = link == "mlogit" and any(m.fixed or m.value is not None for m in stated)
    return not (link == "identity" or fixed_share) and all(
        predictor in known or not predictor.variables.intersection(own)
        for predictor in model.coefficients.predictors
    )


class _Exponential(Log):
    """A line's exponential, as it is: the kernel applies the rest of the link."""

    def apply(self, line: Array) -> tuple[Array, Array]:
        value = np.exp(np.minimum(line, LARGEST_LINE))
        return value, value


def _exponential(predictor: Predictor, cells: Cells) -> Bound:
    """Odds under a logit, and the level hazard under a log-log link."""
    bound = predictor.on(cells)
    chance = np.minimum(bound.fixed, 1 - 1e-16)
    fixed = -np.log1p(-chance) if isinstance(predictor.link, LogLog) else chance / (1 - chance)
    return Bound(_Exponential(), bound.matrix, bound.index, fixed, bound.which)


class Shared:
    """From the coefficients to the kernel's `table` and `entry`, and back.

    Attributes:
        plan, factors: What the table's columns are, and what multiplies some of them.
    """

    def __init__(
        self, model: CaptureModel, living: Living, steps: Steps, own: Collection[str]
    ) -> None:
        self._model, self._kinds, self._own = model, steps.kinds, own
        self._moving = living.moving(steps)
        self.factors: list[Factor] = []
        self._factor_of: dict[int, int] = {}
        self._sources: list[tuple[int | slice, Source]] = []
        self._chances: list[tuple[Source, Array, Array]] = []
        self._blends: list[tuple[int, int, int]] = []

        scale, years, flow = self._add_mortality(living)
        causes, event = len(model.mortality.hazards), self._kinds.event
        end = flow + len(living.edges)
        stray = end + causes * len(living.dies_as)
        sections = np.cumsum([stray, bool(model.mark_retention), scale != scales.HAZARD])
        self._fixed = list(np.zeros((sections[-1], len(event))))
        """Each column, before any chance is put into it."""
        if scale != scales.HAZARD:
            self._fixed[-1] = years
        if model.mark_retention:
            self._fixed[stray] = 1.0 * (event == UNMET)
        self._flows, self._stray = list(range(flow, end)), stray
        self._add_detection(living, flow)
        self._add_recovery(living, end)

        self._table = np.array(self._fixed)
        self._edge = np.arange(len(living.edges))
        """The edge of each of the `_flows`: the columns that moves and retention multiply."""
        partners = [(x - flow, y) for x, y, _ in self._blends if x < end]
        self._edge = np.append(self._edge, [edge for edge, _ in partners]).astype(int)
        self._flows += [column for _, column in partners]
        self._is_marked = event != SURVIVED
        self._has_moves = len(living.edges) > 1 or bool(model.mark_retention) or model.uses_kinds
        factor = [self._factor_of.get(column, -1) for column in range(len(self._table))]
        is_wanted = np.zeros(len(self._table), bool)
        for columns in [*(c for c, _ in self._sources), *(c for _, c, _ in self._chances)]:
            is_wanted[columns] = True
        is_wanted[self._flows] |= self._has_moves
        is_wanted[stray : sections[1]] = True
        self.plan = Plan(
            np.array([flow, end, *sections]),
            scale,
            living.dies_as,
            living.edges,
            living.is_frail,
            np.array(factor),
            is_wanted,
            np.array(self._blends, np.int64).reshape(-1, 3),
        )

    def __call__(self, theta: Array) -> tuple[Array, Array, Callable[[Array, Array, Array], None]]:
        """The table and the entry chances. The pullback takes the adjoints of both."""
        table, pulls = self._table.copy(), []
        for columns, source in self._sources:
            table[columns], pull_source = source(theta)
            pulls.append(pull_source)
        chance_pulls = []
        for source, blended, signs in self._chances:
            chance, pull_chance = source(theta)
            table[blended] += signs * chance
            chance_pulls.append(pull_chance)
        entry, carried, pull_moving = self._moving(theta)
        if self._has_moves:
            kept, pull_kept = self._retention(theta)
            shown, carried = table[self._flows], carried[self._edge]
            table[self._flows] = shown * carried * kept
            if self._model.mark_retention:
                table[self._stray] *= 1 - kept

        def pull(d_table: Array, d_entry: Array, gradient: Array) -> None:
            if self._has_moves:
                d_flows = d_table[self._flows]
                d_carried = np.zeros((len(self.plan.edges), len(kept)))
                np.add.at(d_carried, self._edge, d_flows * shown * kept)
                pull_moving(d_entry, d_carried, gradient)
                if self._model.mark_retention:
                    d_stray = d_table[self._stray] * self._table[self._stray]
                    pull_kept((d_flows * shown * carried).sum(axis=0) - d_stray, gradient)
                d_table[self._flows] = d_flows * carried * kept
            for (columns, _), pull_source in zip(self._sources, pulls, strict=True):
                pull_source(d_table[columns], gradient)
            for (_, blended, signs), pull_chance in zip(self._chances, chance_pulls, strict=True):
                pull_chance((signs * d_table[blended]).sum(axis=0), gradient)

        return table, entry, pull

    def _retention(self, theta: Array) -> tuple[Array, Pullback]:
        """The chance, in each kind of step, that a survivor keeps its mark."""
        if not self._model.mark_retention:
            return np.ones(len(self._is_marked)), lambda *_: None
        (kept, pull_kept), cell = self._model.mark_retention(theta), self._kinds.cell

        def pull(adjoint: Array, gradient: Array) -> None:
            pull_kept(np.bincount(cell, adjoint * self._is_marked, len(kept)), gradient)

        return np.where(self._is_marked, kept[cell], 1.0), pull

    def _cells(self, cells: Cells, row: int) -> Cells:
        """For each kind of step, one of its cell's rows, which stand side by side in `cells`."""
        width = cells.size // self._model.layout.intervals.size
        return cells.take(self._kinds.cell * width + row)

    def _add_factor(self, columns: range, factor: Factor) -> None:
        predictors = [p for p in factor.predictors if p.variables.intersection(self._own)]
        if predictors:
            self._factor_of |= dict.fromkeys(columns, len(self.factors))
            self.factors.append(Factor(predictors, factor.cells, factor.at_end))

    def _add_mortality(self, living: Living) -> tuple[int, Array, int]:
        """Returns the scale, each step's years, and the number of columns."""
        mortality, kinds = self._model.mortality, self._kinds
        hazards, scale = list(mortality.hazards.values()), scales.HAZARD
        if mortality.link != LOG_HAZARD:
            several = {"logit": scales.LOGIT, "loglog": scales.LOGLOG, "mlogit": scales.ODDS}
            alone = scales.HAZARD if mortality.link == "loglog" else scales.ODDS
            scale = several[mortality.link] if len(hazards) > 1 else alone
        column = 0
        for group in range(living.dies_as.max() + 1):
            cells = self._cells(self._model.mortality_cells, group)
            if (before := kinds.event == SURVIVED).any():
                age = np.where(before, self._model.layout.youngest + kinds.year, cells["age"])
                years = np.where(before, np.minimum(cells["age"] - age, 1), cells[YEARS])
                cells |= {"age": age, FROM_AGE: age, YEARS: years}
            slices = 1
            if mortality.link == LOG_HAZARD:
                source, slices = _summed_hazards(self._model, cells)
                self._sources.append((slice(column, column + len(hazards) * slices), source))
            for hazard in hazards:
                if mortality.link != LOG_HAZARD:
                    source = _exponential(hazard.predictors[0], cells)
                    source = _times(source, cells[YEARS]) if scale == scales.HAZARD else source
                    self._sources.append((column, source))
                self._add_factor(range(column, column + slices), Factor(multiplying(hazard), cells))
                column += slices
        return scale, cells[YEARS], column

    def _add_detection(self, living: Living, flow: int) -> None:
        model, event = self._model, self._kinds.event
        if_missed = 1.0 * np.isin(event, (SURVIVED, UNMET, MISSED))
        if_seen = 1.0 * np.isin(event, (SURVIVED, SEEN))
        arrives_as = living.seen_as[living.edges[:, 1]]
        for row in np.unique(arrives_as):
            columns = flow + np.flatnonzero(arrives_as == row)
            cells = None if row == NOWHERE else self._cells(model.detection_cells, row)
            if cells and model.just_seen_cells:
                place = np.arange(cells.size) + cells.size * self._kinds.just_seen
                cells = (cells + self._cells(model.just_seen_cells, row)).take(place)
            self._add_chance(model.detection, cells, columns, if_missed, if_seen)

    def _add_recovery(self, living: Living, end: int) -> None:
        model, kinds, causes = self._model, self._kinds, len(self._model.mortality.hazards)
        if_lost = 1.0 * (kinds.event == UNMET)
        for k in range(causes):
            # A cause past the recovered ones is that of a death reported without its cause.
            named = (kinds.which == k) | (kinds.which == len(model.recovery))
            if_found = 1.0 * ((kinds.event == REPORTED) & named)
            for row in np.unique(living.found_as):
                columns = end + causes * np.flatnonzero(living.found_as == row) + k
                if k < len(model.recovery) and row != NOWHERE:
                    cells = self._cells(model.recovery_cells, row)
                    self._add_chance(model.recovery[k], cells, columns, if_lost, if_found)
                else:
                    self._add_chance(None, None, columns, if_lost, if_found)

    def _add_chance(
        self,
        predictor: Predictor | None,
        cells: Cells | None,
        columns: Array,
        if_not: Array,
        if_so: Array,
    ) -> None:
        """Make these columns `if_not` × (1 - chance) + `if_so` × chance. With no cells it is 0."""
        for column in columns:
            self._fixed[column] = if_not
        if not (predictor and cells):
            return
        if not predictor.variables.intersection(self._own):
            self._chances.append((predictor.on(cells), columns, if_so - if_not))
            return
        odds = len(self._fixed)
        self._fixed += [if_so] * (1 + len(columns))
        self._sources.append((odds, _exponential(predictor, cells)))
        at_end = predictor is self._model.detection
        self._add_factor(range(odds, odds + 1), Factor([predictor], cells, at_end))
        self._blends += [(column, odds + 1 + j, odds) for j, column in enumerate(columns)]


def _summed_hazards(model: CaptureModel, cells: Cells) -> tuple[Source, int]:
    """What gives (causes × slices, cells), and the number of slices."""
    part, row = model.mortality.on(cells)
    causes, rows, slices = part(np.zeros(len(model.coefficients)))[0].shape
    place = (np.arange(causes)[:, None, None] * rows + row) * slices + np.arange(slices)[:, None]
    place = place.reshape(causes * slices, -1)

    def source(theta: Array) -> tuple[Array, Pullback]:
        hazards, pull_hazards = part(theta)

        def pull(adjoint: Array, gradient: Array) -> None:
            gathered = np.bincount(place.ravel(), adjoint.ravel(), hazards.size)
            pull_hazards(gathered.reshape(hazards.shape), gradient)

        return hazards.take(place), pull

    return source, slices


def _times(inner: Source, years: Array) -> Source:
    def source(theta: Array) -> tuple[Array, Pullback]:
        yearly, pull = inner(theta)
        return yearly * years, lambda adjoint, gradient: pull(adjoint * years, gradient)

    return source

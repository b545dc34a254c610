"""The model of `bayes-imputation` laid over a grid: from coefficients to the kernel, and back."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from estimators.capture.causes import Causes
from estimators.capture.model import CaptureModel
from estimators.individuals.factors import LARGEST_LINE, LEVELS, multiplying
from estimators.individuals.spreading import spread, spread_sums
from estimators.individuals.stand_ins import adds_alike, is_measured, lifelong_covariates
from estimators.language.cells import Cells
from estimators.language.options import LOG_HAZARD, ModelOptions
from estimators.language.predictor import Predictor
from estimators.unknown_ages import adjoint, kernel
from estimators.unknown_ages.grid import Grid
from estimators.unknown_ages.kernel import AGED, CAUGHT, TINY, UNAGED, Tables, Work
from simlab.data.capture import CaptureData
from simlab.support.arrays import Array, distinct_rows

_BATCH = 150_000
"""Cells of all the draws that are worked on at once: few enough to stay in the cache."""
_STRATA_A_PIECE, _MOST_PIECES = 200, 32


def own_covariates(data: CaptureData, options: ModelOptions, causes: Causes) -> list[str]:
    """The measured covariates that do nothing but multiply hazards, by the same factor for life."""
    if causes.link != LOG_HAZARD and (causes.link != "loglog" or len(causes.models) > 1):
        return []
    elsewhere = {
        variable
        for key, stated in options.statements().items()
        for variable in stated.variables
        if not key.startswith("mortality")
    }
    for model in causes.models.values():
        for key, formula in model.formulas.items():
            if key not in ("", LEVELS.get(model.law or "")):
                elsewhere |= formula.variables
    lifelong = lifelong_covariates(data, options)
    own = [name for name, values in lifelong.items() if is_measured(values)]
    own = [name for name in own if name not in elsewhere]
    return [name for name in own if adds_alike(options, [name], lifelong.keys())]


class Likelihood:
    def __init__(
        self, model: CaptureModel, marking: Predictor, growth: Predictor, grid: Grid, *, tally: bool
    ) -> None:
        """With `tally`, sightings that say nothing of an age are counted outside the patterns."""
        self.grid, self._step = grid, grid.lines.step
        shared, cells = grid.intervals.take(np.arange(grid.shared)), grid.sighting_cells
        self._hazards, row = model.mortality.on(shared)
        causes, rows, slices = self._hazards(np.zeros(len(model.coefficients)))[0].shape
        self._cause, self._slice = np.divmod(np.arange(causes * slices)[:, None], slices)
        self._row = row.reshape(-1, 1, grid.cells_a_table)
        self._place = (self._cause * rows + self._row) * slices + self._slice
        self._apart = _offsets(model, grid)
        self._recovery = [predictor.on(shared) for predictor in model.recovery]
        self._detection = model.detection.on(cells)
        self._marking = marking.on(grid.birth_cells)
        self._growth = growth.on(Cells({}, 1))
        # From birth on, marking is the capture of a newborn. Past a minimum age it only tells
        # which of the animals that are caught are of known age.
        self._from_birth = not grid.min_age
        self._marked_before = ~grid.born_surveyed
        firsts, which = distinct_rows([cells[v] for v in model.detection.variables], cells.size)
        self.tree, self.pattern = grid.tree(firsts[which] if tally else None)
        self._tallied = self.tree.tally[:, 0].astype(int)
        strata = len(grid.table)
        self._cells = self._place.size + cells.size + len(self.tree.animals) + 4 * strata
        pieces = np.clip(strata // _STRATA_A_PIECE, 1, _MOST_PIECES) if grid.own else 1
        self._pieces = list(pairwise(np.linspace(0, strata, pieces + 1).astype(int).tolist()))

    def batches(self, thetas: Array) -> list[Array]:
        size = max(_BATCH // self._cells, 1)
        return [thetas[start : start + size] for start in range(0, len(thetas), size)]

    def tables(self, thetas: Array) -> Tables:
        """With the draws on a first axis."""
        hazards = self._hazards.many(thetas).swapaxes(0, 1).reshape(len(thetas), -1)
        recovery = [bound.many(thetas) for bound in self._recovery]
        chances = (bound.many(thetas) for bound in (self._detection, self._marking, self._growth))
        return self._tables(thetas, hazards, recovery, *chances)

    def logs(self, thetas: Array) -> Iterator[tuple[Array, Array]]:
        """Batch by batch: each pattern's log-probability, and that of the tallied sightings."""
        return map(self._logs, self.batches(thetas))

    def many(self, thetas: Array) -> Array:
        def totals(batch: Array) -> Array:
            logs, tallied = self._logs(batch)
            return logs @ self.tree.animals + tallied

        return np.concatenate(spread(totals, self.batches(thetas)))

    def with_gradient(self, theta: Array) -> tuple[float, Array]:
        hazards, pull_hazards = self._hazards(theta)
        bounds = (self._detection, self._marking, self._growth, *self._recovery)
        (p, m, growth, *recovery), pulls = zip(*(bound(theta) for bound in bounds), strict=True)
        draw = self._tables(theta[None], hazards.reshape(1, -1), recovery, p[None], m[None], growth)
        tables = Tables(*(part[0] for part in draw))

        def piece(strata: tuple[int, int]) -> list[Any]:
            slopes = Tables(*map(np.zeros_like, tables))
            work, d_work = Work.for_(self.tree, tables), Work.for_(self.tree, tables)
            return [adjoint.gradient(self.tree, strata, tables, work, d_work, slopes), *slopes]

        total, d_hazards, d_recovery, d_times, d, d_growth = spread_sums(piece, self._pieces)
        (_, seen, missed), caught = self.tree.tally.T, tables.chances[CAUGHT, self._tallied]
        d[CAUGHT, self._tallied] += seen / (caught + TINY**0.5) - missed / (1 - caught + TINY**0.5)
        if self._from_birth:
            adjoints = [d.sum(axis=0)] * 2
        else:
            d_p = d[CAUGHT] + d[UNAGED] * (1 - m) + d[AGED] * (m + self._marked_before)
            adjoints = [d_p, p * (d[AGED] - d[UNAGED])]
        adjoints += [d_growth * self._step, *(each.ravel() for each in d_recovery.swapaxes(0, 1))]
        gradient = (d_times * tables.times).ravel() @ self._apart
        gathered = np.bincount(self._place.ravel(), d_hazards.ravel(), hazards.size)
        pull_hazards(gathered.reshape(hazards.shape), gradient)
        for pull, slopes in zip(pulls, adjoints, strict=True):
            pull(slopes, gradient)
        return float(total + self._tally(draw)[0]), gradient

    def _logs(self, thetas: Array) -> tuple[Array, Array]:
        tables, logs = self.tables(thetas), np.empty((len(thetas), len(self.tree.animals)))
        kernel.logliks(self.tree, tables, Work.for_(self.tree, tables), logs)
        return logs, self._tally(tables)

    def _tally(self, tables: Tables) -> Array:
        (_, seen, missed), p = self.tree.tally.T, tables.chances[:, CAUGHT, self._tallied]
        return np.log(p + TINY) @ seen + np.log(1 - p + TINY) @ missed

    def _tables(
        self,
        thetas: Array,
        hazards: Array,
        recoveries: list[Array],
        p: Array,
        m: Array,
        growth: Array,
    ) -> Tables:
        draws, (tables, _, cells) = len(thetas), self._place.shape
        recovery = np.empty((draws, tables, len(recoveries), cells))
        for k, chance in enumerate(recoveries):
            recovery[:, :, k] = chance.reshape(draws, tables, cells)
        times = np.exp(np.minimum(thetas @ self._apart.T, LARGEST_LINE))
        chances = [p + m] * 3
        if not self._from_birth:
            chances = [p, p * (1 - m), p * (m + self._marked_before)]
        return Tables(
            hazards.take(self._place, axis=1),
            recovery,
            times.reshape(draws, len(self.tree.table), -1),
            np.stack(chances, axis=1),
            growth.reshape(draws, 1) * self._step,
        )


def _offsets(model: CaptureModel, grid: Grid) -> Array:
    """(strata × causes, coefficients): each stratum's log hazard, less that of its table."""
    hazards = model.mortality.hazards.values()
    apart = np.zeros((len(grid.table), len(hazards), len(model.coefficients)))
    for k, hazard in enumerate(hazards):
        for predictor in multiplying(hazard):
            if predictor.variables.intersection(grid.own):
                bound = predictor.on(grid.intervals)
                its_own, shared = bound.which[grid.shared :], bound.which[grid.like]
                apart[:, k, predictor.index] += bound.matrix[its_own] - bound.matrix[shared]
    return apart.reshape(-1, apart.shape[2])

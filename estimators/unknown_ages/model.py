"""The model of `bayes-imputation`: births, marking, survival and sightings, with priors."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Literal

import numpy as np
from pydantic import Field

from estimators.capture.causes import resolve
from estimators.capture.competing import compete, compete_adjoint
from estimators.capture.model import UNSURVEYED
from estimators.capture.own_cells import OwnModel
from estimators.language.cells import Cells
from estimators.language.formula import parse
from estimators.language.links import Identity
from estimators.language.options import Chance, RecoveryOptions, Stated
from estimators.language.predictor import Predictor
from estimators.posterior.priors import Prior, Priors
from estimators.unknown_ages import kernel
from estimators.unknown_ages.grid import Grid
from estimators.unknown_ages.kernel import (
    AGED,
    CAUGHT,
    DIED,
    REPORTED,
    SURVIVED,
    UNAGED,
    UNREPORTED,
)
from estimators.unknown_ages.lifelines import Lifelines
from simlab.support.arrays import Array, distinct_rows
from simlab.support.errors import Declined, InputError
from simlab.support.settings import NonNegative, Number, Positive

_BATCH = 150_000
"""Cells of all the draws that are worked on at once: few enough to stay in the cache."""
_IMPOSSIBLE = -600.0


class UnknownAgeOptions(RecoveryOptions):
    entry: Literal["population", "first-capture"] | None = Field(
        None,
        description="Model who gets marked (the default if ages are unknown), or condition on it",
    )
    marking: Chance = Field(Chance(), description="The share of newborns marked; as detection")
    growth: Number | None = Field(None, description="Of log births, a year; default estimated")
    min_age: NonNegative = Field(0.0, description="Lives count from this age")
    max_age: Positive | None = Field(
        None, description="The most that an unknown age at marking can be; default from the data"
    )
    priors: Priors = Field(
        default_factory=dict, description="By parameter: {lower, upper} of 95%, or {mean, sd}"
    )

    def statements(self) -> dict[str, Stated]:
        return super().statements() | {"marking": self.marking}

    @property
    def needs_whole_histories(self) -> bool:
        return True


class UnknownAges(OwnModel):
    """Newborns are marked by `marking`; every older animal is caught, or seen, by `detection`."""

    layout: Grid
    options: UnknownAgeOptions

    def __init__(self, lines: Lifelines, options: UnknownAgeOptions, max_age: float) -> None:
        conditional = options.entry == "first-capture" or not (options.entry or lines.unknown.any())
        self._grid = partial(
            Grid, lines, options, min_age=options.min_age, max_age=max_age, conditional=conditional
        )
        grid, causes = self._grid(), resolve(options, lines.records)
        if causes.onsets:
            raise InputError(f"onset: {options.name} takes one age. Fit each, and compare by WAIC.")
        super().__init__(lines.records, options, causes, grid)
        self.detection = self.chance("detection", options.detection, self.sighting_cells(grid))
        self.recovery = [
            self.chance(f"recovery.{cause}", stated, grid.intervals)
            for cause, stated in causes.recovery.items()
        ]
        marking = Chance(value=0.0) if conditional else options.marking
        marked_young = lines.from_youth if options.min_age else grid.high == 0
        if not (marked_young.any() or marking.model_fields_set):
            marking = Chance(value=0.0)
        self.marking = self.chance("marking", marking, self.birth_cells(grid))
        matters = lines.unknown.any() or not conditional
        growth = parse("1") if options.growth is None and matters else options.growth or 0.0
        link = Identity(1 / grid.span)
        self.growth = Predictor("growth", growth, link, Cells({}, 1), self.coefficients)
        self.likelihood = Likelihood(self, grid, tally=True)
        self.prior = Prior(self, options.priors, lines.step)

    def sighting_cells(self, grid: Grid) -> Cells:
        """At the grid's first age an animal can be marked, but is seen only past a `min_age`."""
        newborn = (grid.age_steps == 0) & (grid.conditional or not self.options.min_age)
        return grid.occasions | {UNSURVEYED: ~grid.surveyed | newborn}

    def birth_cells(self, grid: Grid) -> Cells:
        older = (grid.age_steps > 0) & (not self.options.min_age)
        return grid.births | {UNSURVEYED: ~grid.born_surveyed | older}

    def loglik(self, theta: Array) -> tuple[float, Array]:
        return self.likelihood.with_gradient(theta)

    def with_outside_studies(self, theta: Array) -> tuple[float, Array]:
        """The log posterior, up to a constant."""
        value, gradient = super().with_outside_studies(theta)
        return value + self.prior.density(theta[None])[0], gradient + self.prior.gradient(theta)

    def log_posterior(self, thetas: Array) -> Array:
        """The same for each row of `thetas`, without the gradient."""
        values = self.likelihood.many(thetas) + self.prior.density(thetas)
        for bound, estimate, se in self._outside:
            values -= 0.5 * (((bound.many(thetas) - estimate) / se) ** 2).sum(axis=1)
        return np.where(np.isfinite(values), values, -np.inf)

    @cached_property
    def pointwise(self) -> "Likelihood":
        """With every sighting in its own animal's pattern."""
        return Likelihood(self, self.layout, tally=False)

    def whole_lives(self) -> "Likelihood":
        """On a grid long enough for every animal to die."""
        return Likelihood(self, self._grid(spare_ages=max(100, self.layout.ages)), tally=True)

    def starts(self) -> list[Array]:
        records, step = self.records, self.layout.lines.step
        data, count = records.data, records.data.count
        watched = count @ (np.minimum(records.end, data.occasions - 1) - data.first)
        resighted = count @ (np.count_nonzero(data.sightings > 0, axis=1) - 1)
        gone = count @ (records.end < data.occasions - 1)
        total = np.clip(0.6 * (gone + 1) / (watched + gone / 2 + 1), 0.01, 1.5) / step
        chances = {
            self.detection: np.clip(0.8 * (resighted + 1) / (watched + 2), 0.05, 0.9),
            self.marking: np.clip(count @ ~self.layout.lines.unknown / count.sum(), 0.05, 0.9),
            **dict.fromkeys(
                self.recovery, np.clip(count @ (records.fate >= 0) / (gone + 1), 0.1, 0.9)
            ),
        }
        hazards = dict.fromkeys(self.mortality.hazards, total / len(self.mortality.hazards))
        return [self.coefficients.start(g | chances) for g in self.mortality.guesses(hazards)]

    def check_possible(self, theta: Array) -> None:
        (logs, tallied), count = (
            next(self.likelihood.logs(theta[None])),
            self.likelihood.tree.animals,
        )
        if (logs < _IMPOSSIBLE).any() or (tallied < _IMPOSSIBLE and self._has_certainty(theta)):
            ruled_out = next(self.pointwise.logs(theta[None]))[0][0] < _IMPOSSIBLE
            animals = self.pointwise.tree.animals[ruled_out].sum() or count.sum()
            raise Declined(
                f"The fixed values make the histories of {animals:,.0f} animals impossible. Free "
                "or correct those values."
            )

    def _has_certainty(self, theta: Array) -> bool:
        """Whether an animal was seen where it could not be, or missed where it had to be seen."""
        cells, seen, missed = self.likelihood.tree.tally.T
        p = self.detection.on(self.sighting_cells(self.layout))(theta)[0][cells.astype(int)]
        return bool(seen @ (p == 0) + missed @ (p == 1))

    def share_too_old(self, theta: Array) -> float:
        """Of the animals alive on the first occasion, the share in the oldest tenth of the ages."""
        fates, _, growth = next(self.likelihood.tables(theta[None]))
        grid = self.layout
        survival = fates[0, SURVIVED][grid.fate_at[:, :1] + np.arange(grid.entry_ages)]
        standing = np.cumprod(survival * np.exp(-growth[0]), axis=1).sum(axis=0)
        return float(standing[-max(len(standing) // 10, 1) :].sum() / (standing.sum() + 1e-300))

    def data_key(self) -> str:
        conditioned = self.layout.conditional, self.options.min_age, self.layout.final.sum()
        return self.records.key(super().data_key(), *conditioned)


class Likelihood:
    """A model laid over a grid: from coefficients to the kernel's tables, and back."""

    def __init__(self, model: UnknownAges, grid: Grid, *, tally: bool) -> None:
        self.grid, self._step = grid, grid.lines.step
        self._hazards, self._row = model.mortality.on(grid.intervals)
        self._recovery = [predictor.on(grid.intervals) for predictor in model.recovery]
        cells = model.sighting_cells(grid)
        self._detection = model.detection.on(cells)
        self._marking = model.marking.on(model.birth_cells(grid))
        self._growth = model.growth.on(Cells({}, 1))
        # From birth on, marking is the capture of a newborn. Past a minimum age it only tells
        # which of the animals that are caught are of known age.
        self._from_birth = not model.options.min_age
        self._marked_before = ~grid.born_surveyed
        firsts, which = distinct_rows([cells[v] for v in model.detection.variables], cells.size)
        self.tree, self.pattern = grid.tree(firsts[which] if tally else None)
        self._cells = grid.intervals.size + cells.size + len(self.tree.animals)

    def tables(self, thetas: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Fates, chances and growth a step, for one batch of draws after another."""
        size = max(_BATCH // self._cells, 1)
        for batch in (thetas[start : start + size] for start in range(0, len(thetas), size)):
            recovery = [bound.many(batch) for bound in self._recovery]
            fates = self._fates(*_compete_many(self._hazards.many(batch)), recovery)
            chances = self._chances(self._detection.many(batch), self._marking.many(batch))
            yield fates, chances, self._growth.many(batch)[:, 0] * self._step

    def logs(self, thetas: Array) -> Iterator[tuple[Array, Array]]:
        """Batch by batch: each pattern's log-probability, and that of the tallied sightings."""
        return (kernel.logliks(self.tree, *tables) for tables in self.tables(thetas))

    def many(self, thetas: Array) -> Array:
        return np.concatenate([logs @ self.tree.animals + rest for logs, rest in self.logs(thetas)])

    def with_gradient(self, theta: Array) -> tuple[float, Array]:
        steps, pull_steps = self._hazards(theta)
        survival, death, weight = compete(steps := np.ascontiguousarray(steps))
        bounds = (self._detection, self._marking, self._growth, *self._recovery)
        (p, m, growth, *recovery), pulls = zip(*(bound(theta) for bound in bounds), strict=True)
        fates = self._fates(survival[None], death[:, None], recovery)
        chances, growth = self._chances(p[None], m[None]), growth * self._step
        logs, tallied = kernel.logliks(self.tree, fates, chances, growth)
        d_fates, d, d_growth = kernel.gradient(self.tree, fates[0], chances[0], growth[0])

        if self._from_birth:
            adjoints = [d.sum(axis=0)] * 2
        else:
            d_p = d[CAUGHT] + d[UNAGED] * (1 - m) + d[AGED] * (m + self._marked_before)
            adjoints = [d_p, p * (d[AGED] - d[UNAGED])]
        adjoints.append(np.array([d_growth * self._step]))
        d_death = np.tile(d_fates[DIED] + d_fates[UNREPORTED], (len(death), 1))
        for k, chance in enumerate(recovery):
            d_reported = d_fates[REPORTED + k] - d_fates[UNREPORTED]
            d_death[k] += d_reported * chance
            adjoints.append(d_reported * death[k, self._row])
        by_row = np.array([np.bincount(self._row, each) for each in (d_fates[SURVIVED], *d_death)])
        gradient = np.zeros(len(theta))
        pull_steps(compete_adjoint(steps, weight, by_row[0], by_row[1:]), gradient)
        for pull, adjoint in zip(pulls, adjoints, strict=True):
            pull(adjoint, gradient)
        return logs[0] @ self.tree.animals + tallied[0], gradient

    def _fates(self, survival: Array, death: Array, recovery: list[Array]) -> Array:
        fates = np.empty((len(survival), REPORTED + len(recovery), len(self._row)))
        death = death.take(self._row, axis=2)
        fates[:, SURVIVED], fates[:, DIED] = survival.take(self._row, axis=1), death.sum(axis=0)
        for k, chance in enumerate(recovery):
            fates[:, REPORTED + k] = death[k] * chance
            death[k] *= 1 - chance
        fates[:, UNREPORTED] = death.sum(axis=0)
        return fates

    def _chances(self, p: Array, m: Array) -> Array:
        if self._from_birth:
            return np.stack([p + m] * 3, axis=1)
        return np.stack([p, p * (1 - m), p * (m + self._marked_before)], axis=1)


def _compete_many(steps: Array) -> tuple[Array, Array]:
    """`compete`, for (causes, draws, rows, slices)."""
    causes, draws, rows, slices = steps.shape
    if causes == slices == 1:  # nothing competes, and this is several times quicker
        return np.exp(-steps[0, ..., 0]), -np.expm1(-steps[..., 0])
    survival, death, _ = compete(np.ascontiguousarray(steps.reshape(causes, -1, slices)))
    return survival.reshape(draws, rows), death.reshape(causes, draws, rows)

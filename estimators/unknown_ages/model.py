"""The model of `bayes-imputation`: births, marking, survival and sightings, with priors."""

from functools import cached_property, partial
from typing import Literal

import numpy as np
from pydantic import Field

from estimators.capture.causes import resolve
from estimators.capture.own_cells import OwnModel
from estimators.language.cells import Cells
from estimators.language.formula import parse
from estimators.language.links import Identity
from estimators.language.options import Chance, RecoveryOptions, Stated
from estimators.language.predictor import Predictor
from estimators.posterior.priors import Prior, Priors
from estimators.unknown_ages.grid import Grid
from estimators.unknown_ages.lifelines import Lifelines
from estimators.unknown_ages.likelihood import Likelihood, own_covariates
from simlab.support.arrays import Array
from simlab.support.errors import Declined, InputError
from simlab.support.settings import NonNegative, Number, Positive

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
        causes = resolve(options, lines.records)
        self._grid = partial(
            Grid,
            lines,
            options,
            min_age=options.min_age,
            max_age=max_age,
            conditional=conditional,
            own=own_covariates(lines.records.data, options, causes),
        )
        grid = self._grid()
        if causes.onsets:
            raise InputError(f"onset: {options.name} takes one age. Fit each, and compare by WAIC.")
        super().__init__(lines.records, options, causes, grid)
        self.detection = self.chance("detection", options.detection, grid.sighting_cells)
        self.recovery = [
            self.chance(f"recovery.{cause}", stated, grid.intervals)
            for cause, stated in causes.recovery.items()
        ]
        marking = Chance(value=0.0) if conditional else options.marking
        marked_young = lines.from_youth if options.min_age else grid.high == 0
        if not (marked_young.any() or marking.model_fields_set):
            marking = Chance(value=0.0)
        self.marking = self.chance("marking", marking, grid.birth_cells)
        matters = lines.unknown.any() or not conditional
        growth = parse("1") if options.growth is None and matters else options.growth or 0.0
        link = Identity(1 / grid.span)
        self.growth = Predictor("growth", growth, link, Cells({}, 1), self.coefficients)
        self.likelihood = self._lay_over(grid, tally=True)
        self.prior = Prior(self, options.priors, lines.step)

    def _lay_over(self, grid: Grid, *, tally: bool) -> Likelihood:
        return Likelihood(self, self.marking, self.growth, grid, tally=tally)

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
    def pointwise(self) -> Likelihood:
        """With every sighting in its own animal's pattern."""
        return self._lay_over(self.layout, tally=False)

    def whole_lives(self) -> Likelihood:
        """On a grid long enough for every animal to die."""
        return self._lay_over(self._grid(spare_ages=max(100, self.layout.ages)), tally=True)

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
        p = self.detection.on(self.layout.sighting_cells)(theta)[0][cells.astype(int)]
        return bool(seen @ (p == 0) + missed @ (p == 1))

    def share_too_old(self, theta: Array) -> float:
        """Of the animals alive on the first occasion, the share in the oldest tenth of the ages."""
        tables, grid = self.likelihood.tables(theta[None]), self.layout
        times, first_occasion = tables.times[0], tables.hazards[0, ..., : grid.entry_ages]
        by_cause = first_occasion.reshape(len(first_occasion), times.shape[1], -1, grid.entry_ages)
        hazard = np.einsum("gk,gka->ga", times, by_cause.sum(axis=2)[grid.table])
        standing = np.cumprod(np.exp(-hazard - tables.growth[0]), axis=1).sum(axis=0)
        return float(standing[-max(len(standing) // 10, 1) :].sum() / (standing.sum() + 1e-300))

    def data_key(self) -> str:
        conditioned = self.layout.conditional, self.options.min_age, self.layout.final.sum()
        return self.records.key(super().data_key(), *conditioned)

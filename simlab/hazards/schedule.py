"""Mortality over a whole life, true or fitted, and all that is derived from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simlab.support.arrays import Array
from simlab.support.calls import explained
from simlab.support.errors import InputError, suggest

ALL = "all"
"""The name of all causes together."""
QUANTITIES = ("hazard", "mortality", "incidence", "survival", "selection")
DERIVED = ("life_expectancy", "lowest_mortality_age", "curvature_onset")
HORIZON = 1000

_STEPS_A_YEAR = 64
_FINE_YEARS = 150
_CERTAIN_DEATH = 1e4


def age_grid(start: float = 0.0, years: float = HORIZON) -> Array:
    """Ages fine enough to stand for continuous time, with every whole year from `start` in them.

    They crowd towards `start`, where a hazard may be infinite, and thin out at great ages.
    """
    years = min(int(np.ceil(years)), HORIZON)
    fine = min(years, _FINE_YEARS)
    first_year = np.linspace(0, 1, 3 * _STEPS_A_YEAR, endpoint=False) ** 3
    later = np.arange(_STEPS_A_YEAR, fine * _STEPS_A_YEAR) / _STEPS_A_YEAR
    return start + np.concatenate([first_year, later, np.arange(fine, years + 1)])


@explained
@dataclass(frozen=True, eq=False)
class Schedule:
    """Each cause's hazard over a grid of ages. Survival is that of an animal alive at the first.

    Attributes:
        ages: The grid, rising.
        causes: The causes' names.
        steps: (causes, ages - 1): each hazard summed from one age of the grid to the next.
        smooth: False if the hazards jump from one year of age to the next.
    """

    ages: Array
    causes: tuple[str, ...]
    steps: Array
    smooth: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", np.clip(self.steps, 0, _CERTAIN_DEATH))

    @classmethod
    def mixture(cls, parts: Sequence["Schedule"], shares: ArrayLike) -> "Schedule":
        """The population made of these kinds of animal, in these shares at the first age."""
        with np.errstate(divide="ignore"):
            log_alive = np.log(np.asarray(shares))[:, None] - [part._total for part in parts]
        log_population = np.logaddexp.reduce(log_alive, axis=0)
        make_up = np.exp(log_alive - log_population)[:, None, :-1]
        deaths = (make_up * [part._risks for part in parts]).sum(axis=0)
        steps = -np.diff(log_population) * _shares(deaths)
        return cls(parts[0].ages, parts[0].causes, steps, parts[0].smooth)

    def survival(self, ages: ArrayLike) -> Array:
        """The chance of being alive at each age."""
        return np.exp(-np.interp(np.asarray(ages, float), self.ages, self._total))

    def hazard(self, ages: ArrayLike, cause: str = ALL) -> Array:
        """The yearly hazard at each age. Where it jumps, this is the value just after."""
        ages = np.asarray(ages, float)
        mean = self._of(self.steps, cause) / np.diff(self.ages)
        middle = (self.ages[:-1] + self.ages[1:]) / 2
        step = np.clip(np.searchsorted(self.ages, ages + 1e-9) - 1, 0, len(mean) - 2)
        slope = (mean[step + 1] - mean[step]) / (middle[step + 1] - middle[step])
        return np.maximum(mean[step] + self.smooth * slope * (ages - middle[step]), 0)

    def incidence(self, ages: ArrayLike, cause: str = ALL) -> Array:
        """The chance of having died of the cause by each age."""
        deaths = np.exp(-self._total[:-1]) * self._of(self._risks, cause)
        return np.interp(np.asarray(ages, float), self.ages, _running(deaths))

    def mortality(self, ages: ArrayLike, cause: str = ALL) -> Array:
        """The chance that an animal alive at each age dies of the cause within a year."""
        risks, chances = self._of(self._risks, cause), []
        for age in np.atleast_1d(np.asarray(ages, float)):
            before = np.interp(age, self.ages, self._total)
            span = slice(
                max(np.searchsorted(self.ages, age + 1e-9) - 1, 0),
                np.searchsorted(self.ages, age + 1) + 1,
            )
            alive = np.exp(self._total[span][0] - self._total[span])
            died = _running(alive[:-1] * risks[span][: len(alive) - 1])
            within = np.diff(np.interp([age, age + 1], self.ages[span], died))[0]
            chances.append(within * np.exp(min(before - self._total[span][0], 700)))
        return np.minimum(chances, 1)

    def selection(
        self,
        ages: ArrayLike,
        *,
        maturity: float = 1.0,
        fertility: float | Callable[[Array], Array] | None = None,
    ) -> Array:
        """Hamilton's force of selection: the fall in growth rate for a unit of hazard at each age.

        `fertility` is daughters a year from `maturity` on, as a number or a function of age.
        Without it, fertility is constant and just keeps the population steady.
        """
        from scipy.optimize import brentq

        middle = (self.ages[:-1] + self.ages[1:]) / 2
        level = fertility(middle) if callable(fertility) else 1 if fertility is None else fertility
        births = self._years_lived * (middle > maturity) * level
        if not (np.isfinite(births).all() and births.min() >= 0 and births.sum() > 0):
            raise InputError(
                f"No animal breeds with maturity = {maturity} and this fertility. Give an age "
                "that some animals reach, and a fertility above 0."
            )
        if fertility is not None:
            with np.errstate(divide="ignore"):
                logs = np.log(births)
            growth = brentq(lambda r: np.logaddexp.reduce(logs - r * middle), -1e3, 1e3)
            births = np.exp(logs - growth * middle)
        to_come = _running(births[::-1])[::-1]
        return np.interp(np.asarray(ages, float), self.ages, to_come) / (births @ middle)

    def life_expectancy(self) -> float:
        """Years still to live at the first age. NaN if some animals would never die."""
        return float(self._years_lived.sum()) if np.exp(-self._total[-1]) < 1e-4 else np.nan

    def lowest_mortality_age(self) -> float:
        """Where the all-cause hazard is lowest. NaN if it is level, or falls all through life."""
        ages, hazard = self._lifetime_hazard
        lowest = int(np.argmax(hazard <= hazard.min() * (1 + 1e-7)))
        if hazard[-1] <= hazard[lowest] * (1 + 1e-6):
            return np.nan
        if lowest == 0 or not self.smooth:
            return float(self.ages[0] + np.floor(ages[lowest] - self.ages[0]))
        return _turning_point(ages, hazard, lowest)

    def curvature(self) -> pd.DataFrame:
        """The curvature of survival, S'' / (1 + S'²)^1.5, over the ages that animals reach."""
        ages, hazard = self._lifetime_hazard
        fall = hazard * self.survival(ages)
        bend = -np.gradient(fall, ages) / (1 + fall**2) ** 1.5
        return pd.DataFrame({"age": ages, "curvature": bend})

    def curvature_onset(self) -> float:
        """The onset of senescence of Choquet et al. (2011): where survival bends down most.

        NaN if curvature has no negative minimum while the hazard is past its lowest, or if the
        hazard is not smooth.
        """
        ages, bend = self.curvature().to_numpy().T
        inner = bend[1:-1]
        dips = 1 + np.flatnonzero((inner < bend[:-2]) & (inner <= bend[2:]) & (inner < -1e-6))
        dips = dips[ages[dips] > self.ages[0] + 1]  # not the bend that opens infant mortality
        if not (self.smooth and len(dips)):
            return np.nan
        return _turning_point(ages, bend, dips[bend[dips].argmin()])

    def series(self, quantity: str) -> tuple[str, ...]:
        """The causes for which `quantity` is given."""
        if quantity not in QUANTITIES:
            raise InputError(f'Unknown quantity "{quantity}". {suggest(quantity, QUANTITIES)}')
        if quantity in ("survival", "selection"):
            return (ALL,)
        return self.causes if len(self.causes) == 1 else (*self.causes, ALL)

    def values(self, quantity: str, ages: Array) -> Array:
        """(series, ages): one of `QUANTITIES`, for each of its series."""
        causes = self.series(quantity)
        if quantity in ("survival", "selection"):
            return getattr(self, quantity)(ages)[None]
        return np.array([getattr(self, quantity)(ages, cause) for cause in causes])

    def curves(self, quantity: str, ages: ArrayLike) -> pd.DataFrame:
        """A tidy table of cause, age and value."""
        ages, causes = np.atleast_1d(np.asarray(ages, float)), self.series(quantity)
        columns = {"cause": np.repeat(causes, len(ages)), "age": np.tile(ages, len(causes))}
        return pd.DataFrame(columns | {"value": self.values(quantity, ages).ravel()})

    def derived(self) -> Array:
        """The values of `DERIVED`."""
        return np.array([getattr(self, name)() for name in DERIVED])

    def _of(self, by_cause: Array, cause: str) -> Array:
        if cause == ALL:
            return by_cause.sum(axis=0)
        if cause not in self.causes:
            raise InputError(f'Unknown cause "{cause}". {suggest(cause, [*self.causes, ALL])}')
        return by_cause[self.causes.index(cause)]

    @cached_property
    def _total(self) -> Array:
        return _running(self.steps.sum(axis=0))

    @cached_property
    def _risks(self) -> Array:
        """The chance of dying of each cause in each step, if alive at its start."""
        return -np.expm1(-self.steps.sum(axis=0)) * _shares(self.steps)

    @cached_property
    def _years_lived(self) -> Array:
        total = np.maximum(self.steps.sum(axis=0), 1e-300)
        return np.exp(-self._total[:-1]) * np.diff(self.ages) * -np.expm1(-total) / total

    @cached_property
    def _lifetime_hazard(self) -> tuple[Array, Array]:
        """The all-cause hazard in mid-step, until one animal in a million is left."""
        reached = max(int(np.searchsorted(self._total, np.log(1e6))), 16)
        hazard = self.steps.sum(axis=0) / np.diff(self.ages)
        lived = slice(8, reached)  # the very first steps are too short to difference
        return ((self.ages[:-1] + self.ages[1:]) / 2)[lived], hazard[lived]


def _running(steps: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(steps)])


def _shares(parts: Array) -> Array:
    return parts / np.maximum(parts.sum(axis=0), 1e-300)


def _turning_point(x: Array, y: Array, near: int) -> float:
    """The vertex of the parabola through three points: it moves smoothly with the parameters."""
    a, b, _ = np.polyfit(x[near - 1 : near + 2] - x[near], y[near - 1 : near + 2], 2)
    return float(x[near] - b / (2 * a))

"""The mortality laws. A law is its parameters and its cumulative hazard; the rest follows.

To add one, write a class with the functions of `analytic`, and list it in `LAWS`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum
from typing import Any, ClassVar

import numpy as np

from simlab.hazards.analytic import STEP, at_least, at_most, exp, growth, log1p_ratio, power
from simlab.support.arrays import Array

Values = Mapping[str, Any]
Guesses = list[dict[str, float]]


class Domain(Enum):
    """The values that a parameter may take, in words."""

    REAL = "a number"
    NON_NEGATIVE = "0 or more"
    POSITIVE = "above 0"
    ABOVE_ONE = "above 1"
    SHARE = "between 0 and 1, exclusive"

    def holds(self, value: float) -> bool:
        return (
            bool(np.isfinite(value))
            and {
                Domain.REAL: True,
                Domain.NON_NEGATIVE: value >= 0,
                Domain.POSITIVE: value > 0,
                Domain.ABOVE_ONE: value > 1,
                Domain.SHARE: 0 < value < 1,
            }[self]
        )


REAL, NON_NEGATIVE, POSITIVE, ABOVE_ONE, SHARE = Domain


class Law(ABC):
    name: ClassVar[str]
    parameters: ClassVar[dict[str, Domain]]
    plateau: ClassVar[tuple[str, ...] | None] = None
    """The parameters that add up to the hazard before an onset; None if the law takes no onset."""

    @abstractmethod
    def integral(self, age: Array, p: Values) -> Array:
        """The hazard summed from birth to `age`."""

    @abstractmethod
    def guesses(self, hazard: float, span: float) -> Guesses:
        """Where to start a search, given a crude hazard and the ages that most lives span."""

    def cumulative(self, age: Array, values: Values, onset: float = 0.0) -> Array:
        """The cumulative hazard, when the hazard stays level until the law sets in at `onset`."""
        if not onset:
            return self.integral(age, values)
        level = sum(values[name] for name in self.plateau or ())
        return level * at_most(age, onset) + self.integral(at_least(age - onset, 0.0), values)

    def hazard(self, age: Array, values: Values, onset: float = 0.0) -> Array:
        just_after = np.asarray(age, float) + 1e-12
        return self.cumulative(just_after + STEP * 1j, values, onset).imag / STEP


class Constant(Law):
    """hazard = level"""

    name = "constant"
    parameters: ClassVar = {"level": NON_NEGATIVE}

    def integral(self, age: Array, p: Values) -> Array:
        return p["level"] * age

    def guesses(self, hazard: float, span: float) -> Guesses:
        return [{"level": hazard}]


class Gompertz(Law):
    """hazard = initial * exp(rate * age)"""

    name = "gompertz"
    parameters: ClassVar = {"initial": NON_NEGATIVE, "rate": REAL}
    plateau = ("initial",)

    def integral(self, age: Array, p: Values) -> Array:
        return p["initial"] * growth(p["rate"], age)

    def guesses(self, hazard: float, span: float) -> Guesses:
        return [{"initial": hazard, "rate": 0.0}]


class GompertzMakeham(Law):
    """hazard = level + initial * exp(rate * age)"""

    name = "gompertz-makeham"
    parameters: ClassVar = {"level": NON_NEGATIVE, "initial": NON_NEGATIVE, "rate": REAL}
    plateau = ("level", "initial")

    def integral(self, age: Array, p: Values) -> Array:
        return p["level"] * age + p["initial"] * growth(p["rate"], age)

    def guesses(self, hazard: float, span: float) -> Guesses:
        return [
            {"level": hazard / 2, "initial": hazard * share, "rate": folds / span}
            for share, folds in ((0.2, 2.0), (0.01, 6.0), (1.0, -4.0))
        ]


class Weibull(Law):
    """hazard = shape / scale * (age / scale) ** (shape - 1)"""

    name = "weibull"
    parameters: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}

    def integral(self, age: Array, p: Values) -> Array:
        return power(age / p["scale"], p["shape"])

    def guesses(self, hazard: float, span: float) -> Guesses:
        return [{"shape": 1.0, "scale": 1 / hazard}]


class Weibull3(Law):
    """hazard = level + shape / scale * (age / scale) ** (shape - 1)"""

    name = "weibull-3"
    parameters: ClassVar = {"level": NON_NEGATIVE, "shape": POSITIVE, "scale": POSITIVE}
    plateau = ("level",)

    def integral(self, age: Array, p: Values) -> Array:
        return p["level"] * age + power(age / p["scale"], p["shape"])

    def guesses(self, hazard: float, span: float) -> Guesses:
        return [{"level": hazard / 2, "shape": shape, "scale": span} for shape in (2.0, 5.0, 0.5)]


class Logistic(Law):
    """hazard = initial * exp(rate * age) / (1 + deceleration * G), G the Gompertz integral"""

    name = "logistic"
    parameters: ClassVar = {"initial": NON_NEGATIVE, "rate": REAL, "deceleration": NON_NEGATIVE}
    plateau = ("initial",)

    def integral(self, age: Array, p: Values) -> Array:
        gompertz = p["initial"] * growth(p["rate"], age)
        return gompertz * log1p_ratio(p["deceleration"] * gompertz)

    def guesses(self, hazard: float, span: float) -> Guesses:
        return [
            {"initial": hazard / 2, "rate": folds / span, "deceleration": deceleration}
            for folds, deceleration in ((1.0, 0.2), (5.0, 2.0))
        ]


class Siler(Law):
    """hazard = infant * exp(-decline * age) + level + initial * exp(rate * age)"""

    name = "siler"
    parameters: ClassVar = {
        "infant": NON_NEGATIVE,
        "decline": POSITIVE,
        "level": NON_NEGATIVE,
        "initial": NON_NEGATIVE,
        "rate": REAL,
    }

    def integral(self, age: Array, p: Values) -> Array:
        young, old = growth(-p["decline"], age), growth(p["rate"], age)
        return p["infant"] * young + p["level"] * age + p["initial"] * old

    def guesses(self, hazard: float, span: float) -> Guesses:
        return [
            {"infant": 2 * hazard, "decline": decline, "level": hazard / 4}
            | {"initial": hazard * share, "rate": folds / span}
            for decline, share, folds in ((1.0, 0.1, 2.5), (2.5, 0.01, 5.0), (0.4, 0.002, 7.0))
        ]


class FlexibleWeibull(Law):
    """survival = exp(-exp(late * age - early / age) - level * age)"""

    name = "flexible-weibull"
    parameters: ClassVar = {"late": POSITIVE, "early": POSITIVE, "level": NON_NEGATIVE}

    def integral(self, age: Array, p: Values) -> Array:
        return _flexible(age, p) + p["level"] * age

    def guesses(self, hazard: float, span: float) -> Guesses:
        return [
            {"late": folds / span, "early": early, "level": hazard / 2}
            for folds, early in ((1.0, 1.0), (1.0, span), (5.0, 5 * span))
        ]


class ReducedAdditiveWeibull(Law):
    """survival = exp(-(pace * age) ** shape - (pace * age) ** (1 / shape) - level * age)"""

    name = "reduced-additive-weibull"
    parameters: ClassVar = {"pace": POSITIVE, "shape": ABOVE_ONE, "level": NON_NEGATIVE}

    def integral(self, age: Array, p: Values) -> Array:
        return _additive(age, p)

    def guesses(self, hazard: float, span: float) -> Guesses:
        return [{"pace": 0.7 / span, "shape": shape, "level": hazard / 4} for shape in (2.0, 6.0)]


class WeibullMixture(Law):
    """survival = share * flexible Weibull (with no level) + (1 - share) * reduced additive"""

    name = "weibull-mixture"
    parameters: ClassVar = {
        "share": SHARE,
        "late": POSITIVE,
        "early": POSITIVE,
    } | ReducedAdditiveWeibull.parameters

    def integral(self, age: Array, p: Values) -> Array:
        one, other = _flexible(age, p), _additive(age, p)
        least = at_most(one, other)
        mixed = p["share"] * exp(least - one) + (1 - p["share"]) * exp(least - other)
        return least - np.log(mixed)

    def guesses(self, hazard: float, span: float) -> Guesses:
        return [
            {"share": share, "late": folds / span, "early": early} | additive
            for share, folds, early in ((0.1, 3.0, 1.0), (0.5, 4.0, 3 * span))
            for additive in ReducedAdditiveWeibull().guesses(hazard, span)
        ]


def _flexible(age: Array, p: Values) -> Array:
    newborn = np.real(age) <= 0
    return np.where(newborn, 0.0, exp(p["late"] * age - p["early"] / np.where(newborn, 1.0, age)))


def _additive(age: Array, p: Values) -> Array:
    paced = p["pace"] * age
    return power(paced, p["shape"]) + power(paced, 1 / p["shape"]) + p["level"] * age


LAWS: dict[str, Law] = {
    law.name: law
    for law in (
        Constant(),
        Gompertz(),
        GompertzMakeham(),
        Weibull(),
        Weibull3(),
        Logistic(),
        Siler(),
        FlexibleWeibull(),
        ReducedAdditiveWeibull(),
        WeibullMixture(),
    )
}

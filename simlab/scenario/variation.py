"""How animals differ: in frailty, in their wandering, and in how easily they are seen."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri

from simlab.support.arrays import Array
from simlab.support.settings import BadKey, NonNegative, Number, OneOrMore, Probability, Settings

Numbers = Annotated[tuple[Number, ...], OneOrMore]
Chances = Annotated[tuple[Probability, ...], OneOrMore, Field(min_length=1, max_length=20)]


class Classes(Settings):
    """Settings that may sort animals into classes. `shares` are equal unless given."""

    shares: Chances | None = None

    def _lists(self) -> dict[str, tuple[float, ...]]:
        """The keys that take a value for each class, or one for all."""
        raise NotImplementedError

    @property
    def class_shares(self) -> Array:
        classes = max(len(values) for values in (*self._lists().values(), self.shares or (1,)))
        return np.array(self.shares or [1 / classes] * classes)

    def by_class(self, key: str) -> Array:
        return np.resize(np.array(self._lists()[key], float), len(self.class_shares))

    def class_of(self, quantile: Array) -> Array:
        return np.searchsorted(np.cumsum(self.class_shares)[:-1], quantile, side="right")

    @model_validator(mode="after")
    def _check_classes(self) -> Self:
        if self.shares and abs(sum(self.shares) - 1) > 1e-6:
            raise BadKey("shares", self.shares, f"must add up to 1, not {sum(self.shares):g}.")
        classes = len(self.class_shares)
        for key, values in self._lists().items():
            if len(values) > 1 and len(values) != classes:
                raise BadKey(key, values, f"give one value, or one for each of {classes} classes.")
        return self


class Frailty(Classes):
    """A lifelong multiplier of the hazards of `causes` (default: the target). Mean 1 at birth."""

    distribution: Literal["gamma", "lognormal", "classes"] = "gamma"
    variance: Annotated[NonNegative, Field(le=20)] = 0.0
    multipliers: Annotated[tuple[NonNegative, ...], OneOrMore] = ()
    causes: Annotated[tuple[str, ...], OneOrMore, Field(min_length=1)] | None = None

    def _lists(self) -> dict[str, tuple[float, ...]]:
        return {"multipliers": self.multipliers}

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if self.distribution == "classes":
            if not self.multipliers:
                raise BadKey("multipliers", None, "classes need them, as in [0.5, 1.5].")
            if self.variance:
                raise BadKey("variance", self.variance, "classes take multipliers. Set it to 0.")
        elif self.multipliers or self.shares:
            raise BadKey(
                "distribution", self.distribution, 'set "classes" to use multipliers and shares.'
            )
        return self

    def quantile(self, below: Array) -> Array:
        """The frailty that the share `below` of newborns fall short of."""
        if self.distribution == "classes":
            return self.by_class("multipliers")[self.class_of(below)]
        if self.variance < 1e-12:
            return np.ones_like(below)
        if self.distribution == "gamma":
            return self.variance * gammaincinv(1 / self.variance, below)
        spread = np.sqrt(np.log1p(self.variance))
        return np.exp(spread * ndtri(below) - spread**2 / 2)

    def nodes(self, size: int = 61) -> tuple[Array, Array]:
        """Frailties and weights whose sums stand for means over all newborns."""
        if self.distribution == "classes":
            return self.by_class("multipliers"), self.class_shares
        if self.variance < 1e-12:
            return np.ones(1), np.ones(1)
        score = np.linspace(-7.5, 7.5, size)
        weights = np.exp(-(score**2) / 2)
        values = self.quantile(ndtr(score))
        if self.distribution == "gamma":  # the upper tail, without rounding 1 - 1e-14
            values[score > 0] = self.variance * gammainccinv(
                1 / self.variance, ndtr(-score[score > 0])
            )
        return values, weights / weights.sum()


class Emigration(Classes):
    """Moves made just before each occasion. Lists give a value for each class of mover.

    An animal on the study area goes for good with chance `permanent`, or else leaves with chance
    `leave`. One that is away comes back with chance `return`; with `redraw`, it then draws its
    emigration and detection classes anew.
    """

    leave: Chances = (0.0,)
    back: Chances = Field(default=(0.0,), alias="return")
    permanent: Chances = (0.0,)
    redraw: bool = False

    def _lists(self) -> dict[str, tuple[float, ...]]:
        return {"leave": self.leave, "return": self.back, "permanent": self.permanent}

    @model_validator(mode="after")
    def _need_return(self) -> Self:
        if any(self.leave) and "back" not in self.model_fields_set:
            raise BadKey("return", None, "give the chance of coming back, or use `permanent`.")
        return self


class Detection(Classes):
    """What is added to the logit of `survey.detection`, and which kind of sighting is made.

    `by_age` has a value for each year of age from 0, and its last value holds from then on;
    `by_year` one for each occasion; `classes` one for each class. `sd` is that of a normal term
    that each animal keeps for life. `confirmed` is, by class, the chance that a sighting is of the
    first of two kinds.
    """

    by_age: Numbers = ()
    age_slope: Number = 0.0
    by_year: Numbers = ()
    year_slope: Number = 0.0
    classes: Annotated[Numbers, Field(min_length=1, max_length=20)] = (0.0,)
    sd: Annotated[NonNegative, Field(le=10)] = 0.0
    confirmed: Chances | None = None

    def _lists(self) -> dict[str, tuple[float, ...]]:
        return {"classes": self.classes, "confirmed": self.confirmed or (1.0,)}

    def shift(self, age: Array, occasion: Array) -> Array:
        """The part of the logit that is the same for all animals of an age on an occasion."""
        total = self.age_slope * age + self.year_slope * occasion
        if self.by_age:
            year_of_age = np.clip(np.floor(age + 1e-9), 0, len(self.by_age) - 1).astype(int)
            total = total + np.array(self.by_age)[year_of_age]
        return total + (np.array(self.by_year)[occasion] if self.by_year else 0.0)

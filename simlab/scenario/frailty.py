"""Frailty: some animals are likelier to die, all their lives."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri

from simlab.scenario.shares import Classes, level_at
from simlab.support.arrays import Array
from simlab.support.settings import BadKey, NonNegative, OneOrMore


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
            return self.by_class("multipliers")[level_at(self.class_shares, below)]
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

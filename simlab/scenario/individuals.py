"""How animals differ for life: in a frailty that is hidden, and in traits that are measured."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri

from simlab.scenario.shares import Classes, level_at
from simlab.support.arrays import Array, FrozenDict
from simlab.support.settings import BadKey, NonNegative, Number, OneOrMore, Positive, Settings

_TAKEN = (
    *("sex", "age", "year", "cohort", "first", "since_marking", "hidden", "onset"),  # by formulas
    *("birth", "marked", "death", "age_at_death", "cause", "frailty", "mark_lost"),  # by the truth
)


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


class Covariate(Settings):
    """A normal trait that an animal keeps for life, and that is measured at marking.

    Each unit above the mean adds `effect` to the log hazard of `causes` (default: the target), and
    `detection` to the logit of detection.
    """

    mean: Number = 0.0
    sd: Positive = 1.0
    effect: Number = 0.0
    causes: Annotated[tuple[str, ...], OneOrMore, Field(min_length=1)] | None = None
    detection: Number = 0.0


def check_covariate_name(name: str, *, lower_case: bool = True) -> None:
    if name in _TAKEN or not name.isidentifier() or (lower_case and not name.islower()):
        raise BadKey(name, None, "rename it: one word in lower case, not a built-in name.")


def _check_names(covariates: dict[str, Covariate]) -> dict[str, Covariate]:
    for name in covariates:
        check_covariate_name(name)
    return FrozenDict(covariates)


Covariates = Annotated[dict[str, Covariate], Field(max_length=20), AfterValidator(_check_names)]

"""A breeding population: animals that are born, mature, breed and die, in place of releases."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, ValidationError, field_validator

from simlab.scenario.causes import Cause
from simlab.support.arrays import FrozenDict
from simlab.support.errors import suggest
from simlab.support.settings import (
    BadKey,
    NonNegative,
    Number,
    OneOrMore,
    Positive,
    Settings,
    Whole,
    explain,
)

SEXES = ("female", "male")
_TAKEN = ("sex", "age", "year", "cohort", "first", "since_marking", "hidden", "onset")
_TAKEN_BY_LIVES = ("birth", "marked", "death", "age_at_death", "cause", "frailty")

Animals = Annotated[Whole, Field(ge=1, le=200_000)]


class Covariate(Settings):
    """A normal trait, dealt at birth and measured at marking.

    Each unit above the mean adds `effect` to the log hazard of `causes` (default: the target).
    """

    mean: Number = 0.0
    sd: Positive = 1.0
    effect: Number = 0.0
    causes: Annotated[tuple[str, ...], OneOrMore, Field(min_length=1)] | None = None


class Population(Settings):
    """`founders` of all ages live for `burn_in` years before the survey starts.

    On every occasion each female of age `maturity` or more has `fertility` young on average. With
    a `capacity`, fertility falls with numbers so that they settle near it; hazards never change.
    `males` gives, by cause, the keys in which their mortality differs from that in `causes`.
    """

    founders: Animals = 500
    burn_in: Annotated[Whole, Field(ge=0, le=1000)] = 50
    maturity: Annotated[Whole, Field(ge=1, le=150)] = 1
    fertility: Annotated[NonNegative, Field(le=1000)]
    female_share: Annotated[Positive, Field(le=1)] = 0.5
    capacity: Animals | None = None
    males: dict[str, dict[str, Any]] = Field(default_factory=FrozenDict)
    covariates: Annotated[dict[str, Covariate], Field(max_length=20)] = Field(
        default_factory=FrozenDict
    )

    @field_validator("covariates")
    @classmethod
    def _check_names(cls, covariates: dict[str, Covariate]) -> dict[str, Covariate]:
        for name in covariates:
            if name in (*_TAKEN, *_TAKEN_BY_LIVES) or not name.isidentifier() or not name.islower():
                raise BadKey(name, None, "rename it: one word in lower case, not a built-in name.")
        return FrozenDict(covariates)

    def male_causes(self, causes: Mapping[str, Cause]) -> dict[str, Cause]:
        """The causes as they strike males."""
        changed = dict(causes)
        for name, keys in self.males.items():
            place = f"population.males.{name}"
            if name not in causes:
                raise BadKey(place, None, f"no such cause. {suggest(name, causes)}")
            given = causes[name].model_dump(exclude_unset=True)
            valid = [
                *(causes[name].values or ("intercept", "slope", "quadratic", "young")),
                "onset",
            ]
            for key, value in keys.items():
                if key not in valid:
                    raise BadKey(f"{place}.{key}", value, f"unknown key. {suggest(key, valid)}")
            try:
                changed[name] = Cause.model_validate(given | keys)
            except ValidationError as error:
                raise BadKey(place, None, explain(error)) from None
        return changed

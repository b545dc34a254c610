"""A breeding population: animals that are born, mature, breed and die, in place of releases."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, ValidationError

from simlab.scenario.causes import Cause
from simlab.scenario.individuals import Covariates
from simlab.support.arrays import FrozenDict
from simlab.support.errors import suggest
from simlab.support.settings import (
    BadKey,
    NonNegative,
    Positive,
    Settings,
    Whole,
    explain,
)

SEXES = ("female", "male")

Animals = Annotated[Whole, Field(ge=1, le=200_000)]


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
    covariates: Covariates = Field(default_factory=FrozenDict)

    def male_causes(self, causes: Mapping[str, Cause]) -> dict[str, Cause]:
        """The causes as they strike males."""
        changed = dict(causes)
        for name, keys in self.males.items():
            place = f"population.males.{name}"
            if name not in causes:
                raise BadKey(place, None, f"no such cause. {suggest(name, causes)}")
            given = causes[name].model_dump(exclude_unset=True)
            valid = [
                *(causes[name].values or ("intercept", "slope", "quadratic")),
                "young",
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

"""The field work: when animals are marked, and how hard anyone looks for them."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainSerializer, model_validator

from simlab.scenario.shares import Numbers, by_form, is_list
from simlab.support.arrays import Array
from simlab.support.settings import (
    BadKey,
    NonNegative,
    OneOrMore,
    Positive,
    Probability,
    Settings,
    Whole,
)

_LONGEST = 800


def _whole_if_it_is(age: float) -> Any:
    return int(age) if age == int(age) else age


def _form_of_releases(given: Any) -> str:
    return "table" if is_list(given) and any(map(is_list, given)) else "list"


Counts = Annotated[tuple[Annotated[Whole, Field(ge=0, le=10**12)], ...], OneOrMore]
Age = Annotated[
    NonNegative, Field(le=150), AfterValidator(_whole_if_it_is), PlainSerializer(_whole_if_it_is)
]
Releases = Annotated[
    Any,
    by_form(
        _form_of_releases,
        list=Annotated[Counts, Field(min_length=1)],
        table=Annotated[tuple[Counts, ...], OneOrMore],
    ),
]
Removal = Annotated[
    Any, by_form(number=Probability, list=Annotated[tuple[Probability, ...], OneOrMore])
]


class Design(Settings):
    """Occasions are numbered from 1. They are a year apart unless `times` says when they fall.

    `releases` animals are marked on every occasion but the last (or give a number for each),
    shared evenly among the ages in `release_age` (or give such a list for each age). A recaptured
    animal is kept with chance `removal`. On `skipped` occasions no animal is marked or seen,
    though deaths are reported.

    A breeding population has no releases. The share `marked_at_birth` of its newborns is marked;
    other animals are marked when first caught, and the age of the share `aged_at_capture` is told.
    """

    occasions: Annotated[Whole, Field(ge=2, le=_LONGEST)]
    times: Numbers = ()
    releases: Releases = ()
    detection: Probability
    removal: Removal = 0.0
    release_age: Annotated[tuple[Age, ...], OneOrMore, Field(min_length=1)] = (0,)
    first_interval: Annotated[Positive, Field(le=1)] = 1.0
    skipped: Counts = ()
    marked_at_birth: Probability = 0.0
    aged_at_capture: Probability = 0.0

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        """`times` tells the number of occasions, and a table of one row is a list."""
        if not isinstance(given, Mapping):
            return given
        given = dict(given)
        if is_list(times := given.get("times")) and 2 <= len(times) <= _LONGEST:
            given.setdefault("occasions", len(times))
        if _form_of_releases(rows := given.get("releases", ())) == "table" and len(rows) == 1:
            ages = given.get("release_age")
            if not (is_list(ages) and len(ages) > 1):
                given["releases"] = given["releases"][0]
        return given

    @model_validator(mode="after")
    def _check_calendar(self) -> Self:
        for key in ("times", "removal"):
            if np.size(values := getattr(self, key)) != self.occasions and (
                is_list(values) and key in self.model_fields_set
            ):
                raise BadKey(key, values, f"give {self.occasions} values, one for each occasion.")
        gaps = np.diff(self.clock)
        if gaps.min() < 1e-3 or gaps.sum() > _LONGEST:
            problem = f"give years that rise, by 0.001 at least and {_LONGEST} in all at most."
            raise BadKey("times", self.times, problem)
        if gaps.min() < self.first_interval < 1:
            problem = f"is longer than the shortest interval, {gaps.min():g}. Shorten it."
            raise BadKey("first_interval", self.first_interval, problem)
        if not all(1 <= occasion <= self.occasions for occasion in self.skipped):
            raise BadKey("skipped", self.skipped, f"occasions run from 1 to {self.occasions}.")
        return self

    @model_validator(mode="after")
    def _check_releases(self) -> Self:
        by_age = _form_of_releases(self.releases) == "table"
        if by_age and len(self.releases) != len(self.release_age):
            problem = f"give {len(self.release_age)} lists, one for each age in release_age."
            raise BadKey("releases", self.releases, problem)
        for row in self.releases if by_age else [self.releases] * bool(self.releases):
            if len(row) not in (1, self.occasions - 1):
                raise BadKey(
                    "releases",
                    row,
                    f"give one number, or {self.occasions - 1}: one for every occasion but the "
                    "last.",
                )
        if self.releases and not self.batches()[2].sum():
            raise BadKey("releases", self.releases, "mark at least one animal.")
        return self

    @property
    def calendar(self) -> Array:
        """The time of each occasion, as the data give it."""
        return np.array(self.times) if self.times else np.arange(1.0, self.occasions + 1)

    @property
    def clock(self) -> Array:
        """The time of each occasion, in years since the first."""
        if not self.times:
            return np.arange(float(self.occasions))
        return (self.calendar - self.times[0]).round(9)

    @property
    def surveyed(self) -> Array:
        """Whether anyone looks, on each occasion."""
        looks = np.ones(self.occasions, bool)
        looks[[occasion - 1 for occasion in self.skipped]] = False
        return looks

    @property
    def removals(self) -> Array:
        """The chance that a recaptured animal is kept, on each occasion."""
        return np.full(self.occasions, self.removal, float)

    def batches(self) -> tuple[Array, Array, Array]:
        """Occasion (from 0), age and number of each batch of animals that are marked together."""
        ages = len(self.release_age)
        if _form_of_releases(self.releases) == "table":
            numbers = np.array([np.resize(row, self.occasions - 1) for row in self.releases]).T
        else:
            totals = np.resize(self.releases, self.occasions - 1)[:, None]
            numbers = totals // ages + (np.arange(ages) < totals % ages)
        occasion, which = np.nonzero(numbers * self.surveyed[:-1, None])
        return occasion, np.array(self.release_age)[which], numbers[occasion, which]

    def marking_times(self, occasion: Array) -> Array:
        """When the animals of these occasions (from 0) are marked, on the `clock`."""
        clock = self.clock
        if self.first_interval == 1:
            return clock[occasion]
        return (clock + (np.diff(clock, append=clock[-1] + 1) - self.first_interval))[occasion]

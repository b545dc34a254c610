"""The field work: when animals are marked, and how hard anyone looks for them."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.support.arrays import Array
from simlab.support.settings import BadKey, OneOrMore, Positive, Probability, Settings, Whole

Counts = Annotated[tuple[Annotated[Whole, Field(ge=0, le=10**12)], ...], OneOrMore]
Ages = Annotated[tuple[Annotated[Whole, Field(ge=0, le=150)], ...], OneOrMore]


class Survey(Settings):
    """Yearly occasions, numbered from 1.

    `releases` animals are marked on every occasion but the last (or give a number for each),
    shared evenly among the ages in `release_age`. A recaptured animal is kept with chance
    `removal`. On `skipped` occasions no animal is marked or seen, though deaths are reported.

    A breeding population has no releases. The share `marked_at_birth` of its newborns is marked;
    other animals are marked when first caught, and the age of the share `aged_at_capture` is told.
    """

    occasions: Annotated[Whole, Field(ge=2, le=800)]
    releases: Annotated[Counts, Field(min_length=1)] = ()
    detection: Probability
    removal: Probability = 0.0
    release_age: Annotated[Ages, Field(min_length=1)] = (0,)
    first_interval: Annotated[Positive, Field(le=1)] = 1.0
    skipped: Counts = ()
    marked_at_birth: Probability = 0.0
    aged_at_capture: Probability = 0.0

    @model_validator(mode="after")
    def _check_calendar(self) -> Self:
        if len(self.releases) not in (0, 1, self.occasions - 1):
            raise BadKey(
                "releases",
                self.releases,
                f"give one number, or {self.occasions - 1}: one for every occasion but the last.",
            )
        if not all(1 <= occasion <= self.occasions for occasion in self.skipped):
            raise BadKey("skipped", self.skipped, f"occasions run from 1 to {self.occasions}.")
        if self.releases and not self.batches()[2].sum():
            raise BadKey("releases", self.releases, "mark at least one animal.")
        return self

    @property
    def surveyed(self) -> Array:
        """Whether anyone looks, on each occasion."""
        return ~np.isin(np.arange(1, self.occasions + 1), self.skipped)

    def batches(self) -> tuple[Array, Array, Array]:
        """Occasion (from 0), age and number of each batch of animals that are marked together."""
        ages = len(self.release_age)
        totals = np.resize(self.releases, self.occasions - 1) * self.surveyed[:-1]
        numbers = totals[:, None] // ages + (np.arange(ages) < totals[:, None] % ages)
        occasion, which = np.nonzero(numbers)
        return occasion, np.array(self.release_age)[which], numbers[occasion, which]

    def births(self, occasion: Array, age: Array) -> Array:
        """When animals marked on `occasion` (from 0) at `age` were born, on that same clock."""
        return occasion + (1 - self.first_interval) - age

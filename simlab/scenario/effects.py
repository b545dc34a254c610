"""Effects of year, cohort and age: the same keys for hazards, detection and recovery."""

from collections.abc import Sequence

import numpy as np

from simlab.scenario.moment import Moment
from simlab.scenario.shares import Numbers, Spread
from simlab.support.arrays import Array
from simlab.support.settings import BadKey, Number, Settings


class Years(Settings):
    """Good and bad years, and cohorts: given, on a trend, or drawn anew for each replicate.

    `by_cohort` starts with the animals born in the year of the first occasion.
    """

    by_year: Numbers = ()
    year_slope: Number = 0.0
    year_sd: Spread = 0.0
    by_cohort: Numbers = ()
    cohort_slope: Number = 0.0
    cohort_sd: Spread = 0.0

    def check_years(self, years: int, each: str, table: str = "") -> None:
        if len(self.by_year) not in (0, years):
            problem = f"give {years} values, one for each {each}."
            raise BadKey(f"{table}by_year", self.by_year, problem)

    def of_year(self, at: Moment, name: str) -> Array:
        total = self.year_slope * at.year + _listed(self.by_year, at.occasion)
        if self.year_sd:
            total = total + self.year_sd * at.normals(f"years of {name}", at.occasion)
        return total

    def of_cohort(self, at: Moment, name: str) -> Array | float:
        if not (self.by_cohort or self.cohort_slope or self.cohort_sd):
            return 0.0
        born = _whole_years(at.birth)
        total = self.cohort_slope * born + _listed(self.by_cohort, born)
        if self.cohort_sd:
            total = total + self.cohort_sd * at.normals(f"cohorts of {name}", born)
        return total


class YearsAndAges(Years):
    """`by_age` has a value for each year of age from 0, and its last value holds from then on."""

    by_age: Numbers = ()
    age_slope: Number = 0.0

    def shift(self, at: Moment, name: str) -> Array:
        """All the effects together. `name` keeps their draws apart from those of others."""
        total = self.of_year(at, name) + self.of_cohort(at, name)
        if self.by_age or self.age_slope:
            total = total + self.age_slope * at.age + for_age(self.by_age or (0.0,), at.age)
        return total


def for_age(values: Sequence[float], age: Array) -> Array:
    """From a value for each year of age, of which the last holds on."""
    return np.array(values)[_whole_years(age).clip(0, len(values) - 1)]


def _whole_years(years: Array) -> Array:
    return np.floor(years + 1e-9).astype(int)


def _listed(values: Sequence[float], place: Array) -> Array:
    """The value at each place, and 0 beyond either end of the list."""
    return np.array([0.0, *values, 0.0])[place.clip(-1, len(values)) + 1]

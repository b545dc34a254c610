"""What the data say of each animal's birth and death, in whole steps between occasions."""

from dataclasses import dataclass

import numpy as np

from estimators.capture.records import Records, endings, refuse_exact_times
from estimators.capture.tally import VANISHED
from simlab.data.capture import NEVER, CaptureData
from simlab.support.arrays import Array
from simlab.support.errors import Declined, InputError

OPEN = 10**6
"""A bound that the data do not give."""
_NEAR = 1e-6
_LONGEST_LIFE = 300
"""A latest death more than this many steps after the last sighting is no bound at all."""


@dataclass(frozen=True, eq=False)
class Lifelines:
    """A value for each row of `records`.

    Attributes:
        records: Its `end` may be after the last occasion, where a bound on death says so.
        step: Years between occasions.
        least_age, most_age: Bounds on the age at marking, in years; equal where it is known.
        dead_by: The occasion on which an unreported death is known to have happened, or `OPEN`.
        from_youth: Whether the animal was marked before `min_age`, and so enters with a known age.
    """

    records: Records
    step: float
    least_age: Array
    most_age: Array
    dead_by: Array
    from_youth: Array

    @property
    def unknown(self) -> Array:
        return np.isnan(self.records.age)

    @property
    def reached(self) -> Array:
        """The least age at the end of the last interval that each animal is known to begin."""
        return self.least_age + self.step * (self.records.end - self.records.data.first + 1)

    @classmethod
    def of(cls, data: CaptureData, min_age: float = 0.0) -> "Lifelines":
        """Sightings before `min_age` are dropped. An unknown age is at least that, and one step."""
        refuse_exact_times(data)
        gaps = np.diff(data.times)
        step = float(gaps[0])
        if np.ptp(gaps) > _NEAR * step:
            raise Declined(
                "Imputation needs evenly spaced occasions. Fill the gaps with occasions that were "
                "not surveyed, or use cause-specific-hmm."
            )
        if abs(min_age / step - round(min_age / step)) > _NEAR:
            raise InputError(f"min_age = {min_age:g}: give a multiple of the interval, {step:g}.")
        notes, age = [], data.age
        if unseen := data.count[data.first == NEVER].sum():
            notes.append(f"{unseen:,.0f} animals never seen alive are left out.")
        if data.birth_bounds is not None:
            born = data.birth_bounds
            exact = np.isnan(age) & (born[:, 0] == born[:, 1]) & (data.first != NEVER)
            age = np.where(exact, np.maximum(data.times[data.first] - born[:, 0], 0), age)
        young = age < min_age - _NEAR
        if young.any():
            data, age = _from_age(data, age, young, min_age, step)
            notes.append(
                f"Lives count from age {min_age:g}: "
                f"{data.count[young & (data.first == NEVER)].sum():,.0f} animals that were not "
                "seen so old are left out."
            )
        rows = np.flatnonzero((data.first != NEVER) & (data.count > 0))
        data, age = data.select(rows), age[rows]
        if not (data.first < data.occasions - 1).any():
            raise Declined("No animal enters before the last occasion: there is nothing to fit.")

        end, fate = endings(data)
        end, dead_by = _death_limits(data, end, fate, step)
        if bounded := data.count[(dead_by < OPEN) | ((fate < 0) & (end > data.last))].sum():
            notes.append(f"The bounds on the deaths of {bounded:,.0f} animals are taken as fact.")
        records = Records(data, rows, age, end, fate, data.causes, tuple(notes))
        return cls(
            records, step, *_age_limits(records, max(min_age, step), step), dead_by, young[rows]
        )


def _from_age(
    data: CaptureData, age: Array, young: Array, min_age: float, step: float
) -> tuple[CaptureData, Array]:
    """The data without the sightings of the `young` before `min_age`, and the ages at entry."""
    if data.first_interval:
        if not young.all():
            raise Declined(
                "With a short first interval, min_age must be above every age at marking, or 0."
            )
        age = age + data.first_interval - step
    born = data.times[data.first] - age
    early = young[:, None] & (data.times - born[:, None] < min_age - _NEAR) & (data.sightings > 0)
    bounds = np.full((len(age), 2), np.nan) if data.birth_bounds is None else data.birth_bounds
    sightings = np.where(early, 0, data.sightings)
    data = data.replace(sightings=sightings, birth_bounds=bounds, first_interval=None)
    return data, np.where(young, data.times[data.first] - born, age)


def _death_limits(data: CaptureData, end: Array, fate: Array, step: float) -> tuple[Array, Array]:
    """The last occasion on which each animal surely lived, and the first on which it was dead."""
    if data.death_bounds is None:
        return end, np.full(len(end), OPEN)
    bounds = np.where(fate[:, None] == VANISHED, data.death_bounds - data.times[0], np.nan) / step
    earliest, latest = np.floor(bounds[:, 0] + _NEAR), np.ceil(bounds[:, 1] - _NEAR)
    _refuse(data, (latest <= end) | (bounds[:, 0] > bounds[:, 1]), "end before the animal died")
    _refuse(data, earliest > end + _LONGEST_LIFE, "start too long after the last sighting")
    end = np.fmax(end, np.fmin(earliest, latest - 1, where=earliest == earliest, out=earliest))
    return end.astype(int), np.where(latest <= end + _LONGEST_LIFE, latest, OPEN).astype(int)


def _age_limits(records: Records, youngest: float, step: float) -> tuple[Array, Array]:
    data, known = records.data, ~np.isnan(records.age)
    least, most = np.full(len(known), youngest), np.full(len(known), np.inf)
    if data.birth_bounds is not None:
        by_bounds = (data.times[data.first][:, None] - data.birth_bounds) / step
        least = np.fmax(least, step * np.ceil(by_bounds[:, 1] - _NEAR))
        most = np.fmin(most, step * np.floor(by_bounds[:, 0] + _NEAR))
        _refuse(data, ~known & (most < least), f"leave no age from {youngest:g} up at marking")
    return np.where(known, records.age, least), np.where(known, records.age, most)


def _refuse(data: CaptureData, rows: Array, fault: str) -> None:
    if rows.any():
        row = int(rows.argmax())
        name = "an animal" if data.ids is None else f"animal {data.ids[row]}"
        raise Declined(
            f"The bounds of {name}, marked in {data.times[data.first[row]]:g}, {fault}. Correct "
            f"them, or leave out the {data.count[rows].sum():,.0f} such animals."
        )

"""Sorts animals into strata that share their probabilities, and lays out each stratum's cells.

A stratum is a birth cohort, split further only by what the model uses: covariates, the occasion
of marking, occasions without a survey. Its cells run from its first marking to the study's end.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from estimators.capture.changing import changing_covariates, numbered_columns
from estimators.capture.records import Records, SpareCells
from estimators.language.cells import BUILT_IN, FROM_AGE, HIDDEN, JUST_SEEN, YEARS, Cells
from estimators.language.options import ONSET, ModelOptions
from simlab.data.capture import NOT_SURVEYED
from simlab.support.arrays import Array, FrozenDict, distinct_rows
from simlab.support.errors import Declined, InputError, suggest
from simlab.support.settings import EVERY, is_number

_MOST_CELLS = 20_000_000
_MOST_GROUPS = 12


class Layout:
    """
    Attributes:
        intervals: The cells, described at the start of each interval: for mortality and recovery.
        occasions: The same cells, described at its end: for detection.
        surveyed: Whether anyone looked at the end of each cell.
        just_seen: That variable in each cell, for animals missed and for those seen at its start.
            Where only one of the two can happen, both have its value.
        is_last: Whether a cell is its stratum's last.
        origin: For each record, the cell of its interval t is `origin + t`.
        covariates: Those that the formulas use, for each record at its marking.
        changing: (records, occasions) for those of them that change over life.
    """

    changing: Mapping[str, Array] = FrozenDict()

    def __init__(self, records: Records, options: ModelOptions, *, own: Sequence[str] = ()) -> None:
        """`own` names the text variables that the model will add to the cells."""
        data, last = records.data, records.data.occasions - 1
        times = _times(data.times, options.intervals)
        first_interval = options.first_interval or data.first_interval
        self.changing = changing_covariates(records, options)
        self.learn(records, options, own)

        cohort = (times[data.first] - records.age).round(9)
        keys = [cohort, *self.covariates.values()]
        keys += [column for values in self.changing.values() for column in values.T]
        if first_interval or options.counts_from_marking:
            keys.append(data.first)
        if data.sightings.min() == NOT_SURVEYED:
            gaps = data.sightings == NOT_SURVEYED
            keys += [data.first, *np.packbits(gaps, axis=1).T]
        example, stratum = distinct_rows(keys, len(cohort))
        start = np.full(len(example), last, np.int32)
        np.minimum.at(start, stratum, data.first)
        size = int((last - start).sum())
        if size > _MOST_CELLS:
            raise Declined(
                f"The model has {size:,} cells; the most is {_MOST_CELLS:,}. Round the ages at "
                "marking, or fit fewer animals."
            )
        origins = np.cumsum(last - start) - last
        self.origin = origins[stratum]
        of = np.repeat(np.arange(len(example)), last - start)
        t, row, marked = np.arange(size) - origins[of], example[of], start[of]
        self.is_last = t == last - 1
        self.surveyed = data.sightings[row, t + 1] != NOT_SURVEYED
        self.just_seen = 1.0 * (t == marked), 1.0 * (data.sightings[row, t] != NOT_SURVEYED)

        marked_at = times[marked + 1] - first_interval if first_interval else times[marked]
        age_then = times[marked] - cohort[row]
        common = {name: values[row] for name, values in self.covariates.items()}
        common |= {"cohort": cohort[row], "first": 1.0 * (t == marked)}

        def at(occasion: Array) -> Cells:
            since = np.where(occasion == marked, 0, times[occasion] - marked_at).round(9)
            clock = {"age": (age_then + since).round(9), "since_marking": since}
            calendar = {name: v[occasion] for name, v in self.calendar.items()}
            changing = {name: v[row, occasion] for name, v in self.changing.items()}
            return Cells(common | clock | calendar | changing, size)

        begin, self.occasions = at(t), at(t + 1)
        years = (self.occasions["age"] - begin["age"]).round(9)
        self.intervals = begin | {FROM_AGE: begin["age"], YEARS: years}

        known = self.occasions["age"][self.origin + np.minimum(records.end, last - 1)]
        self.cover(records.age.min(), known)
        if records.spare:
            self._append(records.spare)

    def _append(self, spare: SpareCells) -> None:
        like = self.origin[spare.record] + spare.interval
        self.intervals += self.intervals.take(like) | spare.at_start
        self.occasions += self.occasions.take(like) | spare.at_end
        self.is_last = np.append(self.is_last, np.ones(len(like), bool))
        self.surveyed, if_missed, if_seen = (
            np.append(column, column[like]) for column in (self.surveyed, *self.just_seen)
        )
        self.just_seen = if_missed, if_seen

    def learn(self, records: Records, options: ModelOptions, own: Sequence[str] = ()) -> None:
        """Check and keep the variables that the formulas use: of animals, and of occasions."""
        data = records.data
        # Readers put headers in lower case; a formula may still spell them as the file does.
        spelled = {name: data.covariates.get(name.lower()) for name in sorted(options.variables)}
        covariates = {n: v for n, v in spelled.items() if v is not None} | dict(data.covariates)
        for name in numbered_columns(data, options).keys() - self.changing.keys():
            raise Declined(
                f"{options.name} cannot use {name}, which changes over life, on these data. Use "
                "cause-specific-hmm, or a value that holds for life."
            )
        covariates |= {n: v[np.arange(len(v)), data.first] for n, v in self.changing.items()}
        _check_names(options, covariates, own)
        self._own = own
        self.covariates = {
            name: _complete(name, values, data.count)
            for name, values in covariates.items()
            if name in options.variables
        }
        self._count = data.count
        yearly = {k: _yearly(k, values, data.occasions) for k, values in options.yearly.items()}
        self.calendar = {"year": data.times, **yearly}

    def cover(self, youngest: float, reached: Array) -> None:
        """Note the ages that the data cover, from the age that each animal is known to reach."""
        middle = np.average(reached, weights=self._count)
        spread = np.sqrt(np.average((reached - middle) ** 2, weights=self._count))
        self.youngest, self.oldest = float(youngest), float(reached.max())
        self.span = float(max(middle + 2 * spread, 1e-3))
        """The age that few animals are known to pass."""

    def groups(self, variables: frozenset[str]) -> list[dict[str, Any]]:
        """Where to draw curves: every combination of levels, with other variables typical."""
        choices: dict[str, list[Any]] = {}
        for name in sorted(variables - {"age", "since_marking", "first", *self._own}):
            values = self.covariates.get(name)
            levels = np.unique(self.intervals[name])
            if values is None:
                choices[name] = [float(levels[len(levels) // 2])]
            elif values.dtype == object or len(levels) <= 2:
                choices[name] = levels.tolist()
            else:
                choices[name] = [float(f"{np.average(values, weights=self._count):.4g}")]
        combinations = zip(range(_MOST_GROUPS), product(*choices.values()), strict=False)
        return [dict(zip(choices, values, strict=True)) for _, values in combinations]

    def life(self, ages: Array, at: Mapping[str, Any], variables: frozenset[str]) -> Cells:
        """The steps of a grid of ages as cells, for an animal with the values `at`."""
        settable = sorted(variables - {"age", "since_marking", "first"})
        for name, value in at.items():
            if name not in settable:
                raise InputError(f'at: mortality does not use "{name}". {suggest(name, settable)}')
            if (
                name not in self._own
                and self.intervals[name].dtype != object
                and not is_number(value)
            ):
                raise InputError(f'at: {name} = "{value}": give a number.')
        # Formulas see the age at the start of each interval, as they did in the fit.
        lived = np.unique(self.intervals["age"])
        steps = np.arange(self.youngest, ages[-1] + 1)
        if len(lived) <= 2 * np.ptp(lived) + 2:
            steps = np.append(lived, lived[-1] + 1 + steps - steps[0])
        age = steps[np.searchsorted(steps, ages[:-1] + 1e-9) - 1]
        columns = {"age": age, "since_marking": age - ages[0], "first": 1.0 * (age == age[0])}
        for name, value in at.items():
            is_text = name in self._own or self.intervals[name].dtype == object
            columns[name] = np.full(
                len(age), *((str(value), object) if is_text else (value, float))
            )
        return Cells(columns | {FROM_AGE: ages[:-1], YEARS: np.diff(ages)}, len(age))


def _times(times: Array, intervals: tuple[float, ...] | None) -> Array:
    if intervals is None:
        return times
    if len(intervals) not in (1, len(times) - 1):
        raise InputError(
            f"intervals has {len(intervals)} values. Give one, or {len(times) - 1}: one for each "
            "gap between occasions."
        )
    return times[0] + np.append(0, np.cumsum(np.resize(intervals, len(times) - 1)))


def _yearly(name: str, values: tuple[float, ...], occasions: int) -> Array:
    if len(values) != occasions:
        raise InputError(
            f"yearly.{name} has {len(values)} values. Give {occasions}, one for each occasion: "
            "mortality and recovery use the value at the start of an interval, detection that at "
            "its end."
        )
    return np.array(values)


def _complete(name: str, values: Array, count: Array) -> Array:
    missing = values == "" if values.dtype == object else ~np.isfinite(values)
    if missing.any():
        raise Declined(
            f"{name} is missing for {count[missing].sum():,.0f} animals. Fill it in, leave those "
            "animals out, or take it out of the model."
        )
    return values


def _check_names(
    options: ModelOptions, covariates: Mapping[str, Array], added: Sequence[str]
) -> None:
    known = [*BUILT_IN, *added, *covariates, *options.yearly]
    for key, stated in options.statements().items():
        key = key.removesuffix(f".{EVERY}")
        own = options.own_variables(key)
        for name in sorted(stated.variables - set(own)):
            if name == JUST_SEEN and name not in known:
                raise InputError(
                    f"{key}: only detection may depend on {JUST_SEEN}. Take it out."
                    if key != "detection"
                    else f"{key}: {options.name} cannot use {JUST_SEEN}. Use cause-specific-hmm."
                )
            if name not in known:
                choices = [*known, *own]
                raise InputError(f'{key}: unknown variable "{name}". {suggest(name, choices)}')
            if known.count(name) > 1:
                raise InputError(f'{key}: "{name}" has two meanings here. Rename the covariate.')
        if JUST_SEEN in own and JUST_SEEN in stated.variables and JUST_SEEN in known:
            raise InputError(f'{key}: "{JUST_SEEN}" has two meanings here. Rename the covariate.')
    for name in set(options.yearly) & {*BUILT_IN, HIDDEN, ONSET}:
        raise InputError(f"yearly.{name}: that name is built in. Choose another.")

"""Covariates that change over an animal's life: the columns mass1, mass2, ..., used as `mass`.

The numbers are those of the occasions, counted from 1 or as the data name them (mass2001). As with
a yearly covariate, an interval has the value at its start, and a sighting that of its occasion.
"""

import re
from collections.abc import Mapping

import numpy as np

from estimators.capture.records import Records
from estimators.capture.tally import VANISHED
from estimators.language.cells import BUILT_IN
from estimators.language.options import ModelOptions
from simlab.data.capture import CaptureData
from simlab.support.arrays import Array
from simlab.support.errors import Declined

_OF_SIGHTINGS = ("detection", "kind", "seen_as", "uncertain")
"""The options that speak of an interval's end. All but the first speak of marking too."""


def numbered_columns(data: CaptureData, options: ModelOptions) -> dict[str, dict[int, str]]:
    """For each variable that only numbered columns supply: the column of each occasion."""
    found = {}
    for name in sorted(options.variables - {*BUILT_IN, *options.yearly, *data.covariates}):
        pattern = re.compile(rf"{re.escape(name)}[._]?(\d+)", re.IGNORECASE)
        matches = filter(None, map(pattern.fullmatch, data.covariates))
        columns = {match[0]: int(match[1]) for match in matches}
        if len(columns) > 1 and name.lower() not in data.covariates:
            found[name] = _by_occasion(name, columns, data.times)
    return found


def changing_covariates(records: Records, options: ModelOptions) -> dict[str, Array]:
    """(records, occasions) for each. Where no value is needed, the nearest needed one stands."""
    data, occasion = records.data, np.arange(records.data.occasions)
    # An animal that vanished may have lived on to the end, so its values matter until then.
    last_start = np.where(records.fate == VANISHED, data.occasions, records.end)
    last_start = np.minimum(last_start - (records.fate < 0), data.occasions - 2)
    last_end = np.where(records.fate == VANISHED, data.occasions - 1, records.end)
    found = {}
    for name, columns in numbered_columns(data, options).items():
        values, known = _side_by_side(data, columns)
        uses = [key for key, stated in options.statements().items() if name in stated.variables]
        at_end = [key.startswith(_OF_SIGHTINGS) for key in uses]
        low = (data.first + (uses == ["detection"]))[:, None]
        high = np.maximum(last_start * (not all(at_end)), last_end * any(at_end))[:, None]
        _refuse_gaps(name, data, columns, ~known & (low <= occasion) & (occasion <= high))
        values = np.take_along_axis(values, np.clip(occasion, low, np.maximum(low, high)), axis=1)
        # An animal removed at marking needs no value at all, and borrows another's.
        needs_none = (low > high)[:, 0]
        values[needs_none] = values[needs_none.argmin()]
        found[name] = values
    return found


def _by_occasion(name: str, columns: Mapping[str, int], times: Array) -> dict[int, str]:
    numbers = list(columns.values())
    for labels in (times.tolist(), list(range(1, len(times) + 1))):
        if set(numbers) <= set(labels) and len(set(numbers)) == len(numbers):
            return {labels.index(number): column for column, number in columns.items()}
    raise Declined(
        f"The columns {min(columns, key=columns.__getitem__)} to "
        f"{max(columns, key=columns.__getitem__)} do not match the occasions. To use them as "
        f"{name}, give each occasion one column, numbered from 1 to {len(times)} or by its year."
    )


def _side_by_side(data: CaptureData, columns: Mapping[int, str]) -> tuple[Array, Array]:
    """(records, occasions) of values, and whether each is known."""
    given = {occasion: data.covariates[column] for occasion, column in columns.items()}
    texts = [columns[t] for t, v in given.items() if v.dtype == object and (v != "").any()]
    numbers = [columns[t] for t, v in given.items() if v.dtype != object and np.isfinite(v).any()]
    if texts and numbers:
        raise Declined(
            f"{texts[0]} holds text, but {numbers[0]} holds numbers. Make them all alike, and "
            "leave a cell empty where a value is missing."
        )
    values = np.full(data.sightings.shape, *(("", object) if texts else (np.nan, float)))
    for occasion, column in columns.items():
        if column in texts or column in numbers:
            values[:, occasion] = given[occasion]
    return values, values != "" if texts else np.isfinite(values)


def _refuse_gaps(name: str, data: CaptureData, columns: Mapping[int, str], gaps: Array) -> None:
    if not gaps.any():
        return
    row, occasion = np.argwhere(gaps)[0]
    if occasion not in columns:
        raise Declined(
            f"{name} has no column for occasion {occasion + 1}, which the model needs. Mortality "
            "uses the value at the start of an interval, and detection that at its end."
        )
    who = f"row {row + 1} of those fitted" if data.ids is None else f"animal {data.ids[row]}"
    raise Declined(
        f"{name} is missing after marking for {data.count[gaps.any(axis=1)].sum():,.0f} animals, "
        f"first in {columns[occasion]} of {who}. It must be known for as long as an animal may "
        "have been alive, seen or not. Otherwise use its value at marking, or make it a state."
    )

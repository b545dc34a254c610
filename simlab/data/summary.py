"""What capture data hold, in a few tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simlab.data.capture import NEVER, CaptureData, lacks_value
from simlab.support.arrays import Array, FrozenDict
from simlab.support.errors import some


@dataclass(frozen=True, eq=False)
class Summary:
    """The counts that `simlab describe` prints.

    Attributes:
        counts: animals, occasions, sightings, recoveries, removed and unknown_age.
        causes: Reported deaths by cause.
        covariates: A row for each, with its values or their range.
        by_occasion: Animals newly marked, seen, removed and reported dead on each occasion.
        at_risk: By age, the animals known to be alive, and what became of them. Where any age is
            known it holds those animals alone; otherwise age is time since marking.
        m_array: For each occasion, the animals released, and when they were next seen alive.
        moves: For each live state, the animals released in it, and the state in which they were
            next seen, however much later. It has no rows where there is only one state.
    """

    counts: Mapping[str, float]
    causes: Mapping[str, float]
    covariates: pd.DataFrame
    by_occasion: pd.DataFrame
    at_risk: pd.DataFrame
    m_array: pd.DataFrame
    moves: pd.DataFrame


def summarise(data: CaptureData) -> Summary:
    dead = data.death != NEVER
    by_occasion = _by_occasion(data)
    counts = {
        "animals": data.animals,
        "occasions": data.occasions,
        "sightings": by_occasion["seen"].sum(),
        "recoveries": data.count[dead].sum(),
        "removed": data.count[data.removed].sum(),
        "unknown_age": data.count[np.isnan(data.age)].sum(),
    }
    causes = dict(zip(data.causes, _tally(data.cause, data.count, len(data.causes)), strict=True))
    return Summary(
        FrozenDict((name, _plain(value)) for name, value in counts.items()),
        FrozenDict((name, _plain(value)) for name, value in causes.items()),
        _covariates(data),
        by_occasion,
        _at_risk(data),
        _m_array(data),
        _moves(data),
    )


def next_sightings(data: CaptureData) -> Array:
    """The m-array, for animals released for the first time [0] and again [1].

    Each is (occasions, occasions + 1): released on an occasion, and next seen alive on another or,
    in the last column, never. A removed animal is not released at its last sighting.
    """
    size = data.occasions
    tables = np.zeros((2, size, size + 1))
    following = np.full(len(data.count), size)
    for occasion in reversed(range(size)):
        rows = np.flatnonzero(data.sightings[:, occasion] > 0)
        released = data.count[rows] * ~(data.removed[rows] & (following[rows] == size))
        cell = following[rows] + (size + 1) * (data.first[rows] < occasion)
        tables[:, occasion] = np.bincount(cell, released, 2 * (size + 1)).reshape(2, -1)
        following[rows] = occasion
    return tables


def years_since_marking(data: CaptureData) -> Array:
    """For each row, the years from its marking to the last time that it was known to be alive."""
    if data.follow_up is not None:
        return np.diff(data.follow_up)[:, 0]
    first, last = data.first, np.where(data.death != NEVER, data.death - 1, data.last)
    if data.first_interval is None:
        return data.times[last] - data.times[first]
    after = data.times[np.minimum(first + 1, last)]
    return np.where(last > first, data.times[last] - after + data.first_interval, 0)


def _plain(value: float) -> float:
    return int(value) if float(value).is_integer() else float(value)


def _tally(index: Array, count: Array, size: int) -> Array:
    return np.bincount(index[index != NEVER], count[index != NEVER], size).astype(float)


def _by_occasion(data: CaptureData) -> pd.DataFrame:
    count, size = data.count, data.occasions
    return pd.DataFrame(
        {
            "time": data.times,
            "marked": _tally(data.first, count, size),
            "seen": [count[column > 0].sum() for column in data.sightings.T],
            "removed": _tally(data.last, count * data.removed, size),
            "reported_dead": _tally(data.death, count, size),
        }
    )


def _m_array(data: CaptureData) -> pd.DataFrame:
    table = next_sightings(data).sum(axis=0)[:-1]
    cells = np.where(np.tri(*table.shape) > 0, np.nan, table)[:, 1:]
    labels = [f"{time:.10g}" for time in data.times[1:]]
    frame = pd.DataFrame(cells, columns=[*labels, "never"])
    start = pd.DataFrame({"time": data.times[:-1], "released": table.sum(axis=1)})
    return pd.concat([start, frame], axis=1)


def _moves(data: CaptureData) -> pd.DataFrame:
    states = len(data.kinds)
    if states == 1:
        return pd.DataFrame(columns=["from", "released"])
    dead, never = states, states + 1
    table = np.zeros((states, states + 2))
    following = np.where(data.death != NEVER, dead, never)
    for occasion in reversed(range(data.occasions)):
        rows = np.flatnonzero(data.sightings[:, occasion] > 0)
        state = data.sightings[rows, occasion].astype(int) - 1
        kept = (data.removed[rows] & (following[rows] == never)) | (occasion == data.occasions - 1)
        cell = state * (states + 2) + following[rows]
        table += np.bincount(cell, data.count[rows] * ~kept, table.size).reshape(table.shape)
        following[rows] = state
    names = [*(f"to {kind}" for kind in data.kinds), "reported_dead", "never"]
    start = pd.DataFrame({"from": data.kinds, "released": table.sum(axis=1)})
    return pd.concat([start, pd.DataFrame(table, columns=names)], axis=1)


def _at_risk(data: CaptureData) -> pd.DataFrame:
    """Counts by whole years of age, from marking to the last time known alive."""
    aged = ~np.isnan(data.age)
    rows = (data.first != NEVER) & (aged | ~aged.any())
    count, entry = data.count[rows], np.nan_to_num(data.age[rows])
    dead = data.death[rows] != NEVER
    followed = years_since_marking(data)[rows]
    start, end = (np.floor(age + 1e-9) for age in (entry, entry + followed))
    ages = np.unique(np.concatenate([start, end]))
    if len(ages) and ages[-1] - ages[0] < 10_000:
        ages = np.arange(ages[0], ages[-1] + 1)
    start, end = np.searchsorted(ages, start), np.searchsorted(ages, end)
    marked, left = _tally(start, count, len(ages)), _tally(end, count, len(ages))
    died = _tally(end, count * dead, len(ages))
    removed = _tally(end, count * data.removed[rows], len(ages))
    return pd.DataFrame(
        {
            "age": ages,
            "marked": marked,
            "at_risk": np.cumsum(marked - left) + left,
            "reported_dead": died,
            "removed": removed,
            "last_seen": left - died - removed,
        }
    )


def _covariates(data: CaptureData) -> pd.DataFrame:
    rows = []
    for name, values in data.covariates.items():
        missing = lacks_value(values)
        known, count = values[~missing], data.count[~missing]
        if values.dtype == object:
            sizes = pd.Series(count).groupby(known).sum()
            held = some((f"{level} ({size:,.0f})" for level, size in sizes.items()), 6)
        else:
            held = f"{known.min():.6g} to {known.max():.6g}" if len(known) else ""
        kind = "text" if values.dtype == object else "number"
        rows.append((name, kind, data.count[missing].sum(), held))
    return pd.DataFrame(rows, columns=["covariate", "type", "missing", "values"])

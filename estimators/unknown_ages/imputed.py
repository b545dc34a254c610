"""The table of imputed lives, from the chances of each age at marking and interval of death."""

import numpy as np
import pandas as pd

from estimators.unknown_ages.lifelines import Lifelines
from simlab.data.capture import CaptureData
from simlab.support.arrays import Array


def lives_table(
    data: CaptureData, lines: Lifelines, masses: Array, pattern: Array, start: Array | float
) -> pd.DataFrame:
    """A row for each row of `data`, empty for those left out: means, and 95% intervals.

    `masses` (3, patterns, steps) are those of the age at marking, of the time from marking to the
    interval of death, and of the age at its start. Ages count steps from `start`. A death is
    spread evenly over its interval. The last step holds all who outlive it, as some do for ever
    under a negative rate: an upper limit that falls there is infinite.
    """
    records, step = lines.records, lines.step
    marked = records.data.times[records.data.first]
    age, wait, lifespan = (
        step * _summary(mass, within)[:, pattern]
        for mass, within in zip(masses, (False, True, True), strict=True)
    )
    endless = (masses[2, :, -1] > 0.025 * masses[2].sum(axis=1))[pattern]
    wait[2, endless] = lifespan[2, endless] = np.inf
    figures = {
        "birth": (marked - start - age)[[0, 2, 1]],
        "death": marked + wait,
        "age_at_death": np.maximum(start + lifespan, lines.least_age),
    }
    columns = {
        name + end: values
        for name, three in figures.items()
        for end, values in zip(("", "_lower", "_upper"), three, strict=True)
    }
    table = pd.DataFrame(columns, index=records.rows).reindex(range(len(data.count)))
    table.insert(0, "animal", np.arange(1, len(table) + 1) if data.ids is None else data.ids)
    return table


def _summary(mass: Array, within: bool) -> Array:
    """Mean and limits. With `within`, the mass at k lies between k and k + 1."""
    mass = mass / np.maximum(mass.sum(axis=1, keepdims=True), 1e-300)
    below, rows = mass.cumsum(axis=1), np.arange(len(mass))
    figures = [mass @ np.arange(mass.shape[1]) + 0.5 * within]
    for share in (0.025, 0.975):
        k = (below >= share).argmax(axis=1)
        figures.append(
            k + within * (1 - (below[rows, k] - share) / np.maximum(mass[rows, k], 1e-300))
        )
    return np.array(figures)

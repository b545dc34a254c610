"""Imputed lives: the chances of each age at marking and interval of death, and their table."""

import numpy as np
import pandas as pd

from estimators.unknown_ages.kernel import (
    CAUGHT,
    DIED,
    SURVIVED,
    UNREPORTED,
    VANISHED,
    Tables,
    Tree,
    Work,
    forward,
    node,
)
from estimators.unknown_ages.lifelines import Lifelines
from simlab.data.capture import CaptureData
from simlab.support.arrays import Array
from simlab.support.vector_maths import vectorised

_NEGLIGIBLE = 1e-7


@vectorised
def impute(tree: Tree, draws: Tables, work: Work, masses: Array) -> None:
    """Add each draw's exact conditionals to `masses` (3, patterns, steps).

    They are those of the age at marking, of the steps from marking to the interval of death, and
    of the age at its start. Whoever outlives the grid dies at its end.
    """
    fate, fate_at, last = work.fates, tree.fate_at, len(tree.fate_at) - 1
    hazards, recovery, times, chances, growth = draws
    for d in range(len(growth)):
        tables = Tables(hazards[d], recovery[d], times[d], chances[d], growth[d])
        for g in range(len(tree.table)):
            forward(tree, g, tables, work)
            caught, chance_at = tables.chances[CAUGHT], tree.chance_at[g]
            for i in range(tree.bounds[g, 1], tree.bounds[g + 1, 1]):
                first = tree.nodes[tree.patterns[i, 0], 1]
                for leaf in range(tree.patterns[i, 1], tree.patterns[i + 1, 1]):
                    _, end, low, size, place, _ = node(tree.nodes, tree.leaves[leaf, 0])
                    ending = tree.leaves[leaf, 1]
                    for j in range(size):
                        alive, t, a = work.store[place + j] / work.chance[i], end, low + j
                        while alive > _NEGLIGIBLE:
                            f = fate_at[min(t, last)] + a
                            watched = ending == VANISHED and t < tree.occasions - 1
                            row = ending if ending >= 0 else UNREPORTED if watched else DIED
                            dying = alive * (fate[row, f] if a < tree.ages - 1 else 1.0)
                            masses[0, i, a - t + first] += dying
                            masses[1, i, t - first] += dying
                            masses[2, i, a] += dying
                            if ending >= 0 or a == tree.ages - 1:
                                break
                            t, a = t + 1, a + 1
                            alive *= fate[SURVIVED, f]
                            alive *= 1 - caught[chance_at[t] + a] if watched else 1.0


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

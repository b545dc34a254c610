"""Tests of independence that compare animals only with others of their own age.

One cohort's table is too sparse to test. So each table is cut into two-by-two tables, whose first
cells have a known mean and variance given their margins, however few animals they hold. Excesses
and variances are summed over the cohorts, as in the test of Mantel and Haenszel. A squared excess
over its variance then has a mean of 1, which keeps c-hat honest on sparse data.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from simlab.data.goodness.contrasts import Contrast
from simlab.data.goodness.independence import Component
from simlab.support.arrays import Array

_LEAST_VARIANCE = 1.5
"""Of a sum that is tested alone. It is about that of a table whose least expected count is 2."""


def within_cohorts(contrasts: Iterable[Contrast]) -> Iterator[Component]:
    """A component for each comparison and occasion, or for a run of them where they are thin."""
    cuts = defaultdict(list)
    for test, time, table, state, part in contrasts:
        excess, variance = _two_by_two(table)
        for row, column in np.argwhere(variance > 1e-9).tolist():
            place = state, part, row, column, time  # like is merged with like, year after year
            cuts[test].append((place, excess[row, column], variance[row, column]))
    for test, found in cuts.items():
        found.sort()
        places, excesses, variances = zip(*found, strict=True)
        starts = _runs(variances)
        for start, end in zip(starts, [*starts[1:], None], strict=False):
            total, spread = sum(excesses[start:end]), np.sqrt(sum(variances[start:end]))
            state, *_, time = places[start]
            chi2 = (total / spread) ** 2
            yield Component(test, time, state, chi2, 1, "within cohorts", np.sign(total), spread)


def _two_by_two(tables: Array) -> tuple[Array, Array]:
    """Each cell against the rows below and the columns to its right: its excess, and variance.

    Both are (rows - 1, columns - 1), summed over cohorts. The excesses are uncorrelated.
    """
    rightward = tables[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
    downward = tables[:, ::-1].cumsum(axis=1)[:, ::-1]
    corner = rightward[:, ::-1].cumsum(axis=1)[:, ::-1]
    cell, row, column, total = (x[:, :-1, :-1] for x in (tables, rightward, downward, corner))
    total = np.maximum(total, 1e-12)
    expected = row * column / total
    # The hypergeometric variance. Only fractional counts can have a total between 1 and 2.
    others = np.maximum(total - 1, total / 2)
    variance = expected * (total - row) * (total - column) / (total * others)
    return (cell - expected).sum(axis=0), variance.sum(axis=0)


def _runs(variances: Iterable[float]) -> list[int]:
    """Where each run starts. What is left over at the end belongs to the last run."""
    starts, start, gathered = [], 0, 0.0
    for index, variance in enumerate(variances):
        gathered += variance
        if gathered >= _LEAST_VARIANCE:
            starts.append(start)
            start, gathered = index + 1, 0.0
    return starts

"""Tests of independence in single tables. Sparse ones are treated as in U-CARE and R2ucare."""

from typing import NamedTuple

import numpy as np
from scipy import special

from simlab.data.goodness.contrasts import TESTS, Contrast
from simlab.support.arrays import Array

SPARSE = 2
"""The expected count below which cells are pooled, or Fisher's test is used."""


class Component(NamedTuple):
    """One term of a test's sum.

    Attributes:
        sign: Of the excess in the table's first cell.
        weight: How much its signed root counts in the test's directional statistic.
    """

    test: str
    time: float
    state: int
    chi2: float = 0.0
    df: int = 0
    method: str = "none"
    sign: float = 0.0
    weight: float = 1.0


def independence(contrast: Contrast) -> Component:
    """Pearson's test of a table with one cohort, or Fisher's if pooling leaves it sparse."""
    untested = Component(contrast.test, contrast.time, contrast.state)
    (table,) = contrast.table
    table = _pooled_from_the_ends(table) if contrast.test in TESTS else _pooled_by_size(table)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return untested
    expected, df = expected_counts(table), (table.shape[0] - 1) * (table.shape[1] - 1)
    sign = float(np.sign(table[0, 0] * table.sum() - table[0].sum() * table[:, 0].sum()))
    if expected.min() >= SPARSE:
        chi2, method = ((table - expected) ** 2 / expected).sum(), "chi-squared"
    else:
        from scipy.stats import fisher_exact

        p = fisher_exact(np.rint(table).astype(np.int64)).pvalue
        chi2, method = special.chdtri(1, np.clip(p, 1e-300, 1)), "Fisher"
    return untested._replace(chi2=float(chi2), df=df, method=method, sign=sign)


def expected_counts(table: Array) -> Array:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def sparsest(expected: Array) -> tuple[int, int]:
    """The row and column of the least count; of equals, the first going down the columns."""
    column, row = divmod(int(expected.T.argmin()), len(expected))
    return row, column


def merge_row(table: Array, row: int, among: int | None = None) -> Array:
    """The table with the smallest other row, of the first `among`, added to this one."""
    totals = table[:among].sum(axis=1)
    totals[row] = np.inf
    other, merged = int(totals.argmin()), table.copy()
    merged[row] += table[other]
    return np.delete(merged, other, axis=0)


def _pooled_from_the_ends(table: Array) -> Array:
    """Merge columns, at whichever end is thinner, until none is sparse or two are left."""
    at_right = True
    while table.shape[1] > 2 and table.any() and expected_counts(table).min() < SPARSE:
        if at_right:
            table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
        else:
            table = np.column_stack([table[:, :2].sum(axis=1), table[:, 2:]])
        left, right = table[:, 0].sum(), table[:, -1].sum()
        at_right = at_right if left == right else bool(right < left)
    return table


def _pooled_by_size(table: Array) -> Array:
    """Merge the sparsest cell's row or column, whichever is thinner, down to two of each."""
    while max(table.shape) > 2 and min(table.shape) > 1 and table.any():
        expected = expected_counts(table)
        row, column = sparsest(expected)
        if expected[row, column] >= SPARSE:
            break
        rows, columns = table.shape
        if rows == 2 or (columns > 2 and table[row].mean() > table[:, column].mean()):
            table = merge_row(table.T, column).T
        else:
            table = merge_row(table, row)
    return table

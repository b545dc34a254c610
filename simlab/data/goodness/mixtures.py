"""Tests M.ITEC and M.LTEC: do the animals that were missed go on like those that were seen?

Nobody knows the state of a missed animal. So each row of the missed is tested as a mixture, in
unknown shares, of the rows of those seen in each state: the *bases*.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from simlab.data.goodness.contrasts import Contrast
from simlab.data.goodness.independence import (
    SPARSE,
    Component,
    expected_counts,
    merge_row,
    sparsest,
)
from simlab.support.arrays import Array

_MOST_STEPS, _SETTLED = 20_000, 1e-6
_FLOOR = np.exp(-10)
"""As in R2ucare, no chance falls below this share of its row's first. Where a cell is empty, that
adds about 0.02 to the statistic for each thousand animals in the row."""


def mixture_tests(contrasts: Sequence[Contrast], *, skip_sparse: bool) -> Iterator[Component]:
    """A component for each occasion and cohort that can be tested.

    Args:
        skip_sparse: Leave out the tables that pooling cannot mend. R2ucare keeps them.
    """
    found = []
    for contrast in contrasts:
        for table in contrast.table:
            missed, bases = np.split(table, 2)
            if missed.any() and bases.any(axis=1).all():
                missed, bases = np.split(_pooled(table, len(bases)), [-len(bases)])
                if not skip_sparse or expected_counts(np.vstack([missed, bases])).min() >= SPARSE:
                    found.append((contrast, missed[missed.any(axis=1)], bases))
    if not found:
        return
    # Tables are padded with zeros to one size, so that all are fitted at once.
    states, widest = len(found[0][2]), max(bases.shape[1] for *_, bases in found)
    padded = np.zeros((2, len(found), states, widest))
    for index, (_, *parts) in enumerate(found):
        for side, part in enumerate(parts):
            padded[side, index, : part.shape[0], : part.shape[1]] = part
    expected = _fitted(*padded) * padded.sum(axis=3, keepdims=True)
    statistics = ((padded - expected) ** 2 / np.maximum(expected, 1e-300)).sum(axis=(0, 2, 3))
    for (contrast, missed, _), chi2 in zip(found, statistics, strict=True):
        df = len(missed) * (missed.shape[1] - states)
        yield Component(contrast.test, contrast.time, 0, float(chi2), df, "mixture")


def _pooled(table: Array, bases: int) -> Array:
    """Merge sparse columns, and rows of the missed, while a degree of freedom is left."""
    while True:
        expected, missed = expected_counts(table), len(table) - bases
        rows_to_spare, columns_to_spare = missed > 1, table.shape[1] > bases + 1
        row, column = sparsest(expected if columns_to_spare else expected[:missed])
        if expected[row, column] >= SPARSE or not (rows_to_spare or columns_to_spare):
            return table
        row_is_thinner = row < missed and table[row].mean() <= table[:, column].mean()
        if rows_to_spare and (row_is_thinner or not columns_to_spare):
            table = merge_row(table, row, among=missed)
        else:
            table = merge_row(table.T, column).T


def _fitted(missed: Array, bases: Array) -> Array:
    """The chances of each column at the maximum likelihood, for the missed and for the bases.

    Both are (tables, rows, columns). Each step deals the missed animals among the bases by how
    well each explains them, and then counts again (the EM algorithm).
    """

    def shares_of(counts: Array) -> Array:
        return counts / np.maximum(counts.sum(axis=2, keepdims=True), 1e-300)

    chances = shares_of(bases + shares_of(missed.sum(axis=1, keepdims=True)))
    shares = shares_of(np.ones((*missed.shape[:2], bases.shape[1])))
    moving, floor = np.arange(len(missed)), _FLOOR * (missed + bases).any(axis=1, keepdims=True)
    for _ in range(_MOST_STEPS):
        share, chance = shares[moving], chances[moving]
        surprise = missed[moving] / np.maximum(share @ chance, 1e-300)
        shares[moving] = shares_of(share * (surprise @ chance.swapaxes(1, 2)))
        dealt = bases[moving] + chance * (share.swapaxes(1, 2) @ surprise)
        chances[moving] = shares_of(np.maximum(dealt, floor[moving] * dealt[..., :1]))
        moving = moving[np.abs(shares[moving] - share).max(axis=(1, 2)) > _SETTLED]
        if not len(moving):
            break
    return np.array([shares @ chances, chances])

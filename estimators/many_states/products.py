"""Chances that are products of other chances, cell by cell."""

import numpy as np

from simlab.support.arrays import Array
from simlab.support.jit import kernel


@kernel
def multiply(chances: Array, slots: Array, factors: Array) -> Array:
    """(rows, products): each multiplies the chances in those `slots` that its `factors` name."""
    products = np.ones((len(slots), len(factors)))
    for row in range(len(slots)):
        for j in range(len(factors)):
            for f in range(factors.shape[1]):
                products[row, j] *= chances[slots[row, factors[j, f]]]
    return products


@kernel
def multiply_adjoint(chances: Array, slots: Array, factors: Array, d_products: Array) -> Array:
    """Any factor may be zero, so the others are multiplied up from both sides, never divided."""
    d_chances, before = np.zeros_like(chances), np.ones(factors.shape[1] + 1)
    for row in range(len(slots)):
        for j in range(len(factors)):
            after = d_products[row, j]
            for f in range(factors.shape[1]):
                before[f + 1] = before[f] * chances[slots[row, factors[j, f]]]
            for f in range(factors.shape[1] - 1, -1, -1):
                d_chances[slots[row, factors[j, f]]] += before[f] * after
                after *= chances[slots[row, factors[j, f]]]
    return d_chances


@kernel
def add_rows(values: Array, row: Array, into: Array, column: int) -> None:
    """Add each cell's `values` into its `row`, from this `column` on."""
    for c in range(len(values)):
        for j in range(values.shape[1]):
            into[row[c], column + j] += values[c, j]

"""Between the shared table and a block of steps, which `kernel.py` describes.

`steps[j]` is where the paths' j-th steps begin in the block. A path's place among them is its lane.
Places are unsigned, which spares each use a test for counting from the end.
"""

import numpy as np

from simlab.support.arrays import Array
from simlab.support.vector_maths import vectorised


@vectorised
def fill(rows: Array, n: int, value: float) -> None:
    for row in range(len(rows)):
        for s in range(n):
            rows[row, s] = value


@vectorised
def lay_out(length: Array, steps: Array) -> int:
    """Note in `steps` where the paths' first steps begin, their second, and so on. Count all."""
    lanes, n = len(length), 0
    for j in range(len(steps) - 1):
        while length[lanes - 1] <= j:
            lanes -= 1
        n += lanes
        steps[j + 1] = n
    return n


@vectorised
def gather(
    kind: Array,
    own: Array,
    first: int,
    steps: Array,
    factor: Array,
    table: Array,
    factors: Array,
    values: Array,
) -> None:
    """Each step's values: its kind's, times its own factors."""
    path = np.uint64(first)
    for column in range(len(table)):
        shared, f = table[column], factor[column]
        for j in range(len(steps) - 1):
            at, lanes = steps[j], steps[j + 1] - steps[j]
            if f < 0:
                for lane in range(lanes):
                    values[column, at + lane] = shared[kind[j, path + lane]]
            else:
                for lane in range(lanes):
                    its_own = factors[f, own[j, path + lane]]
                    values[column, at + lane] = shared[kind[j, path + lane]] * its_own


@vectorised
def scatter(
    kind: Array,
    own: Array,
    length: Array,
    first: int,
    steps: Array,
    weight: Array,
    d_values: Array,
    f: int,
    shared: Array,
    factors: Array,
    d_shared: Array,
    d_factors: Array,
) -> None:
    """The adjoint of `gather` for one column, with each path's `weight`."""
    path = np.uint64(first)
    for j in range(len(steps) - 1 if f >= 0 else 0):
        at = steps[j]
        for lane in range(steps[j + 1] - at):
            its_own, d = own[j, path + lane], d_values[at + lane]
            d_factors[f, its_own] += weight[lane] * d * shared[kind[j, path + lane]]
            d_values[at + lane] = d * factors[f, its_own]
    # Path by path: neighbouring paths often share a kind, and would wait on each other's sums.
    for lane in range(steps[1] if len(steps) > 1 else np.uint64(0)):
        its_weight = weight[lane]
        for j in range(length[path + lane]):
            d_shared[kind[j, path + lane]] += its_weight * d_values[steps[j] + lane]


@vectorised
def weigh(steps: Array, weight: Array, values: Array) -> float:
    total = 0.0
    for j in range(len(steps) - 1):
        at = steps[j]
        for lane in range(steps[j + 1] - at):
            total += weight[lane] * values[at + lane]
    return total


@vectorised
def blend(blends: Array, n: int, values: Array) -> None:
    for b in range(len(blends)):
        x, y, odds = values[blends[b, 0]], values[blends[b, 1]], values[blends[b, 2]]
        for s in range(n):
            x[s] = (x[s] + y[s] * odds[s]) / (1 + odds[s])


@vectorised
def blend_adjoint(blends: Array, n: int, values: Array, d_values: Array) -> None:
    for b in range(len(blends)):
        x, y, odds = values[blends[b, 0]], values[blends[b, 1]], values[blends[b, 2]]
        d_x, d_y, d_odds = d_values[blends[b, 0]], d_values[blends[b, 1]], d_values[blends[b, 2]]
        for s in range(n):
            d_x[s] /= 1 + odds[s]
        for s in range(n):
            d_y[s] += d_x[s] * odds[s]
            d_odds[s] += d_x[s] * (y[s] - x[s])

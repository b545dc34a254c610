"""The likelihood of animals that each have chances of their own, and its gradient, in one pass.

An animal's history is a *path* of steps, an interval each. All that animals share is worked out
beforehand, in a `table` with a row for each kind of step: a cell, and what happened in it. Some of
its columns are then multiplied by the animal's own `factors`. With survival φ and chances of death
d, the chance of the rest of a path, from state i at the start of a step, is

    β(i) = φ(i) Σ over edges i → j of flow · β'(j)  +  φ(i) stray  +  Σ over causes of d(i) end(i),

where β' is that of the next step, and 1 after the last. `flow` is the chance of taking the edge
and showing what was seen. `end` is the chance that a death would leave the record as it is, and
`stray` likewise for a survivor that loses its mark. Frailty averages β over its nodes.

Paths come longest first, and are taken a block at a time. A block's steps lie side by side, first
every path's first step and then every second one, so that each loop runs over many animals and
stays in the processor's cache. `plain.py` says the same, one animal at a time.
"""

from typing import NamedTuple

import numpy as np

from estimators.capture.competing import share_out, share_out_adjoint, working_space
from estimators.individuals.blocks import (
    blend,
    blend_adjoint,
    fill,
    gather,
    lay_out,
    scatter,
    weigh,
)
from estimators.individuals.scales import HAZARD, to_hazards, to_hazards_adjoint
from simlab.support.arrays import Array
from simlab.support.jit import kernel
from simlab.support.vector_maths import vectorised

_BLOCK, _LANES = 2048, 32
"""A block has about this many steps, and a multiple of that many paths."""
SMALLEST, SMALLEST_DIVISOR = 1e-300, 1e-150
"""Added to chances. A divisor gets more, so that two impossible things do not cancel."""


class Paths(NamedTuple):
    kind: Array  # (steps, paths): the step's row of the table
    own: Array  # (steps, paths): its row of the factors
    length: Array  # (paths), falling
    animals: Array  # (paths): how many; negative for a chance that divides
    start: Array  # (paths): its row of the entry chances


class Plan(NamedTuple):
    """What the table's columns are.

    In order: mortality (groups × causes × slices), flow (edges), end (states × causes), stray
    (none or one), years (none or one), and those that blends draw on.
    """

    sections: Array  # where flow, end, stray, years and the rest begin
    scale: int  # of mortality
    group: Array  # (states): whose mortality each state has
    edges: Array  # (edges, 2)
    is_frail: Array  # (causes)
    factor: Array  # (columns): which factor multiplies each, or -1
    is_wanted: Array  # (columns): whether its derivative is of any use
    blends: Array  # (blends, 3): columns x, y and odds. x becomes (x + y odds) / (1 + odds)


@kernel
def loglik(
    paths: tuple[Array, ...],
    plan: tuple[Array, int, Array, Array, Array, Array, Array, Array],
    table: Array,
    factors: Array,
    entry: Array,
    nodes: Array,
    weights: Array,
) -> tuple[float, Array, Array, Array, Array]:
    """The log-likelihood, and its derivatives by `table`, `factors`, `entry` and `nodes`.

    `table` is (columns, kinds), `factors` (factors, own rows) and `entry` (states, starts).
    The frailty has these `nodes` and `weights`. numba is slow with named tuples: give plain ones.
    """
    kind, own, length, count, start = paths
    sections, scale, group, edges, is_frail, factor, is_wanted, blends = plan
    states, causes, groups = len(group), len(is_frail), _largest(group) + 1
    per_group, room = sections[0] // groups, max(_BLOCK, _LANES * len(kind)) + 8
    d_table, d_factors = np.zeros(table.shape), np.zeros(factors.shape)
    d_entry, d_nodes = np.zeros(entry.shape), np.zeros(len(nodes))
    values, d_values = np.empty((len(table), room)), np.empty((len(table), room))
    fates, d_fates = np.empty((groups, 1 + causes, room)), np.empty((groups, 1 + causes, room))
    linking = np.empty((groups, 2 * causes + 3, room))
    competing = np.empty((groups, working_space(causes, per_group // causes), room))
    before, after = np.empty((states, room)), np.empty((states, room))
    front, entering = np.empty((states, room)), np.empty((states, room))
    d_entering = np.empty((states, room))
    d_times, chance = np.empty((len(nodes), causes, room)), np.empty((1, room))
    bounds, times = np.zeros(len(kind) + 1, np.uint64), np.empty(causes)
    total, first = 0.0, len(length[:0])  # a plain 0 would have numba compile each callee twice

    while first < len(length):
        lanes = max(_BLOCK // max(length[first], 1) // _LANES, 1) * _LANES
        lanes, steps = min(lanes, len(length) - first), bounds[: length[first] + 1]
        n = lay_out(length[first : first + lanes], steps)
        gather(kind, own, first, steps, factor, table, factors, values)
        blend(blends, n, values)
        for g in range(groups if scale != HAZARD else 0):
            mortality = values[g * causes : (g + 1) * causes]
            to_hazards(scale, mortality, values[sections[3]], n, linking[g])

        # Derivatives are of each path's chance, until the sum over the nodes is known.
        fill(d_values, n, 0.0)
        fill(d_entering, lanes, 0.0)
        fill(chance, lanes, 0.0)
        for node in range(len(nodes)):
            for k in range(causes):
                times[k] = nodes[node] if is_frail[k] else 1.0
            for g in range(groups):
                hazards = values[g * per_group : (g + 1) * per_group]
                share_out(hazards, times, n, fates[g], competing[g])
            fill(front, lanes, 1.0)
            _backward(sections, group, edges, steps, n, values, fates, before, after, front)
            for state in range(states):
                for lane in range(lanes):
                    entering[state, lane] = weights[node] * entry[state, start[first + lane]]
                    chance[0, lane] += entering[state, lane] * front[state, lane]
                    d_entering[state, lane] += weights[node] * front[state, lane]
            _forward(sections, group, edges, steps, values, fates, entering, before)
            _slopes(sections, group, edges, n, values, fates, before, after, d_values, d_fates)
            fill(d_times[node], n, 0.0)
            for g in range(groups):
                rows = slice(g * per_group, (g + 1) * per_group)
                adjoints = d_fates[g], d_values[rows], d_times[node]
                share_out_adjoint(values[rows], times, n, fates[g], competing[g], *adjoints)

        weight = chance[0]
        for lane in range(lanes):
            animals = count[first + lane]
            likelihood = chance[0, lane] + (SMALLEST if animals > 0 else SMALLEST_DIVISOR)
            total += animals * np.log(likelihood)
            weight[lane] = animals / likelihood
            for state in range(states):
                d_entry[state, start[first + lane]] += weight[lane] * d_entering[state, lane]
        for node in range(len(nodes) if len(nodes) > 1 else 0):
            for k in range(causes):
                d_nodes[node] += weigh(steps, weight, d_times[node, k]) if is_frail[k] else 0.0
        for g in range(groups if scale != HAZARD else 0):
            to_hazards_adjoint(d_values[g * causes : (g + 1) * causes], n, linking[g])
        blend_adjoint(blends, n, values, d_values)
        for column in range(len(table)):
            if is_wanted[column]:
                where = kind, own, length, first, steps, weight, d_values[column]
                scatter(*where, factor[column], table[column], factors, d_table[column], d_factors)
        first += lanes
    return total, d_table, d_factors, d_entry, d_nodes


@vectorised
def _largest(values: Array) -> int:
    largest = 0
    for value in values:
        largest = max(largest, value)
    return largest


@vectorised
def _backward(
    sections: Array,
    group: Array,
    edges: Array,
    steps: Array,
    n: int,
    values: Array,
    fates: Array,
    ending: Array,
    after: Array,
    beta: Array,
) -> None:
    """Fill `after` with β' of each step, and take `beta` from 1 to β. `ending` is scratch."""
    flow, end, stray = sections[0], sections[1], sections[2]
    causes = fates.shape[1] - 1
    fill(ending, n, 0.0)
    for state in range(len(group)):
        its_fates = fates[group[state]]
        for k in range(causes + sections[3] - stray):
            row, column = (1 + k, end + state * causes + k) if k < causes else (0, stray)
            for s in range(n):
                ending[state, s] += its_fates[row, s] * values[column, s]
    for j in range(len(steps) - 2, -1, -1):
        at, lanes = steps[j], steps[j + 1] - steps[j]
        for state in range(len(group)):
            for lane in range(lanes):
                after[state, at + lane] = beta[state, lane]
                beta[state, lane] = ending[state, at + lane]
        for e in range(len(edges)):
            state, to, g, column = edges[e, 0], edges[e, 1], group[edges[e, 0]], flow + e
            for lane in range(lanes):
                s = at + lane
                beta[state, lane] += fates[g, 0, s] * values[column, s] * after[to, s]


@vectorised
def _forward(
    sections: Array,
    group: Array,
    edges: Array,
    steps: Array,
    values: Array,
    fates: Array,
    alpha: Array,
    before: Array,
) -> None:
    """Fill `before` with the chance of each state and of the path so far, from `alpha` at first."""
    flow = sections[0]
    for j in range(len(steps) - 1):
        at, lanes = steps[j], steps[j + 1] - steps[j]
        for state in range(len(group)):
            for lane in range(lanes):
                before[state, at + lane] = alpha[state, lane]
                alpha[state, lane] = 0.0
        for e in range(len(edges)):
            state, to, g, column = edges[e, 0], edges[e, 1], group[edges[e, 0]], flow + e
            for lane in range(lanes):
                s = at + lane
                alpha[to, lane] += before[state, s] * fates[g, 0, s] * values[column, s]


@vectorised
def _slopes(
    sections: Array,
    group: Array,
    edges: Array,
    n: int,
    values: Array,
    fates: Array,
    before: Array,
    after: Array,
    d_values: Array,
    d_fates: Array,
) -> None:
    """Fill `d_fates`, and add to the derivatives by flow, end and stray."""
    flow, end, stray = sections[0], sections[1], sections[2]
    causes = fates.shape[1] - 1
    for g in range(len(d_fates)):
        fill(d_fates[g], n, 0.0)
    for e in range(len(edges)):
        state, to, g, column = edges[e, 0], edges[e, 1], group[edges[e, 0]], flow + e
        for s in range(n):
            both = before[state, s] * after[to, s]
            d_values[column, s] += both * fates[g, 0, s]
            d_fates[g, 0, s] += both * values[column, s]
    for state in range(len(group)):
        g = group[state]
        for k in range(causes + sections[3] - stray):
            row, column = (1 + k, end + state * causes + k) if k < causes else (0, stray)
            for s in range(n):
                d_values[column, s] += before[state, s] * fates[g, row, s]
                d_fates[g, row, s] += before[state, s] * values[column, s]

"""The likelihood of every model with several live states, and its gradient.

An animal has a *state*, which sets how it moves and is seen, and a *type* for life, which sets its
survival. While it is known to be alive, the two say nothing of each other. So a history's chance is

    (chance of living that long) × Σ over states s and types v of  α[s] × w[v] × ending[s, v].

α is the forward vector of the sightings, walked down the tree. w is the mix of types among the
animals of its batch that have lived so long. The ending is a reported death, or χ, the chance of
never being met again. Where survival does depend on state, it is part of the moves, with one type.

Every chance is read from one `table` (columns, cells), and its derivative is added to `d_table`.
"""

from typing import NamedTuple

import numpy as np

from estimators.capture.tally import TINY, VANISHED
from estimators.many_states.tree import Tree
from simlab.support.arrays import Array
from simlab.support.jit import kernel

_SMALL = 1e-20
"""A forward vector smaller than this is scaled up, against underflow."""


class Columns(NamedTuple):
    """Where in the table the kernel finds each chance.

    A *step* is a state to come from, one to go to, and the column with the chance of making that
    move and showing an event. A root takes its steps from a state 0 that is certain.
    """

    steps: Array  # (steps, 3), way by way
    ways: Array  # (ways + 1): where the steps of each way begin
    unseen_steps: Array  # (steps, 3): all that end with no sighting
    types: Array  # (types): the mix at marking
    survival: Array  # (types)
    lost: Array  # (states, types): dead and not reported
    reported: Array  # (causes, states, types)


def loglik(
    tree: Tree, columns: Columns, is_last: Array, table: Array
) -> tuple[float, Array, float]:
    """The log-likelihood, its derivative by the table, and how many animals it makes impossible."""
    steps, ways, unseen_steps, types, survival, lost, reported = columns
    states, d_table = len(lost), np.zeros(table.shape)
    mix, d_mix = np.zeros((2, len(tree.spans.cell) + 1, len(types)))
    chi, d_chi = np.zeros((2, table.shape[1], *lost.shape))
    ends, d_ends = np.zeros((2, len(tree.endings.span) + 1, states))
    living = (table, types, survival, *tree.spans, mix)
    vanishing = (table, unseen_steps, survival, lost, is_last, chi)
    ending = (table, reported, tree.spans.cell, *tree.endings, mix, chi)

    total = _mix_of_types(*living)
    _never_again(*vanishing)
    _endings(*ending, ends)
    seen, impossible = _walk(table, steps, ways, *tree.nodes, *tree.leaves, ends, d_ends, d_table)
    _endings_adjoint(*ending, d_ends, d_mix, d_chi, d_table)
    _never_again_adjoint(*vanishing, d_chi, d_table)
    _mix_of_types_adjoint(*living, d_mix, d_table)
    return total + seen, d_table, impossible


@kernel
def _mix_of_types(
    table: Array,
    types: Array,
    survival: Array,
    cell: Array,
    is_first: Array,
    survivors: Array,
    mix: Array,
) -> float:
    """Fill in w (spans, types), and give the log-chance that all lived as long as is known."""
    total = 0.0
    for span in range(len(cell)):
        c, living = cell[span], TINY
        for v in range(len(types)):
            if is_first[span]:
                mix[span, v] = table[types[v], c]
            living += mix[span, v] * table[survival[v], c]
        for v in range(len(types)):
            mix[span + 1, v] = mix[span, v] * table[survival[v], c] / living
        total += survivors[span] * np.log(living)
    return total


@kernel
def _mix_of_types_adjoint(
    table: Array,
    types: Array,
    survival: Array,
    cell: Array,
    is_first: Array,
    survivors: Array,
    mix: Array,
    d_mix: Array,
    d_table: Array,
) -> None:
    for span in range(len(cell) - 1, -1, -1):
        c, living, d_log_living = cell[span], TINY, survivors[span]
        for v in range(len(types)):
            living += mix[span, v] * table[survival[v], c]
            d_log_living -= d_mix[span + 1, v] * mix[span + 1, v]
        for v in range(len(types)):
            d_living = (d_mix[span + 1, v] + d_log_living) / living
            d_table[survival[v], c] += d_living * mix[span, v]
            d_mix[span, v] += d_living * table[survival[v], c]
            if is_first[span]:  # the span before it belongs to another batch
                d_table[types[v], c] += d_mix[span, v]
                d_mix[span, v] = 0.0


@kernel
def _never_again(
    table: Array, steps: Array, survival: Array, lost: Array, is_last: Array, chi: Array
) -> None:
    """Fill in χ (cells, states, types): the chance of not being met after the start of a cell."""
    states, types = lost.shape
    for c in range(len(chi) - 1, -1, -1):
        for v in range(types):
            for s in range(states):
                chi[c, s, v] = table[lost[s, v], c]
            living = table[survival[v], c]
            for i in range(len(steps)):
                later = 1.0 if is_last[c] else chi[c + 1, steps[i, 1], v]
                chi[c, steps[i, 0], v] += living * table[steps[i, 2], c] * later


@kernel
def _never_again_adjoint(
    table: Array,
    steps: Array,
    survival: Array,
    lost: Array,
    is_last: Array,
    chi: Array,
    d_chi: Array,
    d_table: Array,
) -> None:
    states, types = lost.shape
    for c in range(len(chi)):
        for v in range(types):
            for s in range(states):
                d_table[lost[s, v], c] += d_chi[c, s, v]
            living, d_living = table[survival[v], c], 0.0
            for i in range(len(steps)):
                to, column, d = steps[i, 1], steps[i, 2], d_chi[c, steps[i, 0], v]
                if not is_last[c]:
                    d_chi[c + 1, to, v] += d * living * table[column, c]
                    d *= chi[c + 1, to, v]
                d_living += d * table[column, c]
                d_table[column, c] += d * living
            d_table[survival[v], c] += d_living


@kernel
def _endings(
    table: Array,
    reported: Array,
    cell: Array,
    span: Array,
    fate: Array,
    mix: Array,
    chi: Array,
    ends: Array,
) -> None:
    """Fill in (1 + endings, states): each ending's chance, over the types. The first is certain."""
    _, states, types = chi.shape
    for s in range(states):
        ends[0, s] = 1.0
    for k in range(len(span)):
        c, cause = cell[span[k]], fate[k]
        for s in range(states):
            for v in range(types):
                chance = chi[c, s, v] if cause == VANISHED else table[reported[cause, s, v], c]
                ends[k + 1, s] += mix[span[k], v] * chance


@kernel
def _endings_adjoint(
    table: Array,
    reported: Array,
    cell: Array,
    span: Array,
    fate: Array,
    mix: Array,
    chi: Array,
    d_ends: Array,
    d_mix: Array,
    d_chi: Array,
    d_table: Array,
) -> None:
    _, states, types = chi.shape
    for k in range(len(span)):
        c, cause = cell[span[k]], fate[k]
        for s in range(states):
            d = d_ends[k + 1, s]
            for v in range(types if d else 0):
                if cause == VANISHED:
                    d_mix[span[k], v] += d * chi[c, s, v]
                    d_chi[c, s, v] += d * mix[span[k], v]
                else:
                    d_mix[span[k], v] += d * table[reported[cause, s, v], c]
                    d_table[reported[cause, s, v], c] += d * mix[span[k], v]


@kernel
def _walk(
    table: Array,
    steps: Array,
    ways: Array,
    node_blocks: Array,
    parent: Array,
    cell: Array,
    way: Array,
    passing: Array,
    leaf_blocks: Array,
    leaf_node: Array,
    ending: Array,
    animals: Array,
    ends: Array,
    d_ends: Array,
    d_table: Array,
) -> tuple[float, float]:
    """Block by block: α down to the leaves, the leaves' chances, and the derivatives back up."""
    states, largest = ends.shape[1], np.int64(0)
    for block in range(len(node_blocks) - 1):
        largest = np.maximum(largest, np.int64(node_blocks[block + 1] - node_blocks[block]))
    alpha, d_alpha = np.zeros((largest + 1, states)), np.zeros((largest + 1, states))
    scale = np.ones(largest + 1)
    alpha[0, 0], total, impossible = 1.0, 0.0, 0.0
    for block in range(len(node_blocks) - 1):
        start, size = node_blocks[block], node_blocks[block + 1] - node_blocks[block]
        for k in range(size):
            node, here = np.uint32(start + k), np.uint32(k + 1)
            above, c, mass = parent[node], cell[node], 0.0
            for i in range(ways[way[node]], ways[way[node] + 1]):
                flow = alpha[above, steps[i, 0]] * table[steps[i, 2], c]
                alpha[here, steps[i, 1]] += flow
                mass += flow
            if 0 < mass < _SMALL:
                scale[here] = 1 / mass
                total += passing[node] * np.log(mass)
                for s in range(states):
                    alpha[here, s] *= scale[here]

        for leaf in range(leaf_blocks[block], leaf_blocks[block + 1]):
            here, end, chance = leaf_node[leaf], ending[leaf], 0.0
            for s in range(states):
                chance += alpha[here, s] * ends[end, s]
            impossible += animals[leaf] * (chance == 0)
            total += animals[leaf] * np.log(chance + TINY)
            slope = animals[leaf] / (chance + TINY)
            for s in range(states):
                d_alpha[here, s] += slope * ends[end, s]
                d_ends[end, s] += slope * alpha[here, s]

        for k in range(size):
            node, here = np.uint32(start + size - 1 - k), np.uint32(size - k)
            above, c, times = parent[node], cell[node], scale[here]
            scale[here] = 1.0
            for i in range(ways[way[node]], ways[way[node] + 1]):
                d, column = d_alpha[here, steps[i, 1]] * times, steps[i, 2]
                d_alpha[above, steps[i, 0]] += d * table[column, c]
                d_table[column, c] += d * alpha[above, steps[i, 0]]
        for k in range(size):
            for s in range(states):
                alpha[k + 1, s] = d_alpha[k + 1, s] = 0.0
    return total, impossible

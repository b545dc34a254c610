"""The likelihood of models with hidden states: a forward pass over a tree of histories.

An animal has a *type*, which sets its mortality and never changes, and a *state*, which sets how
it moves and is seen. Histories of a stratum share their beginnings in a prefix tree, and their
unseen ends in one backward table. The tree is walked depth first, so only one path's forward
vectors are ever held. They are scaled up whenever they grow small, against underflow.
"""

from typing import NamedTuple

import numpy as np

from estimators.capture.chain import Chain
from estimators.capture.tally import CENSORED, TINY, VANISHED
from simlab.support.arrays import Array
from simlab.support.jit import kernel

_SMALL = 1e-20


class Tree(NamedTuple):
    """Nodes in depth-first order. A node is a history up to one occasion."""

    depth: Array
    cell: Array  # the interval that starts at this node; beyond the stratum at the last occasion
    is_final: Array
    event: Array
    fates: Array  # (nodes, 2 + causes): the animals whose record ends here, by fate + 2


@kernel
def grow(
    order: Array,
    sightings: Array,
    count: Array,
    first: Array,
    end: Array,
    fate: Array,
    origin: Array,
    tree: Tree,
) -> int:
    """Fill in the tree and return the number of nodes.

    `order` sorts the records by stratum, first occasion and history. Nodes that `tree` has no room
    for are only counted.
    """
    nodes, previous = 0, -1
    path = np.zeros(sightings.shape[1], np.int64)
    for i in order:
        t = first[i]
        if previous >= 0 and origin[previous] == origin[i] and first[previous] == t:
            while t <= min(end[i], end[previous]) and sightings[i, t] == sightings[previous, t]:
                t += 1
        for u in range(t, end[i] + 1):
            if nodes < len(tree.depth):
                tree.depth[nodes], tree.cell[nodes] = u - first[i], origin[i] + u
                tree.is_final[nodes] = u == sightings.shape[1] - 1
                tree.event[nodes] = max(sightings[i, u], 0)
            path[u] = nodes
            nodes += 1
        leaf, previous = path[end[i]], i
        if nodes <= len(tree.depth):
            tree.fates[leaf, 2 + (CENSORED if tree.is_final[leaf] else fate[i])] += count[i]
    return nodes


def pair_up(edges: Array, types: int) -> tuple[Array, Array]:
    """Spell out the chain over *pairs* of state and type, so that each loop is one long one.

    Returns (pairs, 2): state and type; and (steps, 5): from pair, to pair, edge, to state, type.
    They are unsigned, which spares the kernels a test for wrapping around at each use.
    """
    pairs = [(state, v) for state in range(edges.max() + 1) for v in range(types)]
    steps = [
        (start * types + v, to * types + v, edge, to, v)
        for edge, (start, to) in enumerate(edges.tolist())
        for v in range(types)
    ]
    return np.array(pairs, np.uint32), np.array(steps, np.uint32)


def loglik(
    tree: Tree, chain: Chain, pairs: Array, steps: Array, is_last: Array
) -> tuple[float, Chain]:
    """The log-likelihood, and its derivatives with respect to each part of the chain."""
    slopes = Chain(*(np.zeros(part.shape) for part in chain))
    flow = _flows(chain.survival, chain.moves, chain.events, steps)
    chi = _never_again(flow, chain.lost, pairs, steps, is_last)
    d_flow, d_chi = np.zeros(flow.shape), np.zeros(chi.shape)
    parts = (chain.types, chain.entry, chain.reported, flow, chi)
    d_parts = (slopes.types, slopes.entry, slopes.reported, d_flow, d_chi)
    total = _walk(tuple(tree), parts, d_parts, pairs, steps)  # numba is slow with named tuples
    _never_again_adjoint(flow, chi, pairs, steps, is_last, d_chi, d_flow, slopes.lost)
    moving = (chain.survival, chain.moves, chain.events)
    _flows_adjoint(*moving, steps, d_flow, slopes.survival, slopes.moves, slopes.events)
    return total, slopes


@kernel
def _flows(survival: Array, moves: Array, events: Array, steps: Array) -> Array:
    """(cells, events, steps): the chance of surviving, taking the step and showing the event."""
    flow = np.empty((len(survival), events.shape[2], len(steps)))
    for c in range(len(flow)):
        for i in range(len(steps)):
            s, arriving = steps[i, 3], survival[c, steps[i, 4]] * moves[c, steps[i, 2]]
            for o in range(events.shape[2]):
                flow[c, o, i] = arriving * events[c, s, o]
    return flow


@kernel
def _flows_adjoint(
    survival: Array,
    moves: Array,
    events: Array,
    steps: Array,
    d_flow: Array,
    d_survival: Array,
    d_moves: Array,
    d_events: Array,
) -> None:
    for c in range(len(d_flow)):
        for i in range(len(steps)):
            e, s, v = steps[i, 2], steps[i, 3], steps[i, 4]
            arriving, d_arriving = survival[c, v] * moves[c, e], 0.0
            for o in range(events.shape[2]):
                d_arriving += d_flow[c, o, i] * events[c, s, o]
                d_events[c, s, o] += d_flow[c, o, i] * arriving
            d_survival[c, v] += d_arriving * moves[c, e]
            d_moves[c, e] += d_arriving * survival[c, v]


@kernel
def _never_again(flow: Array, lost: Array, pairs: Array, steps: Array, is_last: Array) -> Array:
    """χ (cells, pairs): the chance of not being met after the start of a cell."""
    chi = np.empty((len(lost), len(pairs)))
    for c in range(len(lost) - 1, -1, -1):
        for j in range(len(pairs)):
            chi[c, j] = lost[c, pairs[j, 1]]
        for i in range(len(steps)):
            chi[c, steps[i, 0]] += flow[c, 0, i] * (1.0 if is_last[c] else chi[c + 1, steps[i, 1]])
    return chi


@kernel
def _never_again_adjoint(
    flow: Array,
    chi: Array,
    pairs: Array,
    steps: Array,
    is_last: Array,
    d_chi: Array,
    d_flow: Array,
    d_lost: Array,
) -> None:
    for c in range(len(chi)):
        for j in range(len(pairs)):
            d_lost[c, pairs[j, 1]] += d_chi[c, j]
        for i in range(len(steps)):
            to, d = steps[i, 1], d_chi[c, steps[i, 0]]
            if not is_last[c]:
                d_chi[c + 1, to] += d * flow[c, 0, i]
                d *= chi[c + 1, to]
            d_flow[c, 0, i] += d


@kernel
def _walk(
    tree: tuple[Array, ...],
    parts: tuple[Array, ...],
    d_parts: tuple[Array, ...],
    pairs: Array,
    steps: Array,
) -> float:
    """Forward on the way down the tree, and the adjoint on the way back up."""
    types, entry, reported, flow, chi = parts
    d_types, d_entry, d_reported, d_flow, d_chi = d_parts
    depths, cells, _, shown, fates = tree
    size, levels = len(pairs), depths.max() + 1
    alpha, d_alpha = np.zeros((levels, size)), np.zeros((levels, size))
    scale, log_scale, path = np.ones(levels), np.zeros(levels), np.zeros(levels, np.uint32)
    total, held = 0.0, 0
    for node in range(len(depths) + 1):
        depth = depths[node] if node < len(depths) else 0
        while held > depth:  # that node's subtree is done: hand its adjoint to its parent
            held -= 1
            top, up = np.uint32(held), np.uint32(held - 1)
            c, o = np.uint32(cells[path[top]] - (held > 0)), np.uint32(shown[path[top]])
            if scale[top] != 1:
                for j in range(size):
                    d_alpha[top, j] *= scale[top]
            if held == 0:
                for j in range(size):
                    s, v = pairs[j, 0], pairs[j, 1]
                    d_entry[c, s, o] += d_alpha[0, j] * types[c, v]
                    d_types[c, v] += d_alpha[0, j] * entry[c, s, o]
                break
            for i in range(len(steps)):
                start, d = steps[i, 0], d_alpha[top, steps[i, 1]]
                d_flow[c, o, i] += d * alpha[up, start]
                d_alpha[up, start] += d * flow[c, o, i]
        if node == len(depths):
            break

        top, up, held, path[depth] = np.uint32(depth), np.uint32(depth - 1), depth + 1, node
        c, o, mass = np.uint32(cells[node] - (depth > 0)), np.uint32(shown[node]), TINY
        if depth == 0:
            for j in range(size):
                alpha[0, j] = entry[c, pairs[j, 0], o] * types[c, pairs[j, 1]]
        else:
            for j in range(size):
                alpha[top, j] = 0.0
            for i in range(len(steps)):
                alpha[top, steps[i, 1]] += alpha[up, steps[i, 0]] * flow[c, o, i]
        for j in range(size):
            mass += alpha[top, j]
        scale[top], log_scale[top] = 1.0, log_scale[up] if depth else 0.0
        if mass < _SMALL:
            for j in range(size):
                alpha[top, j] /= mass
            scale[top], log_scale[top], mass = 1 / mass, log_scale[top] + np.log(mass), 1.0

        # The records that end here: censored, never met again, or reported dead.
        c, count, slope = np.uint32(cells[node]), fates[node, 2 + CENSORED], 0.0
        if count:
            total, slope = total + count * (log_scale[top] + np.log(mass)), count / mass
        for j in range(size):
            d_alpha[top, j] = slope
        count, chance = fates[node, 2 + VANISHED], TINY
        if count:
            for j in range(size):
                chance += alpha[top, j] * chi[c, j]
            total, slope = total + count * (log_scale[top] + np.log(chance)), count / chance
            for j in range(size):
                d_alpha[top, j] += slope * chi[c, j]
                d_chi[c, j] += slope * alpha[top, j]
        for k in range(reported.shape[1]):
            count, chance = fates[node, 2 + k], TINY
            if count:
                for j in range(size):
                    chance += alpha[top, j] * reported[c, k, pairs[j, 1]]
                total, slope = total + count * (log_scale[top] + np.log(chance)), count / chance
                for j in range(size):
                    d_alpha[top, j] += slope * reported[c, k, pairs[j, 1]]
                    d_reported[c, k, pairs[j, 1]] += slope * alpha[top, j]
    return total

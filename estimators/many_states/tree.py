"""The capture histories, arranged so that what they have in common is worked out once.

Histories of a stratum share their beginnings in a tree, whose nodes are histories up to one
occasion. A sighting that only one state can give *settles* the state, so the past tells no more.
The history is cut there, and goes on from a root that all such animals share. With sites that are
never mistaken, the tree then has the same size for five hundred animals as for five million.

    A 0 B 0 0 A   becomes   marked as A: 0 B   and   settled as B: 0 0 A
"""

from typing import NamedTuple

import numpy as np

from estimators.capture.records import Records
from estimators.capture.tally import CENSORED
from simlab.support.arrays import Array, distinct_rows
from simlab.support.jit import kernel

MARKED, SETTLED, AFTER_SIGHTING, AFTER_MISS = range(4)
"""The situations in which a node comes about. Its *way* is `situation * events + event`."""


class Nodes(NamedTuple):
    """Each root with its descendants in one block, parents before their children."""

    blocks: Array  # (roots + 1): where each block begins
    parent: Array  # (nodes): its place in the block, counted from 1; 0 for a root
    cell: Array  # (nodes): the interval that leads to it; for a root, the one that it begins
    way: Array  # (nodes)
    animals: Array  # (nodes): how many pass through it


class Leaves(NamedTuple):
    """Where histories end, or are cut, block by block."""

    blocks: Array  # (roots + 1)
    node: Array  # (leaves): its place in the block, counted from 1
    ending: Array  # (leaves): 0 if nothing more is known; otherwise 1 + its place in `Endings`
    animals: Array  # (leaves)


class Spans(NamedTuple):
    """The cells lived through by the animals that were marked together, in order."""

    cell: Array  # (spans)
    is_first: Array  # (spans)
    survivors: Array  # (spans): the animals known to have lived through it


class Endings(NamedTuple):
    """The distinct ways in which histories end."""

    span: Array  # (endings): the last that the animal is known to have entered alive
    fate: Array  # (endings): `VANISHED`, or the cause of its reported death


class Tree(NamedTuple):
    nodes: Nodes
    leaves: Leaves
    spans: Spans
    endings: Endings


def plant(records: Records, origin: Array, settles: Array, types: int) -> Tree:
    """The tree of these records. `settles` (events) says which sightings settle the state."""
    data = records.data
    nodes, block, place, cut, last_node = _nodes(records, origin, settles)

    spans, last_span = _spans(records, origin, types)
    has_ending = (records.fate != CENSORED) & (records.end < data.occasions - 1)
    span, fate = last_span[has_ending], records.fate[has_ending]
    example, which = distinct_rows([span, fate], len(span))
    endings = Endings(_unsigned(span[example]), fate[example].astype(np.int32))
    last_ending = np.zeros(len(has_ending), np.intp)
    last_ending[has_ending] = which + 1

    # A leaf for each way in which records end at a node, and for each node at which some are cut.
    was_cut = np.flatnonzero(cut)
    node, ending = np.concatenate([last_node, was_cut]), np.concatenate([last_ending, 0 * was_cut])
    example, which = distinct_rows([node, ending], len(node))
    animals = np.bincount(which, np.concatenate([data.count, cut[was_cut]]))
    order = np.argsort(block[node[example]], kind="stable")
    node, ending = node[example][order], ending[example][order]
    starts = np.searchsorted(block[node], np.arange(len(nodes.blocks)))
    leaves = Leaves(_unsigned(starts), _unsigned(place[node]), _unsigned(ending), animals[order])
    return Tree(nodes, leaves, spans, endings)


def _nodes(
    records: Records, origin: Array, settles: Array
) -> tuple[Nodes, Array, Array, Array, Array]:
    """The nodes, block by block.

    Then, for each in the order in which they grew: its block, its place there, and the animals
    whose history is cut at it. Last, the one at which each record ends.
    """
    data, end = records.data, records.end.astype(np.int32)
    cells = int(origin.max()) + data.occasions
    last_node, room, size = np.empty(len(end), np.int32), 2**10, -1
    while size < 0:
        room *= 4
        roots = np.full((cells, 2, len(settles)), -1, np.int32)
        children = np.full((room, len(settles)), -1, np.int32)
        facts, tallies = np.empty((room, 4), np.int32), np.zeros((room, 2))
        columns = (data.sightings, data.count, data.first, end, origin)
        size = _grow(*columns, settles, roots, children, facts, tallies, last_node)
    root, parent, cell, way = facts[:size].T
    passing, cut = tallies[:size].T

    order = np.argsort(root, kind="stable")
    is_root = parent[order] < 0
    blocks = np.append(np.flatnonzero(is_root), size)
    block, place = np.empty((2, size), np.intp)
    block[order] = np.cumsum(is_root) - 1
    place[order] = np.arange(size) - blocks[block[order]] + 1
    above = np.where(parent < 0, 0, place[parent])
    above, cell, way = (_unsigned(column[order]) for column in (above, cell, way))
    return Nodes(_unsigned(blocks), above, cell, way, passing[order]), block, place, cut, last_node


def _spans(records: Records, origin: Array, types: int) -> tuple[Spans, Array]:
    """The spans, and the one in which each record ends.

    With one type there is no mixture to follow from marking, so a whole stratum is one batch.
    """
    first, end, count = records.data.first, records.end, records.data.count
    example, batch = distinct_rows([origin, first] if types > 1 else [origin], len(origin))
    start, stop = first[example], np.zeros(len(example), first.dtype)
    np.minimum.at(start, batch, first)
    np.maximum.at(stop, batch, np.minimum(end + 1, records.data.occasions - 1).astype(stop.dtype))
    offset = np.cumsum(stop - start) - stop  # the span of a batch's interval t is offset + t
    of = np.repeat(np.arange(len(example)), stop - start)
    t = np.arange(len(of)) - offset[of]
    first_span, last_span = offset[batch] + first, offset[batch] + end

    def living_through(weights: Array | None) -> Array:
        arriving, leaving = (np.bincount(x, weights, len(of) + 1) for x in (first_span, last_span))
        return np.cumsum(arriving - leaving)[:-1]

    survivors = living_through(count) * (living_through(None) > 0)  # none means exactly none
    return Spans(_unsigned(origin[example][of] + t), t == start[of], survivors), last_span


def _unsigned(indices: Array) -> Array:
    """Unsigned indices spare the kernels a test for wrapping around at each use."""
    return indices.astype(np.uint32)


@kernel
def _grow(
    sightings: Array,
    count: Array,
    first: Array,
    end: Array,
    origin: Array,
    settles: Array,
    roots: Array,
    children: Array,
    facts: Array,
    tallies: Array,
    last_node: Array,
) -> int:
    """Follow each record down the tree, adding the nodes that are missing. Gives their number.

    `roots` (cells, 2, events) and `children` (room, events) find the nodes that exist. `facts` gets
    each node's root, parent, cell and way, and `tallies` the animals that pass it and that are cut
    there. Gives -1 if there is too little room.
    """
    size, events = 0, len(settles)
    for i in range(len(count)):
        t, node, situation = np.int64(first[i]), -1, MARKED
        while True:
            event, is_root = max(sightings[i, t], 0), situation <= SETTLED
            cell, parent = origin[i] + t - (0 if is_root else 1), -1 if is_root else node
            node = roots[cell, situation, event] if is_root else children[parent, event]
            if node < 0:
                if size == len(facts):
                    return -1
                node, size = size, size + 1
                facts[node, 0] = node if is_root else facts[parent, 0]
                facts[node, 1], facts[node, 2] = parent, cell
                facts[node, 3] = situation * events + event
                if is_root:
                    roots[cell, situation, event] = node
                else:
                    children[parent, event] = node
            tallies[node, 0] += count[i]
            if settles[event] and not is_root and t < sightings.shape[1] - 1:
                tallies[node, 1] += count[i]
                situation = SETTLED
            elif t == end[i]:
                break
            else:
                t, situation = t + 1, AFTER_SIGHTING if event else AFTER_MISS
        last_node[i] = node
    return size

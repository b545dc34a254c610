"""Strings the cells of an m-array together into whole histories, with fractional counts."""

from typing import NamedTuple

import numpy as np

from simlab.data.capture import NEVER
from simlab.support.arrays import Array
from simlab.support.jit import kernel

_NEGLIGIBLE = 1e-13
"""A share of a batch that is no more than rounding error."""


class Histories(NamedTuple):
    """A row a history. `share` is of its `batch`; the rest are as in `CaptureData`."""

    batch: Array
    share: Array
    sightings: Array
    removed: Array
    death: Array
    cause: Array


def strung_together(flows: Array, marked: Array, at_marking: Array) -> Histories:
    """`flows` (batches, occasion and kind of release, occasion met, fates) is used up.

    The fates are: met as each kind and let go; met as each kind and kept; reported dead of each
    cause. `at_marking` has the chance of each kind on the occasion `marked`.
    """
    batches, occasions, kinds = flows.shape[:3]
    rows = int(np.count_nonzero(flows > _NEGLIGIBLE)) + kinds * batches
    sightings = np.zeros((rows, occasions), np.int8)
    batch, share, ending = np.zeros(rows, np.intp), np.zeros(rows), np.full((rows, 2), NEVER)
    by_release = flows.reshape(batches, occasions * kinds, -1)
    rows = _peel(by_release, marked, at_marking, sightings, batch, share, ending)
    when, fate = ending[:rows].T
    dead = fate >= 2 * kinds
    death, cause = np.where(dead, when, NEVER), np.where(dead, fate - 2 * kinds, NEVER)
    removed = (fate >= kinds) & ~dead
    return Histories(batch[:rows], share[:rows], sightings[:rows], removed, death, cause)


@kernel
def _peel(
    flows: Array,
    marked: Array,
    at_marking: Array,
    sightings: Array,
    batch: Array,
    share: Array,
    ending: Array,
) -> int:
    """Peel histories off `flows` (batches, releases, cells), and say how many there were.

    Each history follows the first cell with anything left in it from each release to the next, and
    takes the least that it finds on the way. What no cell claims is never met again.
    """
    batches, releases, cells = flows.shape
    kinds, fates, row = len(at_marking), cells // sightings.shape[1], 0
    path = np.empty(releases, np.intp)
    for b in range(batches):
        left, cell = flows[b], np.zeros(releases, np.intp)
        for kind in range(kinds):
            unplaced = at_marking[kind]
            while unplaced > _NEGLIGIBLE:
                release, length, least = marked[b] * kinds + kind, 0, unplaced
                sightings[row, marked[b]] = kind + 1
                while True:
                    while cell[release] < cells and left[release, cell[release]] <= _NEGLIGIBLE:
                        cell[release] += 1
                    if cell[release] == cells:
                        break
                    least = min(least, left[release, cell[release]])
                    path[length] = release
                    length += 1
                    now, fate = cell[release] // fates, cell[release] % fates
                    if fate < 2 * kinds:
                        sightings[row, now] = fate % kinds + 1
                    if fate >= kinds:
                        ending[row, 0], ending[row, 1] = now, fate
                        break
                    release = now * kinds + fate
                for step in range(length):
                    left[path[step], cell[path[step]]] -= least
                unplaced -= least
                batch[row], share[row] = b, least
                row += 1
    return row

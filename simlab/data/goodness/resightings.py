"""Who was seen on each occasion, who was missed, and when each of them was seen next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simlab.data.capture import NOT_SURVEYED, CaptureData
from simlab.support.arrays import Array


@dataclass(frozen=True)
class Occasion:
    """Counts of the animals that are known to be alive on one occasion.

    A `wait` of 0 means next seen on the very next occasion. `before` is the state in which an
    animal was seen last, counted from 1, or 0 if it is newly marked.

    Attributes:
        again: (cohort, before, state now, wait, next state): seen now, and seen again.
        never: (cohort, before, state now): seen now and let go, but never seen again.
        missed: (cohort, state when last seen, wait, next state): seen before and after, not now.
        by_past: (cohort, missed or seen on the occasion before, wait): marked earlier, and seen
            now. Its last wait is "never".
    """

    time: float
    again: Array
    never: Array
    missed: Array
    by_past: Array


def birth_cohorts(data: CaptureData) -> Array:
    """A number for each row, shared by those born between the same two occasions.

    Animals of unknown age share one more. Before the study began, its usual interval is used.
    """
    times = data.times
    birth = times[data.first] - data.age
    early = np.minimum(birth - times[0], 0) / np.median(np.diff(times))
    place = np.interp(birth, times, np.arange(len(times))) + early
    return np.unique(np.ceil(place - 1e-6), return_inverse=True)[1]


def occasions(data: CaptureData, cohort: Array, states: Array) -> Iterator[Occasion]:
    """Every occasion but the first and the last. Those with no survey at all are passed over.

    Args:
        cohort: For each row, a number from 0.
        states: For each kind of sighting, the state that it stands for, from 1.
    """
    surveyed = np.flatnonzero((data.sightings != NOT_SURVEYED).any(axis=0))
    size, kinds, rows = len(surveyed), int(states.max()), len(data.count)
    if size < 3:
        return
    seen = np.array([0, *states, 0], np.int8)[data.sightings.T[surveyed]]  # (occasions, rows)
    following = np.full((size, rows), size, np.int32)
    for at in range(size - 2, 0, -1):
        following[at] = np.where(seen[at + 1] > 0, at + 1, following[at + 1])

    before = seen[0]
    for at in range(1, size - 1):
        here, returns = seen[at] > 0, following[at] < size
        known = np.flatnonzero(here & (returns | ~data.removed) | (before > 0) & returns)
        present, which = np.unique(cohort[known], return_inverse=True)
        then = following[at, known]
        next_state = np.where(then < size, seen[np.minimum(then, size - 1), known] - 1, 0)
        # One table holds them all: state 0 now is "missed", and the last wait is "never".
        shape = (2, max(len(present), 1), kinds + 1, kinds + 1, size - at, kinds)
        just_seen = np.sign(seen[at - 1, known])
        places = just_seen, which, before[known], seen[at, known], then - at - 1, next_state
        cells = np.bincount(np.ravel_multi_index(places, shape), data.count[known], np.prod(shape))
        cells = cells.reshape(shape).astype(float)
        table, by_past = cells.sum(axis=0), cells[:, :, 1:, 1:].sum(axis=(2, 3, 5)).swapaxes(0, 1)
        again, never, missed = table[:, :, 1:, :-1], table[:, :, 1:, -1, 0], table[:, 1:, 0, :-1]
        yield Occasion(float(data.times[surveyed[at]]), again, never, missed, by_past)
        before = np.where(here, seen[at], before)

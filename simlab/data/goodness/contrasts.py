"""What each test compares, as tables of (cohorts, rows, columns) for one occasion.

If the model holds, then within a cohort an animal's row says nothing about its column. The tests
of one state are those of Burnham et al. (1987) and Pradel (1993); those of several states are those
of U-CARE and R2ucare.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simlab.data.goodness.resightings import Occasion
from simlab.support.arrays import Array

TESTS = ("3.SR", "3.Sm", "2.CT", "2.CL")
PAST = "3.past"
"""One more where ages are known. It is the only test 3 there is if all were marked at birth."""
STATE_TESTS = ("3G.SR", "3G.Sm", "WBWA", "M.ITEC", "M.LTEC")
DIRECTIONAL = ("3.SR", "2.CT", "3G.SR")
"""Their tables are two by two, so that a departure has a sign."""
MIXTURES = ("M.ITEC", "M.LTEC")
"""Their tables have a row for each state among the missed, and then for each among the seen."""


class Contrast(NamedTuple):
    """One table of a test. `state` counts from 1, and is 0 where all states share the table."""

    test: str
    time: float
    table: Array
    state: int = 0
    part: int = 0


def of_one_state(occasion: Occasion) -> Iterator[Contrast]:
    time = occasion.time
    waits, never = occasion.again[:, ::-1, 0, :, 0], occasion.never[:, ::-1, 0]  # old, then new
    yield Contrast("3.SR", time, np.stack([waits.sum(axis=2), never], axis=2))
    yield Contrast("3.Sm", time, waits)
    if waits.shape[2] > 1:
        missed_or_seen = np.stack([occasion.missed[:, 0, :, 0], waits.sum(axis=1)], axis=1)
        at_once, later = missed_or_seen[..., 0], missed_or_seen[..., 1:]
        yield Contrast("2.CT", time, np.stack([at_once, later.sum(axis=2)], axis=2))
        yield Contrast("2.CL", time, later)


def of_the_past(occasion: Occasion) -> Contrast:
    """Among the old animals seen now: being seen last time, against whether and when seen next."""
    return Contrast(PAST, occasion.time, np.roll(occasion.by_past, 1, axis=2))


def of_several_states(occasion: Occasion) -> Iterator[Contrast]:
    time = occasion.time
    cohorts, _, states, waits, _ = occasion.again.shape
    for state in range(1, states + 1):
        again, never = occasion.again[:, :, state - 1], occasion.never[:, :, state - 1]
        whether = np.stack([again.sum(axis=(2, 3)), never], axis=2)
        yield Contrast("3G.SR", time, _new_and_old(whether)[:, ::-1], state)
        yield Contrast("WBWA", time, again[:, 1:].sum(axis=2), state)
        the_rest = [
            _new_and_old(again).reshape(cohorts, 2, -1),  # when and where they are seen next
            whether[:, 1:],  # the state before, against being seen again
            *np.moveaxis(again[:, 1:], 3, 0),  # the state before, against the wait, by next state
        ]
        for part, table in enumerate(the_rest):
            yield Contrast("3G.Sm", time, table, state, part)

    missed_then_seen = np.concatenate([occasion.missed, occasion.again.sum(axis=1)], axis=1)
    at_once, later = missed_then_seen[:, :, 0], missed_then_seen[:, :, 1:]
    if waits > 1:
        yield Contrast("M.ITEC", time, np.concatenate([at_once, later.sum(axis=2)], axis=2))
    if waits > 2:
        yield Contrast("M.LTEC", time, later.reshape(cohorts, 2 * states, -1))


def _new_and_old(by_state_before: Array) -> Array:
    return np.stack([by_state_before[:, 0], by_state_before[:, 1:].sum(axis=1)], axis=1)

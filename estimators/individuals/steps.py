"""Each animal's history as a path of steps, and the kinds of step that the paths have in common.

An animal marked on occasion 1, seen on 3 and never again, in a study of 5, takes the steps MISSED,
SEEN, UNMET, UNMET. Had it been reported dead on 4, they would be MISSED, SEEN, REPORTED.

Frailty and hidden classes are shared out at the youngest age in the data. An animal that was marked
older first takes steps in which it only SURVIVED, and its chance is divided by that of those steps.
The divisor is a second path, with a negative count.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimators.capture.records import Records
from estimators.capture.tally import CENSORED, VANISHED
from estimators.individuals.kernel import Paths
from simlab.support.arrays import Array

SURVIVED, UNMET, MISSED, SEEN, REPORTED = range(5)
"""What happens in a step. An UNMET animal is not seen, and may die without a report."""
_LEAST_WORK, _STEPS_A_CELL, _MOST_PIECES = 100_000, 10, 64
"""A piece must be worth handing to another thread, and worth its own copy of the shared table."""


@dataclass(frozen=True, eq=False)
class Kinds:
    """A value for each kind of step.

    Attributes:
        cell: Its cell; before marking, the cell of the marking.
        year: Before marking, how many years of life were lived since the youngest age.
        event, which: What happened; and the kind of sighting from 0, or the cause of death.
        just_seen: 1 if the animal was seen at its start, and detection asks.
    """

    cell: Array
    year: Array
    event: Array
    which: Array
    just_seen: Array


@dataclass(frozen=True, eq=False)
class Piece:
    """Some paths. Each row of their factors is for this `record`, `interval` and `kind` of step."""

    paths: Paths
    record: Array
    interval: Array
    kind: Array


class Steps:
    """
    Attributes:
        start_cell, start_event: For each way to start a path: the cell of the marking, and the
            kind of sighting from 1; 0 for a divisor.
    """

    def __init__(
        self,
        records: Records,
        origin: Array,
        years_before: Array,
        *,
        kinds: int,
        just_seen: bool,
        for_life: bool,
        cost: int,
    ) -> None:
        """`kinds` counts those of sighting that matter, and `cost` is a step's, 1 at its least."""
        data, last = records.data, records.data.occasions - 1
        self._records, self._origin, self._before = records, origin, years_before
        self._kinds, self._just_seen, self._for_life = kinds, just_seen, for_life
        self._shown = np.clip(data.sightings, 0, kinds)
        # A step's code is its place in this list of what can happen, doubled if it was just seen.
        self._menu = [(UNMET, 0), (MISSED, 0), *((SEEN, kind) for kind in range(kinds))]
        self._menu += [(REPORTED, cause) for cause in range(len(records.causes))]
        self._menu += [(SURVIVED, year) for year in range(years_before.max())]

        stop = np.where(records.fate == VANISHED, last, records.end + (records.fate != CENSORED))
        older = np.flatnonzero(years_before)
        record = np.append(np.arange(len(origin)), older)
        length = np.append(years_before + stop - data.first, years_before[older])
        count = np.append(data.count, -data.count[older])
        marked = origin + data.first
        entered = np.append(self._shown[np.arange(len(origin)), data.first], 0 * older)
        starts, start = np.unique(marked[record] * (kinds + 1) + entered, return_inverse=True)
        self.start_cell, self.start_event = np.divmod(starts, kinds + 1)

        order = np.argsort(-length.astype(np.int16), kind="stable")
        done = np.cumsum(length[order])
        cells = int(origin.max()) + last
        pieces = min(done[-1] // max(_LEAST_WORK // cost, _STEPS_A_CELL * cells), _MOST_PIECES)
        cuts = np.searchsorted(done, np.linspace(0, done[-1], max(pieces, 1) + 1)[1:-1])
        parts = [order[low:high] for low, high in pairwise(np.unique([0, *cuts, len(order)]))]
        codes = [self._codes(record[part], length[part]) for part in parts]
        used = np.zeros(cells * 2 * len(self._menu), bool)
        for code in codes:
            used[code] = True
        self.kinds, row = self._describe(np.flatnonzero(used)), np.cumsum(used, dtype=np.uint32) - 1
        self.pieces = [
            self._piece(row.take(code), record[part], length[part], count[part], start[part])
            for code, part in zip(codes, parts, strict=True)
        ]

    def _intervals(self, record: Array, length: Array) -> Array:
        """(steps, paths): each step's interval. Past a path's end, that of its last step."""
        step = np.arange(max(length[0], 1), dtype=np.int32)[:, None]
        begins = self._records.data.first[record] - self._before[record].astype(np.int32)
        return begins + np.minimum(step, np.maximum(length - 1, 0).astype(np.int32))

    def _codes(self, record: Array, length: Array) -> Array:
        """(steps, paths): a number for each step, the same for all of one kind."""
        records, t = self._records, self._intervals(record, length)
        first, end, fate = records.data.first[record], records.end[record], records.fate[record]
        interval = np.maximum(t, first)
        place = record * records.data.occasions + interval
        ending = np.where(fate < 0, 0, 2 + self._kinds + fate).astype(np.int32)
        happened = np.where(t < end, self._shown.take(place + 1) + np.int32(1), ending)
        if self._before.any():
            survived = len(self._menu) - self._before.max() + self._before[record] + t - first
            happened = np.where(t < first, survived, happened)
        code = 2 * ((self._origin[record] + interval) * len(self._menu) + happened)
        return code + (self._shown.take(place) > 0) if self._just_seen else code

    def _describe(self, codes: Array) -> Kinds:
        rest, just_seen = np.divmod(codes, 2)
        cell, happened = np.divmod(rest, len(self._menu))
        event, which = np.array(self._menu)[happened].T
        before = event == SURVIVED
        return Kinds(cell, which * before, event, which * ~before, just_seen)

    def _piece(
        self, kind: Array, record: Array, length: Array, count: Array, start: Array
    ) -> Piece:
        first = self._records.data.first[record]
        if self._for_life:
            own = np.tile(np.arange(len(record), dtype=np.uint32), (len(kind), 1))
            rows = record, first, kind[0]
        else:
            taken = np.arange(len(kind))[:, None] < length
            own = (np.maximum(np.cumsum(taken), 1) - 1).reshape(kind.shape).astype(np.uint32)
            interval = np.maximum(self._intervals(record, length), first)
            rows = np.broadcast_to(record, kind.shape)[taken], interval[taken], kind[taken]
        return Piece(Paths(kind, own, length.astype(np.int64), count, start), *rows)

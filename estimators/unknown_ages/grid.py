"""Cells for every age that an animal might have had, and its history as a path through them."""

from collections.abc import Collection, Mapping
from math import prod

import numpy as np

from estimators.capture.model import UNSURVEYED
from estimators.capture.strata import Layout
from estimators.capture.tally import CENSORED
from estimators.language.cells import FROM_AGE, YEARS, Cells
from estimators.language.options import RecoveryOptions
from estimators.unknown_ages import kernel
from estimators.unknown_ages.kernel import AGED, COUNTED, MISSED, ROOT, SEEN, UNAGED, Tree
from estimators.unknown_ages.lifelines import OPEN, Lifelines
from simlab.data.capture import NOT_SURVEYED
from simlab.support.arrays import Array, distinct_rows
from simlab.support.errors import Declined

_MOST_CELLS = 10_000_000
_STRIDE = 7919
_FROM_MARKING = {"since_marking", "first"}


class Grid(Layout):
    """Strata by occasions by ages. A table leaves out the first two unless its formulas need them.

    Covariates that are each animal's `own` only multiply its hazards, and split no table.

    Before the first occasion and after the last, mortality is as in the nearest interval.

    Attributes:
        intervals: The cells of mortality and recovery, described at their start: `shared` of
            them, and then with `own` covariates one for each stratum, a copy of its `like`.
        table: For each stratum, its table of those shared cells.
        occasions: The cells of detection.
        births: The same cells, described at the birth of their cohort: for marking.
        surveyed, born_surveyed: Whether anyone looked for such an animal then, and at its birth.
        age_steps: The age of each of those cells, in steps along the grid.
        start: Each animal's age at step 0.
        low, high: The steps at which it may have been marked.
    """

    def __init__(
        self,
        lines: Lifelines,
        options: RecoveryOptions,
        *,
        min_age: float,
        max_age: float,
        conditional: bool,
        own: Collection[str] = (),
        spare_ages: int = 0,
    ) -> None:
        self.learn(records := lines.records, options)
        data, step, unknown = records.data, lines.step, lines.unknown
        self.lines, self.conditional, self.min_age, self.own = lines, conditional, min_age, own
        first_interval = options.first_interval or data.first_interval or step
        early = step - first_interval  # the grid's ages are those on the occasions
        by_marking = bool(early or options.variables & _FROM_MARKING)
        if by_marking and (unknown.any() or not conditional):
            raise Declined(
                "A short first interval, and the variables first and since_marking, need every "
                'age known and entry = "first-capture". Take them out, or use cause-specific-hmm.'
            )
        least, most = lines.least_age - early, np.minimum(lines.most_age, max_age) - early
        base = least.min() if conditional and not unknown.any() else min_age
        steps = ((least - base) / step).round(6)
        self.low = (np.floor(steps) * (not by_marking) if conditional else steps.round()).astype(
            int
        )
        self.high = np.where(unknown, np.floor((most - base) / step + 1e-6), self.low).astype(int)
        self.start = (
            (least - step * self.low).round(9) if conditional else np.full(len(least), base)
        )
        entry_ages = self.high.max() if conditional else int((max_age - base) / step + 1e-6)
        self.entry_ages = int(max(entry_ages, self.high.max())) + 1

        self.final = np.where(lines.dead_by < OPEN, lines.dead_by - 1, records.end)
        self.horizon = int(max(data.occasions, self.final.max() + 1))
        self.ages = self.entry_ages + self.horizon + spare_ages
        gaps = data.sightings == NOT_SURVEYED
        keys = [self.start, *self.covariates.values(), *np.packbits(gaps, axis=1).T]
        example, self.stratum = distinct_rows(keys, len(least))
        self._example, self._early, self._gaps = example, early, gaps[example]

        def used(*keys: str) -> set[str]:
            statements = options.statements().items()
            return {v for key, s in statements if key.startswith(keys) for v in s.variables}

        names = used("mortality", "recovery") - {*own}
        starts, g, t, a = self._table(names, [], timed=False)
        self.intervals = self._describe(g, np.minimum(t, data.occasions - 2), a)
        self.intervals |= {FROM_AGE: self.intervals["age"], YEARS: step - early * (a == 0)}
        self.fate_at, self.shared = starts[0], len(g)
        self.cells_a_table = int(self.fate_at[-1]) + self.ages
        self.table = starts[:, 0] // self.cells_a_table
        # Spread over the table, these teach the formulas every value without favouring any age.
        self.like = starts[:, 0] + np.arange(len(example)) * _STRIDE % self.cells_a_table
        if own:
            values = {name: self.covariates[name][example] for name in own}
            self.intervals += self.intervals.take(self.like) | values

        names, timed = used("detection", "marking"), gaps.any() or (min_age and not conditional)
        self.chance_at, g, t, a = self._table(names, [*self._gaps.T], timed=bool(timed))
        t = np.minimum(t, data.occasions - 1)
        self.occasions = self._describe(g, t, a) | {"first": 1.0 * (a == 1)}
        self.age_steps, self.surveyed = a, ~self._gaps[g, t]
        if conditional and t.any():
            self.surveyed &= t > 0
        born = np.where(t.any(), t - a - round(min_age / step), 0) if min_age else t
        self.born_surveyed = (born >= 0) & ~self._gaps[g, born.clip(0)]
        self.births = self._describe(g, born.clip(0), 0 * a)

        self.cover(lines.least_age.min() if by_marking else base, lines.reached)

    @property
    def sighting_cells(self) -> Cells:
        """At the grid's first age an animal can be marked, but is seen only past a `min_age`."""
        newborn = (self.age_steps == 0) & (self.conditional or not self.min_age)
        return self.occasions | {UNSURVEYED: ~self.surveyed | newborn}

    @property
    def birth_cells(self) -> Cells:
        older = (self.age_steps > 0) & (not self.min_age)
        return self.births | {UNSURVEYED: ~self.born_surveyed | older}

    def _table(
        self, names: set[str], keys: list[Array], *, timed: bool
    ) -> tuple[Array, Array, Array, Array]:
        """Where each stratum and occasion starts; and each cell's stratum, occasion and age.

        Strata share a table unless they differ in these `keys`, or in what these `names` stand for.
        """
        columns = [self.start, *(v for name, v in self.covariates.items() if name in names)]
        keys = [*keys, *(column[self._example] for column in columns)]
        strata, table = distinct_rows(keys, len(self._example))
        timed = timed or bool(names & {"cohort", *self.calendar})
        shape = (len(strata), self.horizon if timed else 1, self.ages)
        if prod(shape) > _MOST_CELLS:
            raise Declined(
                f"The model has {prod(shape):,} cells; the most is {_MOST_CELLS:,}. Lower max_age, "
                "or let measured covariates act only on the level of mortality."
            )
        starts = self.ages * np.arange(shape[0] * shape[1]).reshape(shape[:2])[table]
        g, t, a = np.indices(shape).reshape(3, -1)
        return np.broadcast_to(starts, (len(table), self.horizon)).copy(), strata[g], t, a

    def _describe(self, g: Array, t: Array, a: Array) -> Cells:
        row = self._example[g]
        since = (self.lines.step * a - self._early * (a > 0)).round(9)
        age = (self.start[row] + self._early + since).round(9)
        columns = {name: values[row] for name, values in self.covariates.items()}
        columns |= {name: values[t] for name, values in self.calendar.items()}
        cohort = columns["year"] - self.start[row] - self._early - self.lines.step * a
        clocks = {"age": age, "cohort": cohort.round(9), "since_marking": since}
        return Cells(columns | clocks | {"first": 1.0 * (a == 0)}, len(g))

    def tree(self, alike: Array | None) -> tuple[Tree, Array]:
        """The histories as a tree, and each animal's pattern.

        `alike` gives, for each cell of `occasions`, one with the same detection. Sightings whose
        cell does not depend on an unknown age are then tallied, and patterns are far fewer.
        """
        records = self.lines.records
        data, first = records.data, records.data.first
        seen = np.pad(data.sightings > 0, ((0, 0), (0, self.horizon - data.occasions)))
        own, tally = np.ones(len(first), bool), np.empty((0, 3))
        if alike is not None:
            by_age = alike.reshape(-1, self.ages)[:, 1:]
            own = (self.high > self.low) & (by_age != by_age[:, :1]).any()
            tally = self._tally(alike, seen, ~own)
        ending = np.select(
            [records.fate >= 0, records.fate == CENSORED, self.lines.dead_by < OPEN],
            [kernel.REPORTED + records.fate, kernel.LEFT, kernel.UNREPORTED],
            kernel.VANISHED,
        )
        columns = {
            "stratum": self.stratum,
            "first": first,
            "low": self.low,
            "size": self.high - self.low + 1,
            "entry": np.where(self.lines.from_youth, AGED, UNAGED),
            "end": records.end,
            "final": self.final,
            "ending": ending,
            "own": own,
        }
        keys = [*columns.values(), *(np.packbits(seen, axis=1) * own[:, None]).T]
        example, pattern = distinct_rows(keys, len(first))
        order = np.argsort(self.stratum[example], kind="stable")
        example, pattern = example[order], np.argsort(order)[pattern]
        kinds = {name: values[example].astype(np.int64) for name, values in columns.items()}
        bounds, nodes, patterns, leaves = _grow(kinds, seen[example], data.occasions)
        sizes = data.occasions, self.entry_ages, self.ages, int((nodes[:, 3] + nodes[:, 4]).max())
        count = np.bincount(pattern, data.count)
        places = self.table, self.fate_at, self.chance_at, self._reach(ending == kernel.VANISHED)
        parts = bounds, nodes, patterns, leaves, count, tally
        return Tree(*places, *parts, *sizes, self.conditional), pattern

    def _reach(self, vanished: Array) -> Array:
        records, stratum = self.lines.records, self.stratum
        first, occasions = records.data.first, records.data.occasions
        watched = 0 if self.conditional else occasions
        reach = np.tile([occasions, OPEN, -OPEN, watched], (len(self._example), 1))
        np.minimum.at(reach[:, 0], stratum[vanished], records.end[vanished])
        np.minimum.at(reach[:, 1], stratum[vanished], (self.low - first)[vanished])
        np.maximum.at(reach[:, 2], stratum[vanished], (self.high - first)[vanished])
        np.maximum.at(reach[:, 3], stratum, (first + 1) * (self.high > self.low))
        return reach

    def _tally(self, alike: Array, seen: Array, chosen: Array) -> Array:
        records = self.lines.records
        first, counts = records.data.first, np.zeros((2, len(alike)))
        for t in range(1, records.data.occasions):
            rows = np.flatnonzero(chosen & (first < t) & (t <= records.end))
            cells = alike[self.chance_at[self.stratum[rows], t] + self.low[rows] + t - first[rows]]
            np.add.at(counts, (1 - seen[rows, t], cells), records.data.count[rows])
        cells = np.flatnonzero(counts.any(axis=0))
        return np.column_stack([cells, *counts[:, cells]])


def _grow(kinds: Mapping[str, Array], seen: Array, occasions: int) -> tuple[Array, ...]:
    """The tree's bounds, nodes, patterns and leaves, from patterns sorted by stratum."""
    stratum, first, low, size, entry, end, final, ending, own = kinds.values()
    example, root = distinct_rows([stratum, first, low, size, entry], len(first))
    path = np.zeros(seen.shape, np.int64)
    path[np.arange(len(first)), first] = root
    layers = [(example, np.full(len(example), ROOT), first[example], entry[example])]
    total = len(example)
    for t in range(1, seen.shape[1]):
        going = np.flatnonzero((first < t) & (t <= final))
        stated = (t < occasions) & ((own[going] > 0) | (t > end[going]))
        event = np.where(stated, np.where(seen[going, t], SEEN, MISSED), COUNTED)
        keys, new, which = np.unique(3 * path[going, t - 1] + event, True, True)
        path[going, t] = total + which
        layers.append((going[new], keys // 3, np.full(len(keys), t), keys % 3))
        total += len(keys)
    of, parent, time, event = map(np.concatenate, zip(*layers, strict=True))

    order = np.argsort(stratum[of], kind="stable")
    renumbered, of, time = np.argsort(order), of[order], time[order]
    parent = np.where(parent == ROOT, ROOT, renumbered[parent])[order]
    strata = np.arange(stratum[-1] + 2)
    bounds = np.column_stack([np.searchsorted(by, strata) for by in (stratum[of], stratum)])
    place = size[of].cumsum() - size[of]
    place -= place[bounds[stratum[of], 0]]
    nodes = np.column_stack(
        [parent, time, low[of] + time - first[of], size[of], place, event[order]]
    )

    starts = np.append(0, (final - end + 1).cumsum())
    of = np.repeat(np.arange(len(first)), final - end + 1)
    time = end[of] + np.arange(len(of)) - starts[of]
    unwatched = (ending[of] == kernel.UNREPORTED) & (time >= occasions - 1)
    endings = np.where(unwatched, kernel.DIED, ending[of])
    leaves = np.column_stack([renumbered[path[of, time]], endings])
    patterns = np.column_stack([np.append(renumbered[root], 0), starts])
    return tuple(np.ascontiguousarray(part, np.int64) for part in (bounds, nodes, patterns, leaves))

"""A model's matrices, and their way from what it states to what the kernel reads.

Each entry is a quantity of the model's sheet, so one matrix stands for those of all the cells. Two
sites, with `out` the chance of moving from the first and `back` that of moving from the second:

    initial    = [[[1, 0], [0, 1]]]                    marked where it is first seen
    transition = [[1 - out, out], [back, 1 - back]]
    detection  = [[p_first, p_second]]
    kinds      = [[1, 0], [0, 1]]                      a sighting names the site without error
"""

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from estimators.many_states.kernel import Columns
from estimators.many_states.sheet import Program, Sheet, Value, zeros
from simlab.support.arrays import Array


@dataclass(frozen=True)
class LiveStates:
    """What a model says of live animals. In an interval they survive, move, and may be seen.

    Attributes:
        initial: (survival classes or 1, states, kinds). The chance of being marked in each state
            with that kind of first sighting.
        transition: (states, states). The chance that a survivor moves from one to the other.
        detection: (1 or 2, states). The chance of being seen; the second row is for animals that
            were seen on the occasion before.
        kinds: (states, kinds). The chance that a sighting is of each kind.
        dies_as: (states). Whose mortality and recovery each has, where these differ by state.
    """

    initial: Array
    transition: Array
    detection: Array
    kinds: Array
    dies_as: Array


@dataclass(frozen=True)
class Fates:
    """What becomes of the animals of each state and type within an interval."""

    types: Array  # (states, types): the mix of types at marking
    survival: Array  # (states, types): alive, and still marked
    lost: Array  # (states, types): dead or unmarked, and not reported
    reported: Array  # (causes, states, types)

    def take(self, states: Array) -> "Fates":
        return Fates(*(part[..., states, :] for part in vars(self).values()))


@dataclass(frozen=True)
class Matrices:
    """The whole hidden Markov chain. Event 0 is "not seen", and event k a sighting of kind k."""

    entry: Array  # (types, states, events)
    transition: Array  # (states, states)
    emission: Array  # (states, events)
    fates: Fates
    live_state: Array  # (states): which of the model's own live states each stands for

    @classmethod
    def of(cls, live: LiveStates, fates: Fates) -> "Matrices":
        """`fates` has a row for each of the live states."""
        types, states = fates.types.shape[1], len(live.transition)
        initial = np.repeat(live.initial, types // len(live.initial), axis=0)
        entry = np.concatenate([zeros(types, states, 1), initial], axis=2)
        if len(live.detection) == 1:
            seen = live.detection[0, :, None]
            emission = np.hstack([1 - seen, seen * live.kinds])
            return cls(entry, live.transition, emission, fates, np.arange(states))

        # Detection depends on the last occasion, so the chain must remember it. Each state is
        # there twice, as missed and as seen, and being seen becomes part of the move.
        can_be_seen = (live.detection != 0).any(axis=0) | (initial != 0).any(axis=(0, 2))
        state = np.append(np.arange(states), np.flatnonzero(can_be_seen))
        is_seen = np.arange(len(state)) >= states
        detection = live.detection[np.ix_(is_seen.astype(int), state)]
        transition = live.transition[np.ix_(state, state)]
        transition = transition * np.where(is_seen, detection, 1 - detection)
        emission = zeros(len(state), entry.shape[2])
        emission[~is_seen, 0], emission[is_seen, 1:] = 1, live.kinds[can_be_seen]
        entry = np.where(is_seen[:, None], entry[:, state], 0)
        return cls(entry, transition, emission, fates.take(state), state)

    def spelt_out(self) -> "Matrices":
        """The same chain with one type: its states are the pairs of a state and a type."""
        fates, (types, _, events) = self.fates, self.entry.shape
        entry = fates.types[..., None] * self.entry.transpose(1, 0, 2)
        flat = (part.reshape(*part.shape[:-2], fates.lost.size, 1) for part in vars(fates).values())
        return Matrices(
            entry=entry.reshape(1, -1, events),
            transition=np.kron(self.transition, np.eye(types, dtype=int).astype(object)),
            emission=np.repeat(self.emission, types, axis=0),
            fates=replace(Fates(*flat), types=np.ones((fates.lost.size, 1), object)),
            live_state=np.repeat(self.live_state, types),
        )

    def for_kernel(self, sheet: Sheet) -> tuple[Program, Columns, Array]:
        """What makes the kernel's table, where things stand in it, and the events that settle."""
        if not self._keeps_types_apart:
            return self._with_survival_in_the_moves().for_kernel(sheet)
        entry, fates = self.entry[0], self.fates
        flows = [self.transition * shows for shows in self.emission.T]  # an event each
        arrives = np.array([(flow != 0).any(axis=0) for flow in flows])  # (events, states)
        settles = (arrives.sum(axis=1) == 1) & (np.arange(len(flows)) > 0)
        may_be_just_seen = arrives[1:].any(axis=0) | (entry != 0).any(axis=1)
        ways = [  # the tree's four situations in order, with a way for each event
            *(_steps(by_state[None]) for by_state in entry.T),
            *(_steps(np.where(there, 1, 0)[None]) for there in arrives),
            *(_steps(flow, may_be_just_seen) for flow in flows),
            *(_steps(flow, arrives[0]) for flow in flows),
        ]
        steps, unseen = [step for way in ways for step in way], _steps(flows[0])
        others = (fates.types[0], fates.survival[0], fates.lost, fates.reported)
        program = sheet.program([chance for *_, chance in steps + unseen], *others)

        def located(steps: list[tuple[int, int, Value]]) -> Array:
            table = np.array(steps, object).reshape(-1, 3)
            table[:, 2] = program.columns(table[:, 2])
            return table.astype(np.uint32)

        starts = np.array(list(accumulate(map(len, ways), initial=0)), np.uint32)
        columns = Columns(located(steps), starts, located(unseen), *map(program.columns, others))
        return program, columns, settles

    @property
    def _keeps_types_apart(self) -> bool:
        """Whether a live animal's state and its type say nothing of each other."""
        parts = (self.entry, self.fates.types, self.fates.survival)
        return all((part == part[:1]).all() for part in parts)

    def _with_survival_in_the_moves(self) -> "Matrices":
        flat = self.spelt_out()
        fates = replace(flat.fates, survival=flat.fates.types)
        return replace(flat, transition=flat.fates.survival * flat.transition, fates=fates)


def _steps(flow: Array, sources: Array | None = None) -> list[tuple[int, int, Value]]:
    """The entries of a matrix that are not zero, in the rows of `sources`: from, to and chance."""
    possible = flow != 0 if sources is None else (flow != 0) & sources[:, None]
    return [(start, to, flow[start, to]) for start, to in np.argwhere(possible).tolist()]

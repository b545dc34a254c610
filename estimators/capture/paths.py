"""One history at a time, in plain NumPy: its probability, its animal's states, and new draws.

Nothing here runs inside a search. It serves every model, a single live state included.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimators.capture.chain import Chain
from estimators.capture.records import Records
from estimators.capture.tally import CENSORED, VANISHED
from simlab.support.arrays import Array, distinct_rows

_BATCH = 2000


class Lives(NamedTuple):
    """Some records, as a chain reads them."""

    shown: Array  # (records, occasions): the event of each occasion
    first: Array
    end: Array
    fate: Array
    origin: Array

    @classmethod
    def of(cls, records: Records, origin: Array, *, kinds: bool = True) -> "Lives":
        """Without `kinds`, all sightings are alike."""
        shown = np.clip(records.data.sightings, 0, None if kinds else 1)
        return cls(shown, records.data.first, records.end, records.fate, origin)

    def distinct(self) -> tuple[Array, Array]:
        """A record with each history, and the history of each record."""
        text = np.ascontiguousarray(self.shown + 1).view(f"S{self.shown.shape[1]}")[:, 0]
        return distinct_rows([self.origin, text, self.end, self.fate], len(text))

    def batches(self, rows: Array) -> Iterator["Lives"]:
        for some in np.split(rows, range(_BATCH, len(rows), _BATCH)):
            yield Lives(*(column[some] for column in self))


def backward(chain: Chain, edges: Array, lives: Lives) -> tuple[Array, Array]:
    """Each record's log-probability, and (records, states): its posterior at marking."""
    *_, (beta, log_scale) = _futures(chain, edges, lives)
    joint = beta * _entry(chain, lives)
    total = joint.sum(axis=1)
    with np.errstate(divide="ignore"):
        return log_scale + np.log(total), joint / np.maximum(total, 1e-300)[:, None]


def smooth(chain: Chain, edges: Array, lives: Lives) -> Array:
    """(records, occasions, states): the chance of being alive in each, given the whole history.

    It is 0 before marking, and after a reported death or a removal.
    """
    shown, first, end, fate, origin = lives
    futures = [beta.copy() for beta, _ in _futures(chain, edges, lives)][::-1]
    alpha = _entry(chain, lives)
    chances = np.zeros((*shown.shape, alpha.shape[1]))
    for t, beta in enumerate(futures):
        followed = (first <= t) & ((t <= end) | (fate == VANISHED))
        on = np.flatnonzero(followed & (first < t))
        cell = origin[on] + t - 1
        alpha[on] = chain.live_on(edges, cell, alpha[on]) * chain.events[cell, :, shown[on, t]]
        alive = followed & (t <= end)  # for certain, which sets the scale from here on
        alpha[alive] /= (alpha * beta)[alive].sum(axis=1, keepdims=True) + 1e-300
        chances[followed, t] = (alpha * beta)[followed]
    return chances


def first_impossible(chain: Chain, edges: Array, lives: Lives) -> int:
    """The first record whose history has no chance at all."""
    rows = np.arange(len(lives.first))
    for start, batch in zip(rows[::_BATCH], lives.batches(rows), strict=True):
        impossible = np.isneginf(backward(chain, edges, batch)[0])
        if impossible.any():
            return int(start + impossible.argmax())
    raise AssertionError("every history is possible")


def _entry(chain: Chain, lives: Lives) -> Array:
    first_event = lives.shown[np.arange(len(lives.first)), lives.first]
    return chain.entry[lives.origin + lives.first, :, first_event]


def _futures(chain: Chain, edges: Array, lives: Lives) -> Iterator[tuple[Array, Array]]:
    """From the last occasion back: β (records, states), the chance of the rest of each history.

    With it comes the log of what β has been divided by. Both are changed in place at each step.
    """
    shown, first, end, fate, origin = lives
    beta, log_scale = np.ones((len(first), chain.survival.shape[1])), np.zeros(len(first))
    yield beta, log_scale
    for t in range(shown.shape[1] - 2, -1, -1):
        on = np.flatnonzero((first <= t) & ((t < end) | (fate == VANISHED)))
        cell, met_later = origin[on] + t, t < end[on]
        earlier = chain.look_ahead(edges, cell, beta[on] * chain.events[cell, :, shown[on, t + 1]])
        earlier += chain.lost[cell] * ~met_later[:, None]
        # Only before the last meeting is β a pure product, which can be scaled.
        scale = np.where(met_later, np.maximum(earlier.max(axis=1, initial=0), 1e-300), 1)
        beta[on] = earlier / scale[:, None]
        log_scale[on] += np.log(scale)
        dead = np.flatnonzero((end == t) & (fate >= 0))
        beta[dead] = chain.reported[origin[dead] + t, fate[dead]]
        yield beta, log_scale


def draw(
    chain: Chain,
    edges: Array,
    first: Array,
    origin: Array,
    censoring: Array,
    random: np.random.Generator,
    first_kind: Array | None = None,
) -> tuple[Array, Array, Array]:
    """Sightings, `end` and `fate` of animals marked on `first`, living by the chain.

    `censoring` is (occasions, 2): the chance that a live animal is taken out, unseen or seen.
    The kind of each first sighting is drawn too, unless `first_kind` gives it.
    """
    animals, events = len(first), chain.entry.shape[2]

    def pick(chances: Array) -> Array:
        total = chances.cumsum(axis=1)
        return (total < random.random((len(total), 1)) * total[:, -1:]).sum(axis=1)

    entry = chain.entry[origin + first]
    if first_kind is not None:
        entry = entry * (np.arange(events) == first_kind[:, None, None])
    state, shown = np.divmod(pick(entry.reshape(animals, -1)), events)
    sightings = np.zeros((animals, len(censoring)), np.int8)
    sightings[np.arange(animals), first] = shown
    end, fate, followed = first.copy(), np.full(animals, VANISHED), np.ones(animals, bool)
    for t in range(len(censoring) - 1):
        here = np.flatnonzero(followed & (first <= t))
        taken = random.random(len(here)) < censoring[t, np.minimum(sightings[here, t], 1)]
        cell, its = origin[here] + t, state[here]
        ends = [chain.reported[cell, :, its], chain.lost[cell, its], chain.survival[cell, its]]
        outcome = np.where(taken, CENSORED, pick(np.column_stack(ends)))
        told = outcome < chain.reported.shape[1]
        end[here[told]], fate[here[told]] = t, outcome[told]
        followed[here] = outcome > chain.reported.shape[1]
        here, cell = here[followed[here]], cell[followed[here]]
        state[here] = edges[pick(chain.moves[cell] * (edges[:, 0] == state[here, None])), 1]
        sightings[here, t + 1] = pick(chain.events[cell, state[here]])
        end[here[sightings[here, t + 1] > 0]] = t + 1
    return sightings, end, fate

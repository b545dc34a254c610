"""One history at a time, in plain NumPy: its probability, its animal's classes, and new draws.

Nothing here runs inside a search. It serves every model, a single live state included.
"""

import numpy as np

from estimators.capture.chain import Chain
from estimators.capture.tally import CENSORED, VANISHED
from simlab.support.arrays import Array


def backward(
    chain: Chain,
    edges: Array,
    sightings: Array,
    first: Array,
    end: Array,
    fate: Array,
    origin: Array,
) -> tuple[Array, Array]:
    """Each record's log-probability, and (records, states, types): its posterior at marking."""
    records, occasions = sightings.shape
    beta = np.ones((records, *chain.entry.shape[1:2], chain.survival.shape[1]))
    log_chance = np.zeros(records)
    for t in range(occasions - 2, -1, -1):
        active = np.flatnonzero((first <= t) & ((t < end) | (fate == VANISHED)))
        cell = origin[active] + t
        shown = chain.events[cell, :, np.maximum(sightings[active, t + 1], 0)]
        arriving, leaving = beta[active] * shown[..., None], np.zeros_like(beta[active])
        for edge, (state, to) in enumerate(edges):
            leaving[:, state] += chain.moves[cell, edge, None] * arriving[:, to]
        leaving *= chain.survival[cell, None]
        leaving += (chain.lost[cell] * (t >= end[active, None]))[:, None]
        # Only before the last sighting is beta a pure product, which can be scaled.
        scale = np.where(
            t < end[active], np.maximum(leaving.max(axis=(1, 2), initial=0), 1e-300), 1
        )
        beta[active] = leaving / scale[:, None, None]
        log_chance[active] += np.log(scale)
        dead = np.flatnonzero((end == t) & (fate >= 0))
        beta[dead] = chain.reported[origin[dead] + t, fate[dead]][:, None]
    cell = origin + first
    entry = chain.entry[cell, :, sightings[np.arange(records), first]]
    beta *= entry[..., None] * chain.types[cell, None]
    total = np.maximum(beta.sum(axis=(1, 2)), 1e-300)
    return log_chance + np.log(total), beta / total[:, None, None]


def draw(
    chain: Chain,
    edges: Array,
    first: Array,
    origin: Array,
    censoring: Array,
    random: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Sightings, `end` and `fate` of animals marked on `first`, living by the chain.

    `censoring` is (occasions, 2): the chance that a live animal is taken out, unseen or seen.
    """
    animals, events = len(first), chain.entry.shape[2]

    def pick(chances: Array) -> Array:
        total = chances.cumsum(axis=1)
        return (total < random.random((len(total), 1)) * total[:, -1:]).sum(axis=1)

    kind = pick(chain.types[origin + first])
    state, shown = np.divmod(pick(chain.entry[origin + first].reshape(animals, -1)), events)
    sightings = np.zeros((animals, len(censoring)), np.int8)
    sightings[np.arange(animals), first] = shown
    end, fate, followed = first.copy(), np.full(animals, VANISHED), np.ones(animals, bool)
    for t in range(len(censoring) - 1):
        here = np.flatnonzero(followed & (first <= t))
        taken = random.random(len(here)) < censoring[t, np.minimum(sightings[here, t], 1)]
        cell, its = origin[here] + t, kind[here]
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

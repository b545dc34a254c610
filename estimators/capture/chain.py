"""The form in which any capture model can be written: a hidden Markov chain."""

from typing import NamedTuple

import numpy as np

from simlab.support.arrays import Array


class Chain(NamedTuple):
    """The probabilities of each cell. In an interval an animal survives, moves, and may be seen.

    A state is all that sets a live animal's chances: where it is, and its class or frailty too.
    The model's `edges` (edges, 2) name the states between which it can move.
    """

    entry: Array  # (cells, states, events): its state if marked now, and that first sighting's kind
    survival: Array  # (cells, states): alive at the end, and still marked
    lost: Array  # (cells, states): dead or unmarked, and not reported
    reported: Array  # (cells, causes, states)
    moves: Array  # (cells, edges)
    events: Array  # (cells, states, events) at the end of the cell; event 0 is "not seen"

    def live_on(self, edges: Array, cell: Array, states: Array) -> Array:
        """From (animals, states) at the start of each one's cell, to the survivors at its end."""
        flows = (states * self.survival[cell])[:, edges[:, 0]] * self.moves[cell]
        return flows @ np.eye(states.shape[1])[edges[:, 1]]

    def look_ahead(self, edges: Array, cell: Array, later: Array) -> Array:
        """The other way: from the chance of a future by state at the end, to that at the start."""
        flows = later[:, edges[:, 1]] * self.moves[cell]
        return self.survival[cell] * (flows @ np.eye(later.shape[1])[edges[:, 0]])

"""The form in which any capture model can be written: a hidden Markov chain."""

from typing import NamedTuple

from simlab.support.arrays import Array


class Chain(NamedTuple):
    """The probabilities of each cell. In an interval an animal survives, moves, and may be seen."""

    types: Array  # (cells, types) of an animal marked at the start of the cell
    entry: Array  # (cells, states, events): its state, and the kind of that first sighting
    survival: Array  # (cells, types)
    lost: Array  # (cells, types): dead and not reported
    reported: Array  # (cells, causes, types)
    moves: Array  # (cells, edges)
    events: Array  # (cells, states, events) at the end of the cell; event 0 is "not seen"

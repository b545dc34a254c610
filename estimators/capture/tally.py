"""What became of the animals in each cell, counted once for every model."""

from simlab.support.arrays import Array
from simlab.support.jit import kernel

VANISHED, CENSORED = -2, -1
"""Fates other than a reported death: released and never met again, or no longer followed."""
SEEN, MISSED, LOST, RECOVERED = range(4)
"""The columns of a tally. There is a `RECOVERED` column for each cause."""
TINY = 1e-100
"""Added to chances, so that a search that strays into the impossible can find its way back."""


@kernel
def tally(
    sightings: Array,
    count: Array,
    first: Array,
    end: Array,
    fate: Array,
    origin: Array,
    counts: Array,
) -> None:
    """Add each record to `counts` (cells, 3 + causes). Its interval t is cell `origin + t`."""
    for i in range(len(count)):
        for t in range(first[i], end[i]):
            counts[origin[i] + t, SEEN if sightings[i, t + 1] > 0 else MISSED] += count[i]
        if end[i] < sightings.shape[1] - 1 and fate[i] != CENSORED:
            column = LOST if fate[i] == VANISHED else RECOVERED + fate[i]
            counts[origin[i] + end[i], column] += count[i]


@kernel
def tally_just_seen(
    sightings: Array, count: Array, first: Array, end: Array, origin: Array, counts: Array
) -> None:
    """Add to `counts` (cells, 2) the seen and the missed that were seen at the cell's start."""
    for i in range(len(count)):
        for t in range(first[i], end[i]):
            if sightings[i, t] > 0:
                counts[origin[i] + t, SEEN if sightings[i, t + 1] > 0 else MISSED] += count[i]

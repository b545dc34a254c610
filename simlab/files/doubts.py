"""Results that no field study gives, and that therefore point to a misreading."""

from collections.abc import Sequence

import numpy as np

from simlab.data.capture import NOT_SURVEYED
from simlab.files.request import Request
from simlab.files.rows import Records, span
from simlab.support.arrays import Array
from simlab.support.errors import some

_FEWEST = 3  # fewer animals, or fewer different histories, show nothing
_DECADES = 20  # years with no record, between some that have them
_RELEASED_AGAIN = 10  # so many, or
_EXPECTED_THIRD_SIGHTINGS = 3  # so many expected, and none at all is a chance of under 1 in 20


def nobody_seen_twice(records: Records) -> bool:
    """Whether no animal was met again, alive or dead."""
    enough = records.count.sum() >= _FEWEST
    return bool(enough and not _resighted(records.rows["sightings"]) and not records.dead.any())


def doubt_resightings(records: Records, request: Request) -> None:
    """Stop where nobody is seen twice, or nobody three times, unless --coding vouches for it."""
    if request.options.coding is not None or records.dead.any():
        return
    if nobody_seen_twice(records):
        problem = "no animal is seen on two occasions. Are the resightings in another file?"
        request.doubt("no-resightings", problem, "If that is so, give both. If there were none")
    sightings, count = records.rows["sightings"], records.count
    times_seen = np.count_nonzero(sightings > 0, axis=1)
    if times_seen.max(initial=0) != 2:
        return
    first, last = span(sightings > 0)
    final = span((sightings != NOT_SURVEYED).any(axis=0)[None])[1][0]
    twice = times_seen == 2
    released = twice & (last < final)
    if len(np.unique(first[released] * sightings.shape[1] + last[released])) < _FEWEST:
        return
    again = count[released].sum()
    share = count[twice].sum() / count[first < final].sum()
    if again >= _RELEASED_AGAIN or again * share >= _EXPECTED_THIRD_SIGHTINGS:
        raise request.ask(
            "coding",
            f"{count[twice].sum():,.0f} animals are met twice, and none three times, as if the "
            "second time they were dead. If they were, say --coding recoveries. If they were "
            "alive, say --coding single.",
            choices=["recoveries", "single"],
        )


def note_empty_occasions(records: Records, request: Request) -> None:
    """Point out surveys that found nobody, since a year without field work looks just the same."""
    sightings = records.rows["sightings"]
    found, looked = (sightings > 0).any(axis=0), (sightings == 0).any(axis=0)
    empty = np.flatnonzero(looked & ~found & np.logical_or.accumulate(found))
    if len(empty) and "follow_up" not in records.rows and _resighted(sightings):
        request.note(
            f"Nobody was seen on occasion {some(empty + 1)}, counting from 1. That is read as a "
            "survey that missed them all. If nobody looked, put dots there in the file."
        )


def _resighted(sightings: Array) -> bool:
    first, last = span(sightings > 0)
    return bool((last > first).any())


def doubt_years(years: Array, request: Request, lines: Array | Sequence[int] = ()) -> None:
    """Stop where some years lie decades from the rest, as a slip of the pen puts them."""
    distinct = np.unique(years)
    if len(distinct) < 2 or np.diff(distinct).max() < _DECADES:
        return
    early = years <= distinct[np.diff(distinct).argmax()]
    apart = early if early.sum() < len(years) / 2 else ~early
    rest = years[~apart]
    request.doubt(
        "distant-years",
        f"{some(f'{year:.0f}' for year in np.unique(years[apart]))} lies decades from the other "
        f"years, {rest.min():.0f} to {rest.max():.0f}.",
        "Correct it; or, if it is right",
        lines[int(apart.argmax())] if len(lines) else None,
    )

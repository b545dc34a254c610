"""From capture data to the codes that other programs read."""

import numpy as np

from simlab.data.capture import NEVER, CaptureData
from simlab.files.histories.decoding import fits_pairs
from simlab.files.histories.symbols import CHARACTERS, DOT, ONE, ZERO
from simlab.files.request import argument
from simlab.support.arrays import Array
from simlab.support.errors import InputError


def encode(data: CaptureData) -> tuple[Array, str]:
    """One character an occasion, as a table of bytes, and the options that read them back."""
    kinds, causes = len(data.kinds), len(data.causes)
    if kinds + causes >= len(CHARACTERS):
        raise InputError(f"{causes} causes of death are too many for one-character codes.")
    symbols, states = _live(data)
    dead = np.flatnonzero(data.death != NEVER)
    of_cause = np.frombuffer(CHARACTERS[kinds + 1 :].encode(), np.uint8)
    symbols[dead, data.death[dead]] = of_cause[data.cause[dead]]
    options = [
        argument("dead", f"{chr(of_cause[at])}={cause}") for at, cause in enumerate(data.causes)
    ]
    options += states
    if len(symbols) and fits_pairs(symbols) and (symbols[:, 1::2] <= ONE).all():
        options.append("--coding single")
    return symbols, " ".join(options)


def encode_pairs(data: CaptureData) -> tuple[Array, str]:
    """MARK's live-dead pairs. A last occasion with no live survey only closes the last pair."""
    live, states = _live(data)
    if (live[:, -1] == DOT).all():
        live = live[:, :-1]
    symbols = np.full((len(live), 2 * live.shape[1]), ZERO, np.uint8)
    symbols[:, ::2] = live
    dead = np.flatnonzero(data.death > 0)
    symbols[dead, 2 * data.death[dead] - 1] = ONE
    cause = [argument("dead", f"1={data.causes[0]}")] if len(data.causes) == 1 else []
    return symbols, " ".join(["--coding live-dead", *cause, *states])


def _live(data: CaptureData) -> tuple[Array, list[str]]:
    """The live sightings as bytes, and the options that name their kinds."""
    symbols = np.frombuffer(f"{CHARACTERS}.".encode(), np.uint8)[data.sightings]
    named = [argument("alive", f"{CHARACTERS[at]}={kind}") for at, kind in enumerate(data.kinds, 1)]
    return symbols, named if data.kinds != ("seen",) else []

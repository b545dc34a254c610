"""From codes to records: a code an occasion, MARK's pairs, or a marking and a recovery."""

import numpy as np

from simlab.data.capture import NEVER, NOT_SURVEYED
from simlab.files.histories.legend import Codes, add_deaths, live_states
from simlab.files.histories.symbols import (
    DOT,
    ONE,
    ZERO,
    Alphabet,
    as_symbols,
    from_fields,
    has_fields,
)
from simlab.files.request import Request
from simlab.files.rows import Records, span
from simlab.support.arrays import Array
from simlab.support.errors import some

_SHARE_THAT_FITS_PAIRS = 0.9  # a file of pairs may hold a few mistakes
_ENOUGH_TO_DOUBT_STATES = 30  # histories; a few with states may fit pairs by chance


def decode(histories: Array, lines: Array, request: Request) -> Records:
    """Records from histories that each stand in one cell."""
    alphabet = Alphabet(request)
    if has_fields(histories):
        symbols = from_fields(histories, lines, alphabet)
    else:
        symbols = as_symbols(histories, lines, request)
        for code in (*request.options.dead, *request.options.alive, *request.options.missed):
            if len(code) != 1:
                raise request.fault(f'"{code}" is no code here. Give one digit or letter.')
    length = symbols.shape[1]
    codes = Codes(symbols, alphabet, lines, [f"occasion {at + 1}" for at in range(length)])
    if request.options.coding is None and _may_be_pairs(codes):
        twice_at_most = np.count_nonzero(symbols > ZERO, axis=1).max() == 2
        raise request.ask(
            "coding",
            f"the histories could be {length} single occasions or {length // 2} of MARK's pairs. "
            "Say --coding single, --coding live-dead or --coding known-fate."
            + " If each second 1 is a death, say --coding recoveries."
            * bool(twice_at_most),
            choices=["single", "live-dead", "known-fate", *["recoveries"] * bool(twice_at_most)],
        )
    records = interpret(codes)
    records.histories = histories
    return records


def interpret(codes: Codes) -> Records:
    options = codes.request.options
    for code in {"0", "."} & {*options.dead, *options.alive}:
        raise codes.request.fault(f'"{code}" always means that no animal was met. Leave it out.')
    if options.coding in ("live-dead", "known-fate"):
        return _paired(codes)
    return _recoveries(codes) if options.coding == "recoveries" else _single(codes)


def fits_pairs(symbols: Array) -> bool:
    """Whether nearly every history makes sense as pairs of a sighting and a death."""
    if symbols.shape[1] % 2 or symbols.shape[1] < 4:
        return False
    first, last = span((symbols[:, ::2] != ZERO) & (symbols[:, ::2] != DOT))
    first_death, last_death = span(symbols[:, 1::2] == ONE)
    fits = (first_death == NEVER) | (
        (first != NEVER) & (first_death == last_death) & (first_death >= last)
    )
    return bool(fits.mean() >= _SHARE_THAT_FITS_PAIRS)


def _may_be_pairs(codes: Codes) -> bool:
    live, dead = codes.half(0).used, codes.half(1).used
    if dead - {"1"}:
        return False
    plain = live <= {"1"} and not codes.request.options.alive
    telling = (dead and "1" not in live) or len(codes.symbols) >= _ENOUGH_TO_DOUBT_STATES
    return bool(plain or telling) and fits_pairs(codes.symbols)


def _single(codes: Codes) -> Records:
    dead, used = codes.request.options.dead, codes.used
    sightings, kinds, words = live_states(codes, list(dead))
    records = Records(codes.lines, {"sightings": sightings}, {"kinds": kinds, "causes": []})
    if dead:
        add_deaths(records, codes, dead)
    words |= {
        code: f"reported dead ({cause}{'' if code in used else '; not in the file'})"
        for code, cause in dead.items()
    }
    legend = "; ".join(
        f"{some(sorted(code for code in words if words[code] == meaning))} {meaning}"
        for meaning in dict.fromkeys(words[code] for code in sorted(words))
    )
    codes.request.note(f"One code an occasion: {legend}.")
    return records


def _recoveries(codes: Codes) -> Records:
    """The first code is the marking and the second a death. Nobody looks for live animals."""
    request = codes.request
    dead = {"1": request.options.dead.get("1", "")} | request.options.dead
    met = (codes.symbols != ZERO) & (codes.symbols != DOT)
    for code in (*request.options.missed, *request.options.unsurveyed):
        met &= codes.symbols != codes.alphabet.byte(code)
    marking = met & (np.arange(met.shape[1]) == met.argmax(axis=1)[:, None])
    released, reports = (
        Codes(np.where(part, codes.symbols, ZERO), codes.alphabet, codes.lines, codes.occasions)
        for part in (marking, met & ~marking)
    )
    if "1" in reports.used and not dead["1"]:
        dead["1"] = request.default_cause("1")
    dead = {code: cause for code, cause in dead.items() if cause}
    _refuse_others(reports, dead)
    sightings, kinds, _ = live_states(released, only_live=True)
    sightings[~marking] = NOT_SURVEYED
    records = Records(codes.lines, {"sightings": sightings}, {"kinds": kinds})
    add_deaths(records, reports, dead)
    request.note("The second code of a history is a death, and no live animal was looked for.")
    return records


def _refuse_others(reports: Codes, dead: dict[str, str]) -> None:
    """Where only deaths can stand, ask the cause of each code that has none."""
    if unknown := sorted(reports.used - dead.keys()):
        line, place = reports.first_place(unknown[0])
        problem = (
            f"code {some(unknown)} stands where a death does, first in {place}. Give its cause "
            f"with --dead {unknown[0]}=CAUSE, or try --coding single."
        )
        raise reports.request.ask("dead", problem, keys=unknown, line=line)


def _paired(codes: Codes) -> Records:
    """A pair is an occasion and the interval after it, so K pairs span K + 1 occasions."""
    request, length = codes.request, codes.symbols.shape[1]
    if length % 2:
        problem = f"pairs need an even number of codes, and these histories have {length}."
        raise request.ask("coding", f"{problem} Try --coding single.", choices=["single"])
    request.note(
        f"{length // 2} {request.options.coding} pairs make {length // 2 + 1} occasions: a death "
        "in one pair is reported on the next occasion."
    )
    live, reports = codes.half(0), codes.half(1)
    if reports.used <= {"1"}:
        dead = {"1": request.unstated_cause("1")}
    else:
        dead = dict(request.options.dead)
        if "1" in reports.used - dead.keys():
            dead["1"] = request.default_cause("1")
        _refuse_others(reports, dead)
    seen, kinds, _ = live_states(live, only_live=True)
    last_occasion = np.full((len(seen), 1), NOT_SURVEYED, np.int8)
    records = Records(
        codes.lines, {"sightings": np.hstack([seen, last_occasion])}, {"kinds": kinds}
    )
    add_deaths(records, reports, dead, delay=1)
    if request.options.coding == "known-fate":
        _follow(records, (reports.symbols != ZERO) & (reports.symbols != DOT), request)
    return records


def _follow(records: Records, died: Array, request: Request) -> None:
    """A known-fate animal that is followed through an interval is seen at the end of it too."""
    sightings = records.rows["sightings"] = np.maximum(records.rows["sightings"], 0)
    pairs, states = died.shape[1], sightings[:, :-1].copy()
    followed = states > 0
    records.faults["dead while not followed"] = (died & ~followed).sum(axis=1) > 0
    np.copyto(sightings[:, 1:], states, where=followed & ~died & (sightings[:, 1:] == 0))
    first, last = span(sightings > 0)
    records.rows["removed"] = last < pairs
    between = (np.arange(pairs) >= first[:, None]) & (np.arange(pairs) < last[:, None])
    if (gaps := between & ~followed).any():
        sightings[:, :-1][gaps & (sightings[:, :-1] == 0)] = NOT_SURVEYED
        request.note(
            f"{gaps.any(axis=1).sum():,} histories have a gap in follow-up, first on line "
            f"{records.lines[gaps.any(axis=1).argmax()]}. They count as alive through it, where "
            "MARK leaves the gap out; to leave it out, give each spell a record of its own."
        )

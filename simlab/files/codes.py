"""Histories written as strings of codes: one character an occasion, or MARK's pairs."""

import re
import string
from typing import get_args

import numpy as np

from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.files.request import Coding, Request, argument
from simlab.files.rows import Records, span
from simlab.support.arrays import Array
from simlab.support.errors import InputError, shorten, some
from simlab.support.sizes import check_size

_CODES = string.digits + string.ascii_uppercase + string.ascii_lowercase
_ZERO, _ONE, _DOT = b"01."
_MANGLED = re.compile(r"\d([.,]\d+)?[eE]\+\d+|\d[.,]\d+[eE]\d+|\d{1,3}(,\d{3})+")
_REMEDY = "Go back to the original file, and import that column as text"
_SHARE_THAT_FITS_PAIRS = 0.9  # a file of pairs may hold a few mistakes


def decode(histories: Array, lines: Array, request: Request, *, joined: bool = False) -> Records:
    """Records from histories as written, or `joined` from a column for each occasion."""
    symbols = as_symbols(histories, lines, request, numbers=not joined)
    used = {chr(code) for code in set(symbols.tobytes().translate(None, b"0."))}
    options = request.options
    coding = options.coding
    if (
        coding is None
        and not joined
        and not options.alive
        and used <= {"1"}
        and _fits_pairs(symbols)
    ):
        length = symbols.shape[1]
        raise request.ask(
            "coding",
            f"the histories could be {length} single occasions or {length // 2} of MARK's pairs. "
            "Say --coding single, --coding live-dead or --coding known-fate.",
            choices=get_args(Coding),
        )
    if coding is None or coding == "single":
        records = _single(symbols, used, lines, request)
    else:
        records = _paired(symbols, used, lines, request)
    records.histories = histories
    return records


def as_symbols(histories: Array, lines: Array, request: Request, *, numbers: bool = True) -> Array:
    """Histories as a (rows, length) table of bytes.

    `numbers` is whether a spreadsheet could have taken them for numbers, and damaged them.
    """
    lengths = np.fromiter(map(len, histories), np.intp, len(histories))
    check_size(len(histories), int(np.median(lengths)) // 2, what=request.name)
    content = "".join(histories).encode("ascii", "replace")
    strange = content.translate(None, f"{_CODES}.".encode())
    uneven = lengths.min() != lengths.max()
    if strange or uneven or b"E" in content or b"e" in content:
        for history, line in zip(histories, lines, strict=True):
            if _MANGLED.fullmatch(history):
                problem = f'a spreadsheet turned the history into the number "{history}".'
                raise request.fault(f"{problem} {_REMEDY}.", line)
            if strange and history.strip(f"{_CODES}."):
                problem = f'"{shorten(history)}" is no history. Use digits, letters and dots only.'
                raise request.fault(problem, line)
    if uneven or not content:
        lost_zeros = numbers and content.isdigit() and all(h[:1] > "0" for h in histories)
        usual = lengths.max() if lost_zeros else np.bincount(lengths).argmax()
        row = (lengths != usual).argmax()
        raise request.fault(
            f'the history "{shorten(histories[row])}" has {lengths[row]} characters where others '
            f"have {usual}. "
            + (
                f"None starts with 0, so leading zeros were lost when the histories were read as "
                f"numbers. {_REMEDY}."
                if lost_zeros
                else "Give every history one code for each occasion."
            ),
            lines[row],
        )
    decimal = all(history.endswith(".0") and history[0] != "0" for history in histories)
    if numbers and decimal and request.options.coding is None:
        problem = (
            f'the history "{shorten(histories[0])}" looks saved as a decimal number. {_REMEDY}; '
            "or, if the dot is a missed survey, say --coding single."
        )
        raise request.ask("coding", problem, choices=["single"], line=lines[0])
    return np.frombuffer(content, np.uint8).reshape(len(histories), -1)


def _fits_pairs(symbols: Array) -> bool:
    if symbols.shape[1] % 2 or symbols.shape[1] < 4:
        return False
    first, last = span(symbols[:, ::2] == _ONE)
    first_death, last_death = span(symbols[:, 1::2] == _ONE)
    fits = (first_death == NEVER) | (
        (first != NEVER) & (first_death == last_death) & (first_death >= last)
    )
    return bool(fits.mean() >= _SHARE_THAT_FITS_PAIRS)


def _single(symbols: Array, used: set[str], lines: Array, request: Request) -> Records:
    dead, alive = request.options.dead, dict(request.options.alive)
    for code in (*dead, *alive):
        if len(code) != 1 or code not in _CODES[1:]:
            raise request.fault(f'"{code}" is no code of a history. Give one of 1-9 or a letter.')
    if "1" not in dead and ("1" in used or not alive):
        alive.setdefault("1", "seen")
    if unknown := sorted(used - dead.keys() - alive.keys()):
        code = unknown[0]
        raise request.ask(
            "dead",
            f"what {'do codes' if unknown[1:] else 'does code'} {some(unknown)} mean? "
            f"Say --dead {code}=CAUSE for an animal "
            f"reported dead (as in --dead {code}=hunting), or --alive {code}=KIND for a kind of "
            "live sighting.",
            keys=unknown,
            line=lines[(symbols == ord(code)).any(axis=1).argmax()],
        )
    kinds = list(dict.fromkeys(alive[code] for code in sorted(alive))) or ["seen"]
    causes = list(dict.fromkeys(dead[code] for code in sorted(dead)))
    as_sighting, as_cause = np.zeros(256, np.int8), np.full(256, NEVER, np.int8)
    as_sighting[_DOT] = NOT_SURVEYED
    for code, kind in alive.items():
        as_sighting[ord(code)] = kinds.index(kind) + 1
    for code, cause in dead.items():
        as_cause[ord(code)] = causes.index(cause)
    records = Records(lines, {"sightings": _looked_up(as_sighting, symbols)})
    records.study = {"kinds": kinds, "causes": causes}
    if dead:
        reports = _looked_up(as_cause, symbols)
        death, again = span(reports != NEVER)
        records.rows |= {"death": death, "cause": reports[np.arange(len(death)), death]}
        records.faults["reported dead twice"] = again != death
    meanings = {
        code: "seen alive" + f" ({kind})" * (kind != "seen") for code, kind in alive.items()
    }
    meanings |= {
        code: f"reported dead ({cause}{'' if code in used else '; not in the file'})"
        for code, cause in dead.items()
    }
    meanings |= {".": "not surveyed"} if (symbols == _DOT).any() else {}
    legend = "; ".join(f"{code} {meaning}" for code, meaning in sorted(meanings.items()))
    request.note(f"One character an occasion: {legend}.")
    return records


def _looked_up(values: Array, symbols: Array) -> Array:
    """values[symbols], without the eightfold copy that NumPy makes of an index."""
    translated = bytearray(symbols.data).translate(values.tobytes())
    return np.frombuffer(translated, values.dtype).reshape(symbols.shape)


def _paired(symbols: Array, used: set[str], lines: Array, request: Request) -> Records:
    """A pair is an occasion and the interval after it, so K pairs span K + 1 occasions."""
    pairs, odd = divmod(symbols.shape[1], 2)
    if odd or used - {"1"}:
        found = f"{symbols.shape[1]} characters" if odd else f"code {some(sorted(used - {'1'}))}"
        problem = f"pairs hold only 0, 1 and dots, in an even number, and these have {found}."
        raise request.ask("coding", f"{problem} Try --coding single.", choices=["single"])
    live, died = symbols[:, ::2], symbols[:, 1::2] == _ONE
    interval, again = span(died)
    dead = interval != NEVER
    sightings = np.zeros((len(symbols), pairs + 1), np.int8)
    sightings[:, :-1] = live == _ONE
    rows = {"death": np.where(dead, interval + 1, NEVER), "cause": np.where(dead, 0, NEVER)}
    records = Records(lines, {"sightings": sightings, **rows})
    records.faults["reported dead twice"] = again != interval
    request.note(
        f"{pairs} {request.options.coding} pairs make {pairs + 1} occasions: a death in one pair "
        "is reported on the next occasion."
    )
    records.study["causes"] = [request.unstated_cause("1")]
    if request.options.coding == "live-dead":
        sightings[:, :-1][live == _DOT] = NOT_SURVEYED
        sightings[:, -1] = NOT_SURVEYED
        return records
    followed = live == _ONE
    records.faults["dead while not followed"] = (died & ~followed).any(axis=1)
    sightings[:, 1:] |= followed & ~died
    first, last = span(sightings > 0)
    records.rows["removed"] = last < pairs
    between = (np.arange(pairs) >= first[:, None]) & (np.arange(pairs) < last[:, None])
    if (gaps := between & ~followed).any():
        sightings[:, :-1][gaps & (sightings[:, :-1] == 0)] = NOT_SURVEYED
        request.note(
            f"{gaps.any(axis=1).sum():,} histories have a gap in follow-up, first on line "
            f"{lines[gaps.any(axis=1).argmax()]}. They count as alive through it, where MARK "
            "leaves the gap out; to leave it out, give each spell a record of its own."
        )
    return records


def encode(data: CaptureData) -> tuple[Array, str]:
    """One character an occasion, as a table of bytes, and the options that read them back."""
    kinds, causes = len(data.kinds), len(data.causes)
    if kinds + causes >= len(_CODES):
        raise InputError(f"{causes} causes of death are too many for one-character codes.")
    symbols = np.frombuffer(f"{_CODES[:10]}.".encode(), np.uint8)[data.sightings]
    dead = np.flatnonzero(data.death != NEVER)
    of_cause = np.frombuffer(_CODES[kinds + 1 :].encode(), np.uint8)
    symbols[dead, data.death[dead]] = of_cause[data.cause[dead]]
    options = [
        argument("dead", f"{chr(of_cause[at])}={cause}") for at, cause in enumerate(data.causes)
    ]
    if data.kinds != ("seen",):
        options += [argument("alive", f"{at}={kind}") for at, kind in enumerate(data.kinds, 1)]
    elif not len(dead) and len(symbols) and _fits_pairs(symbols):
        options.append("--coding single")
    return symbols, " ".join(options)


def encode_pairs(data: CaptureData) -> Array:
    """MARK's live-dead pairs. A last occasion with no live survey only closes the last pair."""
    live = np.frombuffer(b"0111111111.", np.uint8)[data.sightings]
    if (live[:, -1] == _DOT).all():
        live = live[:, :-1]
    symbols = np.full((len(live), 2 * live.shape[1]), _ZERO, np.uint8)
    symbols[:, ::2] = live
    dead = np.flatnonzero(data.death > 0)
    symbols[dead, 2 * data.death[dead] - 1] = _ONE
    return symbols


def as_text(symbols: Array) -> list[str]:
    return [row.decode() for row in symbols.view(f"S{symbols.shape[1]}")[:, 0].tolist()]

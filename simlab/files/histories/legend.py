"""What each code of a history means: a live state, a cause of death, or not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simlab.data.capture import KIND_CODES, NEVER, NOT_SURVEYED
from simlab.files.histories.symbols import DOT, ZERO, Alphabet, looked_up
from simlab.files.options import ANY_OTHER
from simlab.files.request import Request
from simlab.files.rows import Records, span
from simlab.support.arrays import Array
from simlab.support.errors import shorten, some


@dataclass
class Codes:
    """Histories as bytes, with all that a message needs to point at one of them.

    Attributes:
        symbols: (rows, occasions), in the bytes of `alphabet`.
        occasions: What the file calls each column of `symbols`, as in "column 2004".
    """

    symbols: Array
    alphabet: Alphabet
    lines: Array
    occasions: Sequence[str]

    @property
    def request(self) -> Request:
        return self.alphabet.request

    @cached_property
    def used(self) -> set[str]:
        return self.alphabet.codes_in(self.symbols)

    def half(self, start: int) -> "Codes":
        """The first (0) or second (1) member of each pair."""
        numbered = [f"pair {at + 1}" for at in range(self.symbols.shape[1] // 2)]
        return Codes(self.symbols[:, start::2], self.alphabet, self.lines, numbered)

    def first_place(self, code: str) -> tuple[int, str]:
        """The line and the occasion on which a code first stands."""
        at = (self.symbols == self.alphabet.byte(code)).argmax()
        row, column = divmod(int(at), self.symbols.shape[1])
        return self.lines[row], self.occasions[column]


def live_states(
    codes: Codes, deaths: Sequence[str] = (), *, only_live: bool = False
) -> tuple[Array, list[str], dict[str, str]]:
    """The sightings, their kinds, and each code in words. Any code without a meaning is asked.

    Where `only_live` animals can stand, as in the first half of a pair, a letter is a state.
    """
    request, used = codes.request, codes.used
    alive, missed = dict(request.options.alive), request.options.missed
    unsurveyed = request.options.unsurveyed
    if only_live:
        alive = {code: code for code in used - {*missed, *unsurveyed} if code.isalpha()} | alive
    if "1" not in (*deaths, *missed, *unsurveyed) and ("1" in used or not alive):
        alive.setdefault("1", "seen")
    unknown = sorted(used - {*deaths, *alive, *missed, *unsurveyed})
    if other := alive.pop(ANY_OTHER, None):
        alive |= dict.fromkeys(unknown, other)
    elif unknown:
        raise _unknown_codes(codes, unknown, only_live)
    if _nobody_is_missed(codes) and len(used) > 1 and request.options.coding is None:
        raise request.ask(
            "missed",
            "no history has a 0, so nobody was ever missed. If one of the codes "
            f"{some(sorted(used))} means not seen, say --missed CODE in place of its other "
            "meaning. If not, say --missed 0.",
            choices=["0", *sorted(used)],
        )
    kinds = list(dict.fromkeys(alive[code] for code in sorted(alive))) or ["seen"]
    if len(kinds) > len(KIND_CODES):
        raise request.fault(f"--alive names over {len(KIND_CODES)} kinds of sighting. Merge some.")
    values = [(code, kinds.index(kind) + 1) for code, kind in alive.items()]
    values += [(code, NOT_SURVEYED) for code in (".", *unsurveyed)]
    sightings = looked_up(codes.alphabet.meanings(values, 0), codes.symbols)
    words = {
        code: "seen alive" + f" ({kind})" * (kind not in ("seen", code))
        for code, kind in alive.items()
    }
    words |= {code: "not seen" for code in missed if code in used}
    words |= {code: "not surveyed" for code in unsurveyed if code in used}
    words |= {".": "not surveyed"} if (codes.symbols == DOT).any() else {}
    return sightings, kinds, words


def add_deaths(records: Records, codes: Codes, dead: dict[str, str], delay: int = 0) -> None:
    """Give the records their reported deaths, `delay` occasions after their codes."""
    causes = list(dict.fromkeys(dead[code] for code in sorted(dead)))
    values = [(code, causes.index(cause)) for code, cause in dead.items()]
    reports = looked_up(codes.alphabet.meanings(values, NEVER), codes.symbols)
    death, again = span(reports != NEVER)
    records.rows["death"] = np.where(death == NEVER, NEVER, death + delay)
    records.rows["cause"] = reports[np.arange(len(death)), death]
    records.study["causes"] = causes
    records.faults["reported dead twice"] = again != death


def _nobody_is_missed(codes: Codes) -> bool:
    enough = min(codes.symbols.shape) >= 3 and not codes.request.options.missed
    return enough and not (codes.symbols == ZERO).any()


def _unknown_codes(codes: Codes, unknown: list[str], only_live: bool) -> Exception:
    line, occasion = codes.first_place(unknown[0])
    code, several = shorten(unknown[0]), len(unknown) > 1
    remedies = {
        "dead": f"--dead {code}=CAUSE for an animal reported dead (as in --dead {code}=hunting)",
        "alive": f"--alive {code}=STATE for a kind of live sighting",
        "missed": f"--missed {code} for not seen",
        "unsurveyed": f"--unsurveyed {code} if nobody looked",
    }
    option, *alternatives = list(remedies)[only_live:]
    if len(unknown) > len(KIND_CODES):  # counts of sightings, most likely
        problem = (
            f"it holds {len(unknown)} codes, such as {code} in {occasion}. If each means that "
        )
        problem += "the animal was seen, say --alive '*=seen'."
        return codes.request.ask("alive", problem, keys=[ANY_OTHER], line=line)
    hint = ""
    if _nobody_is_missed(codes):
        hint = " No history has a 0, so one of the codes surely means not seen."
    elif several:
        hint = " --alive '*=seen' makes all of them plain sightings."
        if len(used := sorted(codes.used)) <= len(KIND_CODES):
            hint += f" If all are sites or states, say --alive {','.join(used)}."
    return codes.request.ask(
        option,
        f"what {'do codes' if several else 'does code'} {some(unknown)} mean? The first {code} is "
        f"in {occasion}. Say {', '.join(remedies[k] for k in (option, *alternatives[:-1]))}, or "
        f"{remedies['unsurveyed']}.{hint}",
        keys=unknown,
        alternatives=alternatives,
        line=line,
    )

"""Columns that say in words what became of an animal, what it died of, and what state it was in."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simlab.data.capture import KIND_CODES, NEVER
from simlab.files.cell_text import folded, is_missing
from simlab.files.columns import roles as usual
from simlab.files.columns.table import Table
from simlab.files.options import ANY_OTHER
from simlab.files.request import UNSTATED_CAUSE, Request, key
from simlab.support.arrays import Array, distinct_rows
from simlab.support.errors import shorten, some

ROLES = {"fate": usual.FATE, "cause": usual.CAUSE}
UNKNOWN_STATE = "unknown"

_WORDS = {
    word: meaning
    for meaning, words in {
        "alive": "alive live living seen resighted resighting sighted sighting captured capture "
        "caught recaptured recapture retrap released release marked marking ringed ringing banded "
        "banding tagged new vivant vivante vivo viva lebend levend levande",
        "dead": "dead died death deceased recovered recovery founddead deadrecovery "
        "mort morte muerto muerta morto morta tot totfund dood död død",
        "removed": "removed censored",
        "missed": "missed notseen unseen absent notdetected undetected notfound",
    }.items()
    for word in words.split()
}
_HINTS = re.compile(
    r"\b(dead|died|deceased|carcass|shot|(road)?kill(ed)?|harvest(ed)?|hunted|poached|culled"
    r"|morte?|tuée?|muert[oa]|totfund|dood)\b"
)
TRUTHS = {
    word: truth
    for truth, words in {
        True: "1 true t yes y x oui ja si sí sim vrai wahr",
        False: "0 false f no n non nein nee nej não faux falsch",
    }.items()
    for word in words.split()
}
EURING_CONDITIONS = {
    code: meaning
    for meaning, codes in {"dead": "123", "alive": "4789", "removed": "56"}.items()
    for code in codes
}
_MOST_FATES = 12


@dataclass
class Fates:
    """For each row: the kind of live sighting or the cause of death, "" for neither."""

    kind: Array
    cause: Array
    removed: Array

    @property
    def dead(self) -> Array:
        return self.cause != ""


def meaning_of(cell: str) -> str | None:
    """One of alive, dead, removed and missed, where the word is plain."""
    return _WORDS.get(key(cell))


def hints_at_death(cell: str) -> bool:
    return meaning_of(cell) == "dead" or bool(_HINTS.search(folded(cell.replace("_", " "))))


def flag_meaning(table: Table, name: str) -> str | None:
    """What yes means in a column of yes or no, if it says that some animal is not alive."""
    said = {TRUTHS.get(cell.lower()) for cell in table.levels(name)[1][:9] if not is_missing(cell)}
    yes = _yes_means(name)
    return yes if None not in said and (yes != "alive") in said else None


def fates(table: Table, roles: Mapping[str, str], letters: Mapping[str, str] = {}) -> Fates:
    """Read the fate, cause and state columns. `letters` are further fates of the layout's own."""
    request = table.request
    blank = np.full(len(table.lines), "", object)
    columns = [table.labels(roles[k]) if k in roles else blank for k in ("fate", "cause", "state")]
    firsts, which = distinct_rows(columns, len(blank))
    words = _WORDS | dict(letters)
    if "euring" in key(roles.get("fate", "")):
        words |= EURING_CONDITIONS
    if yes := _yes_means(roles.get("fate", "")):
        no = "dead" if yes == "alive" or "censored" in key(roles["fate"]) else "alive"
        words |= {word: yes if true else no for word, true in TRUTHS.items()}
    legend = _Legend(
        request, words, "state" in roles, of_removal=yes == "removed" and no == "alive"
    )
    distinct = list(zip(*(column[firsts] for column in columns), strict=True))
    if unknown := [fate for fate, _, _ in distinct if fate and not legend.meaning(fate)]:
        raise _unknown_fates(table, roles["fate"], list(dict.fromkeys(unknown)))
    kinds, causes, removed = zip(*(legend.read(*cells) for cells in distinct), strict=True)
    request.codes_met.update(folded(cell) for cells in distinct for cell in cells)
    if "state" in roles:
        table.note_lookalikes(roles["state"])
    if "cause" in roles:
        table.note_lookalikes(roles["cause"], ignoring_case=True)
    kind, cause = np.array(kinds, object), np.array(causes, object)
    return Fates(kind[which], cause[which], np.array(removed)[which])


def numbered_causes(causes: Array) -> tuple[Array, list[str]]:
    """Each row's place among the causes in alphabetical order, or NEVER; and those causes."""
    which, names = pd.factorize(np.where(causes == "", np.array(None), causes), sort=True)
    return np.where(which < 0, NEVER, which), list(names)


def numbered_kinds(kinds: Array, request: Request) -> tuple[Array, list[str]]:
    """Each row's kind of sighting from 1, or 0; and those kinds, with plain "seen" first."""
    which, names = pd.factorize(kinds)
    order = sorted(
        set(names) - {""}, key=lambda kind: (kind != "seen", kind == UNKNOWN_STATE, kind)
    )
    if len(order) > len(KIND_CODES):
        raise request.fault(
            f"there are {len(order)} states, and the limit is {len(KIND_CODES)}. Merge some by "
            "giving them one name, as in --alive A=north,B=north."
        )
    numbers = [order.index(name) + 1 if name else 0 for name in names]
    return np.array(numbers, np.int8)[which], order or ["seen"]


class _Legend:
    """What the user's options, and then plain words, say of each value."""

    def __init__(
        self, request: Request, words: Mapping[str, str], has_states: bool, of_removal: bool
    ) -> None:
        self.request, self.words, self.has_states = request, words, has_states
        self.of_removal = of_removal  # the fates then say nothing of who died
        options = request.options
        self.dead = {folded(word): cause for word, cause in options.dead.items()}
        self.alive = {folded(word): kind for word, kind in options.alive.items()}
        self.missed = set(map(folded, (*options.missed, *options.unsurveyed)))

    def given(self, cell: str) -> str | None:
        options = {"alive": self.alive, "dead": self.dead, "missed": self.missed}
        return next((meaning for meaning in options if folded(cell) in options[meaning]), None)

    def meaning(self, cell: str) -> str | None:
        return self.given(cell) or self.words.get(key(cell)) or self.given(ANY_OTHER)

    def read(self, fate: str, cause: str, state: str) -> tuple[str, str, bool]:
        """The kind of sighting, the cause of death, and whether the animal was removed."""
        of_state = self.given(state) or meaning_of(state)
        if not fate and of_state in ("dead", "removed"):
            fate = state
        meaning = self.meaning(fate) if fate else None
        if "missed" in (meaning, of_state):
            return "", "", False
        if meaning == "dead" or (cause and (not fate or self.of_removal)):
            return "", self._cause(fate, cause), False
        if self.has_states:
            kind = UNKNOWN_STATE if not state or state == fate else state
            return self.alive.get(folded(state), kind), "", meaning == "removed"
        other = "seen" if not fate or key(fate) in self.words else self.alive.get(ANY_OTHER, "seen")
        return self.alive.get(folded(fate), other), "", meaning == "removed"

    def _cause(self, fate: str, cause: str) -> str:
        stated = self.dead.get(folded(cause), cause.lower()) or self.dead.get(folded(fate))
        if not (stated := stated or self.dead.get(ANY_OTHER)):
            self.request.note(
                f'Deaths with no stated cause count as "{UNSTATED_CAUSE}"; '
                f"--dead {fate}=CAUSE names another."
            )
        return stated or UNSTATED_CAUSE


def _yes_means(name: str) -> str | None:
    """What yes says in a column named, say, "dead", "is alive" or "censored"."""
    words = usual.words_of(name) - {"is", "found", "status"}
    if len(words) != 1:
        return None
    (word,) = words
    if word in ("mortality", "isdead"):
        return "dead"
    meaning = meaning_of(word)
    return meaning if meaning in ("dead", "removed") or word in ("alive", "living") else None


def _unknown_fates(table: Table, name: str, unknown: list[str]) -> Exception:
    request, word = table.request, shorten(unknown[0])
    line = table.lines[(table.labels(name) == unknown[0]).argmax()]
    if len(unknown) > _MOST_FATES and not usual.is_settled(table, "fate"):
        why = f"holds {some(unknown, 4)}, and may say which animals were dead"
        return usual.suspected(table, name, "fate", why, line)
    return request.ask(
        "dead",
        f"what does {some(unknown)} in column {name} mean? Say --dead {word}=CAUSE for a death, "
        f"--alive {word}=seen for a live animal, or --missed {word} for one not seen; --alive "
        f"'*=seen' covers all the rest. If that column is no fate, say --columns "
        f"{request.role_key('fate')}=none.",
        keys=unknown if len(unknown) <= _MOST_FATES else [*unknown[: _MOST_FATES - 1], ANY_OTHER],
        alternatives=["alive", "missed"],
        line=line,
    )

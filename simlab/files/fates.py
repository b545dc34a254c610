"""Columns that say in words what became of an animal, and what it died of."""

from dataclasses import dataclass

import numpy as np

from simlab.data.capture import KIND_CODES, NEVER
from simlab.files.request import UNSTATED_CAUSE, key
from simlab.files.table import Table
from simlab.support.arrays import Array, distinct_rows
from simlab.support.errors import shorten, some

ROLES = {
    "fate": ("fate|departtype|exittype", "status|event|outcome|condition|dead|died"),
    "cause": ("cause(ofdeath)?|(death|mortality)cause",),
}
_ALIVE = (
    "alive live living seen resighted resighting sighted sighting captured capture caught "
    "recaptured recapture retrap released release marked marking ringed banded tagged new"
)
_DEAD = "dead died death recovered recovery founddead deadrecovery"
_REMOVED = "removed censored"
_WORDS = {
    word: meaning
    for meaning, words in (("alive", _ALIVE), ("dead", _DEAD), ("removed", _REMOVED))
    for word in words.split()
}
_YES_OR_NO = dict.fromkeys(("1", "true", "yes", "y"), "dead") | dict.fromkeys(
    ("0", "false", "no", "n"), "alive"
)


@dataclass
class Fates:
    """For each row of a table, the kind of live sighting (0 if dead) or the cause of death."""

    kind: Array
    cause: Array
    removed: Array
    kinds: list[str]
    causes: list[str]


def fates(table: Table, roles: dict[str, str], letters: dict[str, str] | None = None) -> Fates:
    """Read the fate and cause columns. `letters` are further fates that the layout defines."""
    request = table.request
    dead, alive = (
        {word.casefold(): name for word, name in given.items()}
        for given in (request.options.dead, request.options.alive)
    )
    blank = np.full(len(table.lines), "", object)
    fate, cause = (table.labels(roles[k]) if k in roles else blank for k in ("fate", "cause"))
    words = _WORDS | (letters or {})
    words |= _YES_OR_NO if key(roles.get("fate", "")) in ("dead", "died") else {}
    firsts, which = distinct_rows([fate, cause], len(fate))
    pairs = list(zip(fate[firsts], cause[firsts], strict=True))
    unknown = [
        f for f, _ in pairs if f and key(f) not in words and f.casefold() not in dead | alive
    ]
    if unknown := list(dict.fromkeys(unknown)):
        word = shorten(unknown[0])
        raise request.ask(
            "dead",
            f"what does {some(unknown)} in column {roles['fate']} mean? Say --dead {word}=CAUSE "
            f"for a death, or --alive {word}=seen for a live animal. If that column is no fate, "
            "say --columns fate=none.",
            keys=unknown,
            line=table.lines[(fate == unknown[0]).argmax()],
        )
    meanings = []  # for each distinct pair: kind of sighting, cause of death, whether removed
    for fate_, cause_ in pairs:
        said = fate_.casefold()
        meaning = "alive" if said in alive else "dead" if said in dead else words.get(key(fate_))
        if meaning == "dead" or (cause_ and not fate_):
            stated = dead.get(cause_.casefold(), cause_.lower()) or dead.get(said)
            if not stated:
                request.note(
                    f'Deaths with no stated cause count as "{UNSTATED_CAUSE}"; '
                    f"--dead {fate_}=CAUSE names another."
                )
            meanings.append(("", stated or UNSTATED_CAUSE, False))
        else:
            meanings.append((alive.get(said, "seen"), "", meaning == "removed"))
    met = {word.casefold() for pair in pairs for word in pair}
    if absent := sorted((dead | alive).keys() - met):
        request.note(f"No fate or cause in the file is {some(absent)}, so that changed nothing.")
    kinds = sorted({kind for kind, _, _ in meanings} - {""}, key=lambda k: (k != "seen", k))
    causes = sorted({cause for _, cause, _ in meanings} - {""})
    if len(kinds) > len(KIND_CODES):
        raise request.fault(f"--alive names over {len(KIND_CODES)} kinds of sighting. Merge some.")
    position = {cause: at for at, cause in enumerate(causes)}
    return Fates(
        np.array([kinds.index(kind) + 1 if kind else 0 for kind, _, _ in meanings], np.int8)[which],
        np.array([position.get(cause, NEVER) for _, cause, _ in meanings])[which],
        np.array([removed for _, _, removed in meanings])[which],
        kinds or ["seen"],
        causes,
    )

"""Accounting for the columns of a long table that have no role yet.

A name helps only in English, so each column is also judged by how it behaves. No row follows a
death. A date of birth is the same on all of an animal's rows, and before them. A table with a row
for every year says somewhere who was seen. Where both name and behaviour tell the role, the column
gets it; where only one does, the user is asked.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simlab.data.capture import KIND_CODES
from simlab.files.cell_text import is_missing, is_number
from simlab.files.columns import fates
from simlab.files.columns import roles as usual
from simlab.files.columns.dates import CALENDAR_YEARS, holds_dates, holds_day_numbers, rough_years
from simlab.files.columns.roles import is_settled, named, suspected
from simlab.files.columns.table import Table
from simlab.files.request import key
from simlab.files.sightings.logbook import Logbook, other_marks, which_id
from simlab.support.arrays import Array
from simlab.support.errors import shorten, some

_PLAIN_NAMES = re.compile(
    "sex|gender|age|stage|class|site|location|place|locality|colony|island|area|plot|grid|box|nest|"
    "observer|ringer|species|population|mass|weight|wing|tarsus|length|bill|fat|moult|comments?|"
    "remarks?|notes?|breeding|breeder|bred|clutch|eggs|chicks|time|day|month|lat(itude)?|lon(gitude)?"
)
_PLAIN_VALUES = re.compile("(non)?breed(er|ing)|ad(ult)?|(fe)?male")
_FATE_WORDS = {"fate", "status", "state", "condition", "type", "event"}
_STATE = ("(breeding|reproductive)?state|stratum",)
_FEW_VALUES = 12
_NEARLY_ALL = 0.9
_STRAY_REMARKS = 0.02  # the share of rows on which free text may speak of death with only a note
_LONGEST_LIFE = 150


@dataclass
class Standing:
    """Where each row of a table stands among all the encounters of its animal, in every table.

    Attributes:
        animal: The number of the row's animal.
        first_year, last_year: Of that animal.
        is_first, is_last: Whether it was met at no earlier time, and at no later one.
        final_year: The last year of the study.
        no_gaps: Whether every animal has a row in every year from its first to its last.
    """

    animal: Array
    first_year: Array
    last_year: Array
    is_first: Array
    is_last: Array
    final_year: float
    no_gaps: bool

    def share_changing(self, values: Array, known: Array) -> float:
        """Of the animals with several known values, the share in which those differ."""
        by_animal = pd.Series(values[known]).groupby(self.animal[known])
        several = by_animal.size() > 1
        return float((by_animal.min() != by_animal.max())[several].mean()) if several.any() else 0


def account_for_columns(book: Logbook, standing: Standing) -> None:
    """Give roles to the columns that plainly have them, and ask about those that may."""
    _doubt_id(book, standing)
    for name in book.unused():
        _dates_in_a_life(book, standing, name)
    for name in book.unused():
        _words_of_death(book, standing, name)
    for name in sorted(book.unused(), key=lambda name: not usual.words_of(name) & _FATE_WORDS):
        if not _is_explained(book.table, name) and len(book.table.levels(name)[1]) <= _FEW_VALUES:
            _doubt_fate(book, standing, name)
            _doubt_seen(book, standing, name)


def find_states(books: Sequence[Logbook], standings: Sequence[Standing]) -> None:
    """A column called state is one if it changes within an animal, in one table or between them."""
    columns = [
        (book, name, standing.animal)
        for book, standing in zip(books, standings, strict=True)
        for name in named(book.unused(), _STATE)[: _is_open(book, "state")]
    ]
    if not columns:
        return
    states = np.concatenate([book.table.labels(name) for book, name, _ in columns])
    animals = np.concatenate([animal for _, _, animal in columns])
    which, levels = pd.factorize(states[states != ""])
    changes = (pd.Series(which).groupby(animals[states != ""]).nunique() > 1).any()
    if (changes and len(levels) <= len(KIND_CODES)) or any("state" in b.roles for b in books):
        for book, name, _ in columns:
            book.roles["state"] = name


def _is_open(book: Logbook, role: str) -> bool:
    return role not in book.roles and not is_settled(book.table, role)


def _is_explained(table: Table, name: str) -> bool:
    """Whether its name, or an option that speaks of it, says that a column is a covariate."""
    options = table.request.options
    entries = [*options.age] if isinstance(options.age, dict) else [str(options.age)]
    spoken = {key(part) for entry in (*entries, *options.keep) for part in entry.split(":")}
    values = {key(cell) for cell in table.levels(name)[1][:_FEW_VALUES] if not is_number(cell)}
    plain = any(map(_PLAIN_NAMES.fullmatch, usual.words_of(name)))
    return bool(plain or spoken & (values - {""} | {key(name)}))


def _doubt_id(book: Logbook, standing: Standing) -> None:
    """An id is not the animal's if two rings share it in one year, or a ring outlasts it."""
    table, name = book.table, book.roles["id"]
    for other in other_marks(table, book.roles):
        rows = pd.DataFrame(
            {"id": standing.animal, "mark": table.levels(other)[0], "year": book.year}
        )
        rows = rows[~table.each(other, is_missing, bool)].drop_duplicates()
        shared = rows.duplicated(["id", "year"]).sum() > 0.1 * rows["id"].nunique()
        years = {by: (rows.groupby(by)["year"].nunique() > 1).sum() for by in ("id", "mark")}
        if shared or years["mark"] > 2 * years["id"]:
            problem = f"columns {name} and {other} do not name the same animals"
            raise which_id(table, book.roles, [other], problem)


def _dates_in_a_life(book: Logbook, standing: Standing, name: str) -> None:
    """A column of dates or years with one value an animal may be its birth, marking or death."""
    table = book.table
    role = _role_by_name(book, name)
    if role == "birth" and key(name) in ("birthyear", "yearofbirth", "hatchyear", "hatchingyear"):
        dated = table.covariate(name).dtype != object  # years of any calendar
    else:
        dated = bool(role and holds_day_numbers(table, name))
    if not (dated or holds_dates(table, name, or_years=True)):
        return
    years = rough_years(table, name)
    known = ~np.isnan(years)
    if standing.share_changing(table.levels(name)[0], known) > 1 - _NEARLY_ALL and (
        role != "birth" or not named([name], usual.BIRTH[:1])
    ):
        return
    if role in ("birth", "death") or (role and (np.isnan(book.year) & known).any()):
        book.roles[role] = name
    elif role:
        if not (years < standing.first_year).any():
            return
        table.request.note(
            f'Column {name} is unused; --columns "marked={name}" adds those markings.'
        )
    elif (known := known & ~np.isnan(standing.first_year)).any():
        before, after = (standing.first_year - years)[known], (years - standing.last_year)[known]
        if standing.final_year not in CALENDAR_YEARS or np.abs(before).max() > _LONGEST_LIFE:
            return
        aged = table.request.options.age is not None or "age" in book.roles
        if (before >= 0).mean() >= _NEARLY_ALL and before.max() > 0:
            if _is_open(book, "birth") and not aged:
                raise suspected(table, name, "birth", "may hold each animal's birth")
        elif (after >= 0).mean() >= _NEARLY_ALL and _is_open(book, "death"):
            elsewhere = (years != book.year)[known].any() and after.max() > 0
            if elsewhere or len(np.unique(standing.animal[known])) < len(
                np.unique(standing.animal)
            ):
                raise suspected(table, name, "death", "may hold each animal's death")


def _role_by_name(book: Logbook, name: str) -> str | None:
    patterns = {"birth": usual.BIRTH, "death": usual.DEATH, "marked": usual.MARKED}
    return next((k for k in patterns if _is_open(book, k) and named([name], patterns[k])), None)


def _words_of_death(book: Logbook, standing: Standing, name: str) -> None:
    """A column that speaks of death is the fate, if the animals are not met afterwards."""
    table = book.table
    cells = table.levels(name)[1]
    if is_settled(table, "fate") or (
        all(is_number(cell) for cell in cells[2:50]) and len(cells) > 3
    ):
        return
    if flag := fates.flag_meaning(table, name):
        ended = flag != "alive"
        dead = table.each(name, lambda cell: fates.TRUTHS.get(cell.lower()) == ended, bool)
    else:
        dead = table.each(name, fates.hints_at_death, bool)
    for role in {"fate", "death", "cause"} & book.roles.keys():  # those are known to be dead
        told = (lambda cell: not is_missing(cell)) if role != "fate" else _may_be_death
        dead &= ~table.each(book.roles[role], told, bool)
    of_animal = not standing.share_changing(dead, np.ones(len(dead), bool))
    if not dead.any() or not (of_animal or standing.is_last[dead].mean() > 0.5):
        return
    plain = flag or all(fates.meaning_of(cell) for cell in cells[:99] if not is_missing(cell))
    own = flag or not usual.words_of(name) & {"nest", "chick", "chicks", "mate", "partner", "brood"}
    example, line = shorten(table.text(name)[dead.argmax()], 30), table.lines[dead.argmax()]
    if plain and own and "fate" not in book.roles:
        book.roles["fate"] = name
        table.request.note(f"Column {name} gives the fate.")
    elif named([name], _STATE) and "fate" not in book.roles and fates.meaning_of(example):
        book.roles["state"] = name
    elif (
        len(cells) <= _FEW_VALUES
        or dead.mean() > _STRAY_REMARKS
        or table.each(name, fates.meaning_of, object)[dead].any()
    ):
        why = f'holds "{example}", and may say what became of the animals'
        raise suspected(table, name, "fate", why, line)
    else:
        table.request.note(
            f'Column {name} speaks of a death on {dead.sum():,} rows ("{example}" on line {line}). '
            "Check them: they count as live sightings."
        )


def _may_be_death(cell: str) -> bool:
    return not is_missing(cell) and fates.meaning_of(cell) != "alive"


def _doubt_seen(book: Logbook, standing: Standing, name: str) -> None:
    """A table with rows for the animals that were missed has a column that tells which."""
    table = book.table
    which, cells = table.levels(name)
    if not _is_open(book, "seen") or not standing.share_changing(which, ~np.isnan(book.year)):
        return
    truths = [fates.TRUTHS.get(cell.lower()) for cell in cells]
    if named([name], _STATE) and set(truths) == {None}:
        return
    if all(cell.isdecimal() or is_missing(cell) for cell in cells):
        candidates = [table.each(name, lambda cell: cell.isdecimal() and int(cell) > 0, bool)]
    else:
        candidates = [which == at for at in range(len(cells) if len(cells) <= 3 else 0)]
    for seen in (seen for seen in candidates if seen.any() and not seen.all()):
        everyone = len(np.unique(standing.animal[seen])) / len(np.unique(standing.animal))
        yes_or_no = set(truths) == {True, False} and all(truths[at] for at in set(which[seen]))
        at_marking = yes_or_no and seen[standing.is_first].all() and seen[~standing.is_first].any()
        every_year = standing.no_gaps and everyone >= _NEARLY_ALL and seen[~standing.is_first].any()
        if every_year or at_marking:
            why = f"changes from year to year ({some(cells)}), and may say who was seen"
            raise suspected(table, name, "seen", why)


def _doubt_fate(book: Logbook, standing: Standing, name: str) -> None:
    """A value after which an animal is never met again may be a death, in any language."""
    table = book.table
    which, cells = table.levels(name)
    if {"fate", "death"} & book.roles.keys() or is_settled(table, "fate"):
        return
    rows, followed, at_first = (
        np.bincount(which, weights, len(cells))
        for weights in (None, ~standing.is_last, standing.is_first)
    )
    open_ended = book.year < standing.final_year  # a later row could have followed these
    final = (followed <= 0.02 * rows) & (at_first <= rows / 2)
    for at in np.flatnonzero(final):
        cell, here = cells[at], which == at
        measured = any(map(str.isdigit, cell)) and not (cell.isdecimal() and int(cell) < 100)
        if is_missing(cell) or measured or _PLAIN_VALUES.fullmatch(key(cell)):
            continue
        others = standing.is_last[open_ended & ~here]
        by_chance = (others.mean() if len(others) else 1) ** (open_ended & here).sum()
        whole_year = rows[at] > 1 and (here == (book.year == standing.final_year)).all()
        sole_change = (~final).sum() <= 2 and not at_first[at] and not whole_year
        if by_chance < 0.002 or (sole_change and not (is_number(cell) and int(cell) > 9)):
            why = f'may hold a fate: no animal is met again after "{shorten(cell, 30)}"'
            raise suspected(table, name, "fate", why, table.lines[here.argmax()])

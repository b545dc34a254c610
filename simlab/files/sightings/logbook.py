"""One long table, with the part that each column plays and the time of each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simlab.files.cell_text import is_missing, is_number
from simlab.files.columns import fates
from simlab.files.columns import roles as usual
from simlab.files.columns.dates import holds_dates, holds_day_numbers
from simlab.files.columns.roles import find_roles, is_settled, named, unused
from simlab.files.columns.table import Table
from simlab.files.request import key
from simlab.files.sightings.timing import when
from simlab.support.arrays import Array
from simlab.support.errors import some

_OF = "(capture|recapture|(re)?sighting|encounter|contact|observation|obs|event|survey|field)"
_AGAIN = "(recover(y|ed)|found|finding|recorded)"
_FOUND = (f"{_AGAIN}date|date{_AGAIN}",)  # beside any other time, this may be a death's
DATE = ("date(time)?|datum|fecha", f"{_OF}date|date(of)?({_OF}|seen)")
YEAR = ("year|yr|ann[eé]e|jahr|a[nñ]o|anno|jaar|år", f"{_OF}year", "season|occasion")
_ROLES = {
    "id": usual.ID,
    "date": DATE,
    "year": YEAR,
    "month": ("month",),
    "seen": ("seen|detected|detection|observed|captured|sighted|present",),
    "age": ("age(in)?(years?)?",),
    **fates.ROLES,
    **dict.fromkeys(("birth", "death", "marked", "state"), ()),  # told by their content too
}
_OTHER_EVENTS = {"birth", "born", "hatch", "hatched", "death", "dead", "died", "lay", "laying"}
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)


@dataclass
class Logbook:
    """A table in which each row names an animal.

    Attributes:
        year: Each row's field year; NaN on a row that gives no time.
        day: Its day since 1970, NaN where only the year is given.
    """

    table: Table
    roles: dict[str, str]
    ids: Array
    year: Array
    day: Array

    def unused(self) -> list[str]:
        return unused(self.table, self.roles)


def recognises(names: Sequence[str]) -> bool:
    return bool(named(names, (*DATE, *YEAR, *usual.MARKED, *_FOUND)))


def date_columns(table: Table, names: Sequence[str], *, or_years: bool = False) -> list[str]:
    """The columns that hold dates, and whose names speak of no other event in a life."""

    def dated(name: str) -> bool:
        counted = "date" in key(name) and holds_day_numbers(table, name)
        return counted or holds_dates(table, name, or_years=or_years)

    return [
        name
        for name in names
        if not usual.words_of(name) & _OTHER_EVENTS
        and not named([name], (*usual.BIRTH, *usual.DEATH, "cohort"))
        and dated(name)
    ]


def opened(table: Table) -> Logbook:
    """Find the animal and the time on each row, and leave out the rows that name neither."""
    roles = _roles(table)
    exact = ("id", "date", "year", "seen", "fate", "death")
    table.refuse_errors(roles[role] for role in exact if role in roles)
    name = roles["id"]
    if (nameless := table.labels(name) == "").any():
        if others := other_marks(table, roles):
            raise which_id(
                table, roles, others, f"column {name} is empty on {nameless.sum():,} rows"
            )
        table = table.without(nameless, f"a row with no animal in column {name}")
    rounded = table.each(name, lambda cell: bool(_ROUNDED.fullmatch(cell)), bool)
    table.refuse(rounded, name, "is a tag that a spreadsheet rounded. Import tags as text")
    table.request.note(f"{len(table.lines):,} rows; column {name} names the animal.")
    table.note_lookalikes(name)
    year = day = np.full(len(table.lines), np.nan)
    if "date" in roles or "year" in roles:
        found = when(table, roles)
        year, day = found.field_years(table.request.options.year_starts), found.day_numbers()
    return Logbook(table, roles, table.labels(name), year, day)


def other_marks(table: Table, roles: dict[str, str]) -> list[str]:
    """Beside a column called just ID, which may be the nest's, those that name a ring or tag."""
    if is_settled(table, "id") or not named([roles["id"]], (usual.ID[0], usual.ID[-1])):
        return []
    return [name for name in unused(table, roles) if named([name], usual.ID[1:-1])]


def which_id(table: Table, roles: dict[str, str], others: list[str], problem: str) -> Exception:
    entry, choices = table.request.role_key("id"), [*others, roles["id"]]
    problem += f". Which holds the animal's mark? Say --columns {entry}=NAME, one of: "
    return table.request.ask("columns", f"{problem}{some(choices)}.", choices=choices, keys=[entry])


def _roles(table: Table) -> dict[str, str]:
    patterns = dict(_ROLES)
    if is_settled(table, "year") and table.request.columns["year"].lower() != "none":
        patterns["date"] = ()
    elif _has_date(table):  # a year beside a date is a check on it, and a covariate no more
        plain = named(table.names, YEAR[:2])
        patterns |= {"year": YEAR[:2] if len(plain) == 1 else (), "month": ()}
    roles = find_roles(table, patterns, "id")
    if "date" in roles and "year" in roles and not is_settled(table, "date"):
        cells = table.levels(roles["date"])[1]
        if all(is_missing(cell) or (is_number(cell) and float(cell) <= 366) for cell in cells):
            del roles["date"]  # days of the year, or nothing
    died = key(roles.get("fate", "")) == "died" and not is_settled(table, "fate")
    if died and holds_dates(table, roles["fate"], or_years=True):
        roles["death"] = roles.pop("fate")
    if "date" not in roles and "year" not in roles:
        roles |= _other_date(table, unused(table, roles))
    return roles


def _has_date(table: Table) -> bool:
    if is_settled(table, "date"):
        return table.request.columns["date"].lower() != "none"
    return bool(named(table.names, DATE))


def _other_date(table: Table, free: list[str]) -> dict[str, str]:
    """The time of each row, where no column has a usual name for it."""
    request = table.request
    if is_settled(table, "date") and request.label:
        return {}  # a table of the animals, and not of encounters
    if not is_settled(table, "date"):
        marking = named(free, usual.MARKED)
        names = (
            date_columns(table, marking)
            or [name for name in marking if holds_dates(table, name, or_years=True)]
            or date_columns(table, named(free, _FOUND))
            or date_columns(table, free)
        )
        if len(names) == 1 and (table.labels(names[0]) != "").mean() >= 0.9:
            return {"date": names[0]}
        timed = [name for name in free if holds_dates(table, name, or_years=True)]
        if request.label and (
            is_settled(table, "death") or timed == named(timed, usual.DEATH) != []
        ):
            return {}
    entry = request.role_key("date")
    problem = f"which column holds the date or the year? Say --columns {entry}=NAME"
    if request.label:
        free, problem = (
            [*free, "none"],
            f"{problem} (none if this table only describes the animals)",
        )
    raise request.ask("columns", f"{problem}, one of: {some(free)}.", choices=free, keys=[entry])


def timeless(book: Logbook) -> Array:
    """The rows of a table of encounters that give no time."""
    return np.isnan(book.year) & ("date" in book.roles or "year" in book.roles)

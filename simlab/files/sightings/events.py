"""What each row of a long table says happened: a sighting, a death, both, or nothing."""

import numpy as np
import pandas as pd

from simlab.files.cell_text import folded, is_missing, is_number
from simlab.files.columns import fates
from simlab.files.columns.dates import moments
from simlab.files.columns.table import Table
from simlab.files.request import UNSTATED_CAUSE, key
from simlab.files.sightings.logbook import Logbook, timeless
from simlab.files.sightings.suspects import Standing
from simlab.support.arrays import Array
from simlab.support.errors import some

_SAID = {"alive": True, "missed": False}
_LIVE_TITLE = ("sight", "recapt", "retrap", "capture", "observ", "marking", "ringing", "banding")


def events(book: Logbook, standing: Standing) -> pd.DataFrame:
    """A row an event, with the columns below. One row of the table may give several.

    Columns:
        animal, year, day: Whose it is and when. `day` is NaN where only the year is known.
        kind, cause: The kind of a live sighting, or the cause of a death. Neither if it was missed.
        removed: Whether the animal was then kept.
        line: Where it stands in the table.
    """
    table, roles = book.table, book.roles
    table.refuse_errors(roles[role] for role in ("death", "fate") if role in roles)
    fate = fates.fates(table, roles)
    if "seen" in roles:
        fate.kind[_missed(table, roles["seen"])] = ""
    if not {"fate", "death", "state"} & roles.keys():
        _fate_of_table(book, standing, fate)
    rows = pd.DataFrame(
        {
            "animal": standing.animal,
            "year": book.year,
            "day": book.day,
            "kind": pd.Series(fate.kind, dtype=object),
            "cause": pd.Series(fate.cause, dtype=object),
            "removed": fate.removed,
            "line": table.lines,
        }
    )
    if standing.no_gaps:
        _die_once(rows, standing.final_year)
    dated = _dated(book, rows, "death")
    undated = _undated_deaths(book, standing, rows, dated)
    if len(dated):
        _name_causes(dated, rows, book)
        _revive(rows, dated, standing, book)
    marked = _dated(book, rows, "marked").assign(kind="seen", cause="", removed=False)
    told = np.isin(np.arange(len(rows)), [*dated.index, *marked.index])
    where = roles.get("date", roles.get("year"))
    lost = timeless(book) & ~told
    loss = f"Deaths among them: {(lost & fate.dead).sum():,}." * bool((lost & fate.dead).any())
    table.without(lost, f"a row with no time in column {where}", loss)
    parts = [marked, rows[rows["year"].notna()], dated.assign(kind="", removed=False), undated]
    return pd.concat([part for part in parts if len(part)] or [marked], ignore_index=True)


def _die_once(rows: pd.DataFrame, final_year: float) -> None:
    """A table with a row for every year may go on calling an animal dead until the study ends."""
    dead = rows[rows["cause"] != ""]
    years = dead.groupby("animal")["year"]
    once_alive = dead["animal"].isin(rows.loc[rows["kind"] != "", "animal"]).all()
    if once_alive and (years.max() == final_year).all() and (years.size() > 1).sum() > 1:
        rows.loc[dead.index[dead["year"] > years.transform("min")], "cause"] = ""


def _dated(book: Logbook, rows: pd.DataFrame, role: str) -> pd.DataFrame:
    """The rows that have a date in the column of this role, moved to that date."""
    if role not in book.roles:
        return rows.iloc[:0]
    (found,) = moments(book.table, [book.roles[role]])
    year = found.field_years(book.table.request.options.year_starts)
    what = "death" if role == "death" else "marking"
    book.table.request.note(f"Column {book.roles[role]} gives the time of {what}.")
    return rows.assign(year=year, day=found.day_numbers())[~np.isnan(year) & (year != 0)]


def _name_causes(deaths: pd.DataFrame, rows: pd.DataFrame, book: Logbook) -> None:
    """A death has the cause on its own row, or on another of the animal's, or else none."""
    stated = rows[rows["cause"] != ""].groupby("animal")["cause"].last()
    cause = deaths["cause"].where(deaths["cause"] != "", deaths["animal"].map(stated))
    if cause.isna().any():
        request = book.table.request
        request.codes_met.add("death")
        cause = cause.fillna(request.options.dead.get("death") or request.default_cause("death"))
    deaths["cause"] = cause.astype(object)


def _revive(rows: pd.DataFrame, deaths: pd.DataFrame, standing: Standing, book: Logbook) -> None:
    """Beside a date of death, "dead" tells of the animal. The row's own date is a live sighting,
    unless it is the record of that very death."""
    died = deaths.groupby("animal")[["year", "day"]].first().reindex(rows["animal"]).to_numpy()
    said_dead = (rows["cause"] != "").to_numpy()
    always = pd.Series(said_dead).groupby(standing.animal).transform("all").to_numpy()
    same_day = book.day == died[:, 1]
    same_year = (book.year == died[:, 0]) & np.isnan(book.day + died[:, 1])
    found_later = (book.day > died[:, 1]) | (book.year > died[:, 0])
    its_record = ~standing.is_first & (same_day | (said_dead & ~always & (same_year | found_later)))
    dead = ~np.isnan(died[:, 0])
    rows.loc[dead & said_dead & ~its_record, "kind"] = "seen"
    rows.loc[its_record, "kind"] = ""
    rows.loc[dead, "cause"] = ""


def _undated_deaths(
    book: Logbook, standing: Standing, rows: pd.DataFrame, dated: pd.DataFrame
) -> pd.DataFrame:
    """Animals called dead on the row of their marking, or on one with no time, died later."""
    request = book.table.request
    said_dead = ((rows["cause"] != "") & ~rows["animal"].isin(dated["animal"])).to_numpy()
    at_marking = said_dead & (standing.is_first | np.isnan(book.year) & ~timeless(book))
    at_marking &= ~np.isnan(standing.last_year)
    animals = np.unique(standing.animal[at_marking])
    few = len(animals) <= len(np.unique(standing.animal[said_dead])) / 2
    if not len(animals) or (few and "death" not in book.roles) or _is_later_table(book, standing):
        return rows.iloc[:0]
    request.doubt(
        "undated-deaths",
        f"{len(animals):,} animals are called dead on the row of their marking, with no time of "
        f"death. If a column has it, say --columns {request.role_key('death')}=NAME.",
        "To count each as dead within a year of its last sighting",
        book.table.lines[at_marking.argmax()],
    )
    theirs = said_dead & np.isin(standing.animal, animals)
    deaths = rows.assign(year=standing.last_year, day=np.nan, kind="")[theirs]
    rows.loc[theirs, ["kind", "cause"]] = "seen", ""
    return deaths.drop_duplicates("animal")


def _is_later_table(book: Logbook, standing: Standing) -> bool:
    """In a table of recoveries, an animal with no earlier row was never marked."""
    return (
        bool(book.table.request.label) and (~standing.is_first & ~np.isnan(book.year)).mean() > 0.5
    )


def _fate_of_table(book: Logbook, standing: Standing, fate: fates.Fates) -> None:
    """Of several tables, one with no column of fates may be all recoveries."""
    request = book.table.request
    options, label, live = request.options, request.label, fate.kind != ""
    for given, into in ((options.dead, fate.cause), (options.alive, fate.kind)):
        for entry in (entry for entry in given if label and key(entry) == key(label)):
            request.codes_met.add(folded(entry))
            fate.kind[live] = ""
            into[live] = given[entry]
            return
    again = live & ~standing.is_first & ~np.isnan(book.year)
    if not label or options.coding or again.sum() < 0.5 * live.sum() or not again.any():
        return
    titled = any(word in key(label) for word in _LIVE_TITLE) and "dead" not in key(label)
    if len(np.unique(standing.animal[live])) < 0.9 * live.sum():
        return  # an animal dies only once
    years = np.unique(book.year)
    one_season = len(years) == 1 and (standing.is_first.any() or f"{years[0]:.0f}" in label)
    if standing.is_last[again].mean() >= 0.95 and not (titled or one_season):
        raise request.ask(
            "dead",
            "hardly any animal is met again after its row here. Were they dead or alive? Say "
            f"--dead {label}=CAUSE (such as hunting or {UNSTATED_CAUSE}), or --alive {label}=seen. "
            f"If a column tells, say --columns {label}:fate=NAME.",
            keys=[label],
            alternatives=["alive"],
        )


def _missed(table: Table, name: str) -> Array:
    """The rows of a table with a row for every animal and year that say "not seen"."""
    request = table.request
    given = {folded(code) for code in request.options.missed}
    request.codes_met.update(given & {"na", *map(folded, table.levels(name)[1])})

    def seen(cell: str) -> bool | None:
        if folded(cell) in given or (is_missing(cell) and "na" in given):
            return False
        said = float(cell) > 0 if is_number(cell) else fates.TRUTHS.get(cell.lower())
        said = _SAID.get(fates.meaning_of(cell) or "") if said is None else said
        return True if said is None and given and not is_missing(cell) else said

    cells = table.levels(name)[1]
    unclear = [cell for cell in cells if seen(cell) is None]
    no_zeros = all(seen(cell) for cell in cells) and len(cells) > 1 and not given
    if unclear or no_zeros:
        choices = dict.fromkeys("NA" if is_missing(cell) else cell for cell in unclear or cells)
        raise request.ask(
            "missed",
            f"which value of column {name} means not seen? Say --missed VALUE, one of: "
            f"{some(choices)}. If it does not say who was seen, say --columns "
            f"{request.role_key('seen')}=none.",
            choices=list(choices)[:30],
            line=table.lines[(table.text(name) == (unclear or cells)[0]).argmax()],
        )
    request.note(f"Column {name} says whether the animal was seen.")
    return ~table.each(name, seen, bool)

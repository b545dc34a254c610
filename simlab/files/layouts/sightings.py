"""Long tables, with a row for each time that an animal was met. Each field year is an occasion."""

import calendar
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simlab.data.capture import NEVER, NOT_SURVEYED
from simlab.files import fates
from simlab.files.cell_text import each
from simlab.files.dates import dates, month_of
from simlab.files.layouts import ch, matrix
from simlab.files.rows import Records
from simlab.files.table import Table, named
from simlab.support.arrays import Array
from simlab.support.errors import some
from simlab.support.sizes import check_size

_OF = "(capture|sighting|encounter|contact|observation|obs|event|survey|field)"
_ROLES = {
    "id": ch.ID,
    "date": ("date(time)?", f"{_OF}date|date(of)?({_OF}|seen)"),
    "year": ("year|yr", f"{_OF}year", "season|occasion"),
    "month": ("month",),
    "seen": ("seen|detected|detection|observed|captured|sighted|present",),
    "age": ("age(in)?(years?)?",),
    "birth": ("(birth|hatch(ing)?)year|yearofbirth",),
    **fates.ROLES,
}


def recognises(names: Sequence[str]) -> bool:
    dated = any(named(names, _ROLES[role]) for role in ("date", "year"))
    return dated and len(matrix.occasion_columns(names)) < 4


def read(table: Table) -> Records:
    request, given = table.request, table.request.options.columns
    has_date, has_year = (named(table.names, _ROLES[role]) for role in ("date", "year"))
    when = (
        "date"
        if "date" in given or ("year" not in given and (has_date or not has_year))
        else "year"
    )
    idle = ("year", "month") if when == "date" else ("date",)
    usual = _ROLES | dict.fromkeys(idle, ())
    roles = table.roles(usual, "id", when)
    ids = table.labels(roles["id"])
    table.refuse(ids == "", roles["id"], "names no animal. Complete the row, or delete it")
    rounded = each(ids, lambda name: bool(re.fullmatch(r"\d([.,]\d+)?E\+\d+", name, re.I)), bool)
    table.refuse(rounded, roles["id"], "is a tag that a spreadsheet rounded. Import tags as text")
    year, moment = _dated(table, roles[when]) if when == "date" else _yearly(table, roles)
    order = np.argsort(moment, kind="stable")
    table, year, moment = table.select(order), year[order], moment[order]
    animal, names = pd.factorize(ids[order], sort=True)
    request.note(f"{len(animal):,} rows; column {roles['id']} names the animal.")
    table.note_lookalikes(roles["id"])
    fate = fates.fates(table, roles)
    dead_row = fate.cause != NEVER
    if "seen" in roles:
        fate.kind[_missed(table, roles["seen"])] = 0
    alive = fate.kind > 0
    if not alive.any():
        raise request.fault("no row is a live sighting. Check the fates.")
    rows = pd.DataFrame({"animal": animal, "year": year, "moment": moment, "row": range(len(year))})
    live, deaths = rows[alive].groupby("animal"), rows[dead_row].groupby("animal")
    everyone = range(len(names))
    first, last = live.first().reindex(everyone), live.last().reindex(everyone)
    death = deaths.first().reindex(everyone)

    # A death is reported on the first occasion after it. An occasion stands at the middle of
    # its year's sightings.
    middle = rows[alive].groupby("year")["moment"].median()
    late = (death["moment"] > death["year"].map(middle)) | (death["year"] == last["year"])
    dead_by = (death["year"] + late).to_numpy()
    dead = ~np.isnan(dead_by)
    start, end = year.min(), int(np.nanmax([year.max(), *dead_by[dead]]))
    check_size(len(names), end - start + 1, what=f"{request.name}, years {start} to {end}")
    sightings = np.zeros((len(names), end - start + 1), np.int8)
    np.maximum.at(sightings, (animal, year - start), fate.kind)
    if unsurveyed := sorted(set(range(start, end + 1)) - set(year[~dead_row])):
        sightings[:, np.array(unsurveyed) - start] = NOT_SURVEYED
        request.note(f"Years with no live sighting count as not surveyed: {some(unsurveyed)}.")
    if dead.any():
        request.note("A death counts on the first occasion after it.")
    removal = rows[fate.removed].groupby("animal")["moment"].first().reindex(everyone)
    seen_after = (last["moment"] > death["moment"]).to_numpy()
    twice = (deaths["year"].nunique().reindex(everyone) > 1).to_numpy()
    blamed = death["row"].fillna(rows.groupby("animal")["row"].last()).to_numpy(int)
    records = Records(
        table.lines[blamed],
        {
            "sightings": sightings,
            "ids": np.asarray(names, object),
            "death": np.where(dead, dead_by - start, NEVER).astype(int),
            "cause": np.where(dead, fate.cause[blamed], NEVER),
            "removed": removal.notna().to_numpy(),
        },
        {"times": np.arange(start, end + 1.0), "kinds": fate.kinds, "causes": fate.causes},
        faults={
            "seen after death": seen_after,
            "reported dead twice": twice,
            "seen after removal": (last["moment"] > removal).to_numpy(),
        },
    )
    since_marking = year - first["year"].to_numpy()[animal]
    _add_ages(records, table, roles, animal, np.where(alive, since_marking, np.nan))
    if "birth" in roles:
        born = pd.Series(table.numbers(roles["birth"])).replace(0, np.nan).groupby(animal).first()
        records.rows["age"] = (
            (first["year"] - born)
            .fillna(pd.Series(records.rows.get("age"), dtype=float))
            .to_numpy()
        )
        records.faults["seen before birth"] = records.rows["age"] < 0
        request.note(f"Age at marking comes from column {roles['birth']}.")
    for name, values in table.others(*roles.values()).items():
        records.covariates[name] = _at_marking(table, name, values, animal, since_marking == 0)
    return records


def _dated(table: Table, name: str) -> tuple[Array, Array]:
    """Each row's field year and day."""
    (days,) = dates(table, [name])
    table.refuse(np.isnat(days), name, "gives no date. Complete the row, or delete it")
    months = 12 * 1970 + days.astype("datetime64[M]").astype(int)
    return _field_year(table, name, months), days.astype(int)


def _field_year(table: Table, name: str, months: Array) -> Array:
    """A field year is named by the calendar year in which it starts."""
    starts = table.request.options.year_starts
    table.request.note(
        f"Column {name} gives the date. Each year from 1 {calendar.month_name[starts or 1]} is one "
        "occasion" + ("." if starts else "; see --year-starts.")
    )
    return (months - ((starts or 1) - 1)) // 12


def _yearly(table: Table, roles: dict[str, str]) -> tuple[Array, Array]:
    """Each row's field year, and its month if there is a column of months."""
    name, starts = roles["year"], table.request.options.year_starts

    def year_of(cell: str) -> int:
        match = re.fullmatch(r"(\d{1,4})([.,]0+)?|(\d{4}) ?[-/–] ?(\d{2}|\d{4})", cell)
        return int(match[1] or match[3]) if match else NEVER

    year = each(table.text(name), year_of, int)
    table.refuse(year == NEVER, name, "is not a year. Write it as in 2018 or 2018-19")
    if "month" not in roles:
        if starts:
            raise table.request.fault(f"--year-starts needs dates or months, and {name} is a year.")
        table.request.note(f"Column {name} gives the year, and each year is one occasion.")
        return year, year
    month = each(table.text(roles["month"]), month_of, int)
    table.refuse(month == 0, roles["month"], "is no month. Correct it, or say --columns month=none")
    months = 12 * year + month - 1
    return _field_year(table, f"{name} with {roles['month']}", months), months


def _missed(table: Table, name: str) -> Array:
    """The rows of a table with a row for every animal and year that say "not seen"."""
    said = each(table.text(name), str.lower, object)
    missed = np.isin(said, ["0", "false", "no", "n"])
    problem = "must be 0 or 1. If it does not say who was seen, say --columns seen=none"
    table.refuse(~missed & ~np.isin(said, ["1", "true", "yes", "y"]), name, problem)
    table.request.note(f"Column {name} says whether the animal was seen.")
    return missed


def _add_ages(
    records: Records, table: Table, roles: dict[str, str], animal: Array, since_marking: Array
) -> None:
    """A column of ages in years gives the age at marking; one of age classes is a covariate."""
    if "age" not in roles:
        return
    name = roles["age"]
    if table.covariate(name).dtype == object or isinstance(table.request.options.age, str | dict):
        del roles["age"]
        return
    ages = table.numbers(name)
    table.refuse(ages < 0, name, "is below 0. Correct it")
    implied = pd.Series(ages - since_marking).groupby(animal)
    first = implied.first().to_numpy()
    records.rows["age"] = np.maximum(first, 0)
    records.faults["seen before birth"] = first <= -1
    table.request.note(
        f"Column {name} gives the age in years at each sighting. If it holds codes, give their "
        f"ages as in --age {name}:3=0."
    )
    if (torn := (implied.max() - implied.min() > 1).to_numpy()).any():
        table.request.note(
            f"The ages of {torn.sum():,} animals do not rise with the years "
            f"({some(records.rows['ids'][torn], 3)}); each one's first age was used."
        )


def _at_marking(table: Table, name: str, values: Array, animal: Array, marking: Array) -> Array:
    """Each animal's first value. What changes with time counts only in the year of marking."""
    text = values.dtype == object
    known = pd.Series(values, dtype=values.dtype).where(values != "" if text else ~np.isnan(values))
    changes = (known.groupby(animal).nunique() > 1).any()
    if changes and "age" in name.lower():
        known = known.where(marking)
    if changes:
        table.request.note("Where an animal's rows disagree on a covariate, the earliest counts.")
    first = known.groupby(animal).first()
    return np.array(first.where(first.notna(), "") if text else first, values.dtype)

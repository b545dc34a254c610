"""When each row of a long table happened: its field year, and its day if it has one."""

import calendar
import re
from collections.abc import Mapping

import numpy as np

from simlab.files.cell_text import is_missing
from simlab.files.columns.dates import Moments, match_day_zero, moments, month_of, year_of
from simlab.files.columns.roles import is_settled
from simlab.files.columns.table import Table
from simlab.support.arrays import Array

_SLIPS = 0.01  # the share of rows whose date and year may differ with no more than a note


def when(table: Table, roles: Mapping[str, str]) -> Moments:
    """Each row's moment, from its date or else from its year and month."""
    request, starts = table.request, table.request.options.year_starts
    if "date" not in roles:
        return _from_years(table, roles)
    years = None
    if "year" in roles:
        years = table.each(roles["year"], lambda cell: year_of(cell) or np.nan, float)
        match_day_zero(table, roles["date"], years)
    (found,) = moments(table, [roles["date"]])
    if not found.dated.any():
        request.note(f"Column {roles['date']} gives the year, and each year is one occasion.")
        return found
    if years is not None:
        _compare(table, roles, found, years)
        found = Moments(found.days, np.where(np.isnan(found.years), years, found.years))
    _note_field_year(table, roles["date"], starts)
    return found


def _note_field_year(table: Table, name: str, starts: int | None) -> None:
    table.request.note(
        f"Column {name} gives the date. Each year from 1 {calendar.month_name[starts or 1]} is one "
        "occasion" + ("." if starts else "; see --year-starts.")
    )


def _from_years(table: Table, roles: Mapping[str, str]) -> Moments:
    request, name, starts = table.request, roles["year"], table.request.options.year_starts

    def number(cell: str) -> float:
        found = re.fullmatch(r"(\d{1,4})([.,]0+)?|(\d{4}) ?[-/–] ?(\d{2}|\d{4})", cell)
        return int(found[1] or found[3]) if found else np.nan

    years = table.each(name, number, float)
    wrong = np.isnan(years) & ~table.each(name, is_missing, bool)
    table.refuse(wrong, name, "is not a year. Write it as in 2018 or 2018-19")
    if "month" not in roles:
        if starts and not request.label:
            raise request.fault(f"--year-starts needs dates or months, and {name} is a year.")
        request.note(f"Column {name} gives the year, and each year is one occasion.")
        return Moments(np.full(len(years), "NaT", "datetime64[D]"), years)
    month = table.each(roles["month"], month_of, int)
    wrong = (month == 0) & ~table.each(roles["month"], is_missing, bool)
    table.refuse(wrong, roles["month"], "is no month. Correct it, or say --columns month=none")
    months = np.where(month > 0, 12 * (years - 1970) + month - 1, np.nan).astype("datetime64[M]")
    _note_field_year(table, f"{name} with {roles['month']}", starts)
    return Moments(months.astype("datetime64[D]") + np.timedelta64(14, "D"), years)


def _compare(table: Table, roles: Mapping[str, str], dates: Moments, years: Array) -> None:
    """A date and a year on one row must agree, by the calendar or by the field year."""
    request, date, year = table.request, roles["date"], roles["year"]
    both = dates.dated & ~np.isnan(years)

    def differing(starts: int | None) -> Array:
        """A field year may be named by the year in which it starts, or ends."""
        begun = dates.field_years(starts)
        names = (begun, begun + 1) if (starts or 1) > 1 else (begun,)
        return min((both & (name != years) for name in names), key=np.count_nonzero)

    starts = request.options.year_starts
    differ = min(differing(None), differing(starts), key=np.count_nonzero)
    if not differ.any():
        return
    row = differ.argmax()
    example = f'"{table.text(date)[row]}" beside {table.text(year)[row]}'
    problem = f"{date} and {year} disagree on {differ.sum():,} of {both.sum():,} rows"
    if differ.sum() <= _SLIPS * both.sum() or is_settled(table, "date"):
        request.note(
            f"Columns {problem}, as in {example} (line {table.lines[row]}). The date counts."
        )
        return
    months = [m for m in range(2, 13) if differing(m).sum() <= _SLIPS * both.sum()]
    if months and not starts:
        month = calendar.month_name[months[len(months) // 2]]
        raise request.ask(
            "year_starts",
            f"columns {problem}, as in {example}. They agree if the field year starts in {month}: "
            f"say --year-starts {month}, or --year-starts January to go by the calendar.",
            choices=[calendar.month_name[m] for m in (*months, 1)],
            line=table.lines[row],
        )
    if months:
        request.note(f"Column {year} follows another field year than --year-starts, and is unused.")
        return
    entry = request.role_key("date")
    raise request.ask(
        "columns",
        f'columns {problem}, as in {example}. Say --columns "{entry}={date}" to go by the date, or '
        f"--columns {entry}=none to go by the year.",
        choices=[date, "none"],
        keys=[entry],
        line=table.lines[row],
    )

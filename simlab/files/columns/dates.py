"""Dates in the spellings that people, spreadsheets and R use."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simlab.files.cell_text import is_missing, is_number
from simlab.files.columns.numbers import number
from simlab.files.columns.table import Table
from simlab.support.arrays import Array
from simlab.support.errors import InputError

DAYS_A_YEAR = 365.25
CALENDAR_YEARS = range(1500, 2200)
"""Numbers that are taken for years of the calendar, and not for counts of occasions."""

_MONTHS = (  # the beginnings of their names in English, French, German, Spanish and Dutch
    "jan|ene|jän",
    "feb|f[eé]v",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mei",
    "jun|juin",
    "jul|juil",
    "aug|ao[uû]|ago",
    "sep",
    "oct|okt",
    "nov",
    "d[eé]c|dez|dic",
)
_CLOCK = re.compile(r"(?:T|,? +)\d{1,2}:\d\d.*")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_YEAR = re.compile(r"(\d{4})(?:[.,]0+| ?[-/–] ?(\d{2}|\d{4}))?")
_DAY_NUMBER = re.compile(r"(\d{1,5})([.,]\d+)?")
_DAY_ZERO = {"1900": datetime.date(1899, 12, 30), "1970": datetime.date(1970, 1, 1)}
_ORDERS = ("day-first", "month-first")
_SAMPLE = 60  # distinct cells by which a column is judged


@dataclass(frozen=True)
class Moments:
    """When something happened, on each row: `days` where a date is given, else perhaps `years`."""

    days: Array
    years: Array

    @property
    def dated(self) -> Array:
        return ~np.isnat(self.days)

    def field_years(self, starts: int | None = None) -> Array:
        """A field year starts in some month, and is named by the calendar year of that month."""
        months = self.days.astype("datetime64[M]").astype(float) + 12 * 1970
        return np.where(self.dated, (months - ((starts or 1) - 1)) // 12, self.years)

    def day_numbers(self) -> Array:
        """Days since 1970, NaN without a date."""
        return np.where(self.dated, self.days.astype(float), np.nan)


def moments(table: Table, names: Sequence[str]) -> list[Moments]:
    """Columns of dates or years. One order of day and month must hold for them all."""
    counted = [name for name in names if holds_day_numbers(table, name)]
    numeric = [name for name in names if name not in counted and _all_numbers(table, name)]
    spelt = [name for name in names if name not in counted and name not in numeric]
    if counted:
        _settle_day_zero(table, counted)
    order = _order(table, spelt)
    found = []
    for name in names:
        if name in numeric:
            years = table.numbers(name)
            table.refuse(np.abs(years) >= 10_000, name, "is not a year")
            found.append(Moments(np.full(len(years), "NaT", "datetime64[D]"), years))
        else:
            found.append(_column(table, name, order, name in counted))
    return found


def holds_dates(table: Table, name: str, *, or_years: bool = False) -> bool:
    """Whether nearly all of a column is dates that are spelt out, and perhaps years."""
    cells = [cell for cell in table.levels(name)[1][:_SAMPLE] if not _is_unknown(cell)]
    fit = [
        bool(any(date_of(cell, order) for order in _ORDERS) or (or_years and year_of(cell)))
        for cell in cells
    ]
    return bool(fit) and sum(fit) >= 0.8 * len(fit)


def holds_day_numbers(table: Table, name: str) -> bool:
    """Whether a column counts days, as a spreadsheet and R do where a date has lost its format."""
    cells = [cell for cell in table.levels(name)[1] if not _is_unknown(cell)]
    if not cells or not all(_DAY_NUMBER.fullmatch(cell) for cell in cells):
        return False
    least = CALENDAR_YEARS.stop if table.request.days_since == "1970" else 10_000
    return max(map(_count_of_days, cells)) >= least


def rough_years(table: Table, name: str) -> Array:
    """The year in each cell that has one, without any question, by which to judge a column."""

    def year(cell: str) -> float:
        date = date_of(cell, _ORDERS[0]) or date_of(cell, _ORDERS[1])
        if days := counted and _count_of_days(cell):
            date = _DAY_ZERO[table.request.days_since or "1900"] + datetime.timedelta(days)
        return date.year if date else year_of(cell) or _count_of_days(cell) or np.nan

    counted = holds_day_numbers(table, name)
    return table.each(name, year, float)


def match_day_zero(table: Table, name: str, years: Array) -> None:
    """Tell from a column of years beside it where a count of days starts."""
    if table.request.days_since is None and _all_numbers(table, name):
        days = table.each(name, lambda cell: _count_of_days(cell) or np.nan, float)
        for since in _DAY_ZERO:
            if (np.abs(int(since) + days / DAYS_A_YEAR - years - 0.5) < 1.5).mean() > 0.5:
                table.request.days_since = since  # type: ignore[assignment]


def year_of(cell: str) -> int:
    """The calendar year in "2018", or in a season such as "2018-19"; 0 if it is none."""
    found = _YEAR.fullmatch(cell)
    if not found or int(found[1]) not in CALENDAR_YEARS:
        return 0
    return int(found[1]) if not found[2] or (int(found[2]) - int(found[1])) % 100 == 1 else 0


def as_years(days: Array) -> Array:
    """Noon of each day, in years of 365.25 days, so that differences are exact durations."""
    return np.where(np.isnat(days), np.nan, 1970 + (days.astype(float) + 0.5) / DAYS_A_YEAR)


def as_dates(years: Array) -> list[str]:
    if (np.abs(years - 5000) > 4999).any():
        raise InputError("Dates can be written only for the years 1 to 9999.")
    days = np.floor((np.nan_to_num(years) - 1970) * DAYS_A_YEAR).astype("datetime64[D]")
    return np.where(np.isnan(years), "NA", days.astype(str)).tolist()


@lru_cache(maxsize=256)
def month_of(cell: str) -> int:
    """A month's number from its number or name, or 0."""
    names = (f"0?{at}$|{name}" for at, name in enumerate(_MONTHS, 1))
    return next((at for at, name in enumerate(names, 1) if re.match(name, cell.lower())), 0)


def date_of(cell: str, order: str) -> datetime.date | None:
    """A date that is spelt out. A month with no day stands for its 15th."""
    if _ISO.fullmatch(cell):  # the commonest form, and much the quickest to read
        with suppress(ValueError):
            return datetime.date.fromisoformat(cell)
    text = _WEEKDAY.sub("", _CLOCK.sub("", cell).lower())
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", " ", text)
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    if re.fullmatch(r"\d{8}", text):
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) == 2 and not is_number(text) and not year_of(text):
        month, year = sorted(parts, key=lambda part: part.isdigit() and len(part) == 4)
        parts = [year, month, "15"] if year_of(year) else []
    words = [part for part in parts if not part.isdecimal()]
    if len(parts) != 3 or len(words) > 1:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[0] in words or (not words and order == "month-first"):
        month, day, year = parts
    else:
        day, month, year = parts
    try:
        in_full = int(year)
        if len(year) == 2:  # the latest such year that is not in the future
            this_year = datetime.date.today().year
            in_full = this_year - (this_year - in_full) % 100
        return datetime.date(in_full, month_of(month), int(day)) if len(year) in (2, 4) else None
    except (ValueError, OverflowError):
        return None


def _is_unknown(cell: str) -> bool:
    return cell == "0" or is_missing(cell)


def _all_numbers(table: Table, name: str) -> bool:
    """Whether a column is numbers, and not dates such as 20210328."""
    cells = (cell for cell in table.levels(name)[1] if not is_missing(cell))
    return all(abs(number(cell, ".")) < 1e6 or abs(number(cell, ",")) < 1e6 for cell in cells)


def _count_of_days(cell: str) -> int:
    found = _DAY_NUMBER.fullmatch(cell)
    return int(found[1]) if found else 0


def _settle_day_zero(table: Table, names: Sequence[str]) -> None:
    """A spreadsheet counts from 1900 and R from 1970. Small numbers could be either."""
    request = table.request
    latest = max(_count_of_days(cell) for name in names for cell in table.levels(name)[1])
    as_r, as_sheet = (_DAY_ZERO[since] + datetime.timedelta(latest) for since in ("1970", "1900"))
    if request.days_since is None and as_r.year <= datetime.date.today().year + 1:
        problem = (
            f"the dates in column {names[0]} are numbers. The last, {latest}, is {as_sheet} to a "
            f"spreadsheet and {as_r} to R. Say --days-since 1900 or --days-since 1970."
        )
        raise request.ask("days_since", problem, choices=["1970", "1900"])


def _order(table: Table, names: Sequence[str]) -> str | None:
    """Whether day or month comes first; None where it makes no difference."""
    request = table.request
    if request.options.date_order:
        return request.options.date_order
    written = {
        _CLOCK.sub("", cell): (cell, name) for name in names for cell in table.levels(name)[1]
    }
    read = {cell: [date_of(cell, order) for order in _ORDERS] for cell in written}
    differ = [cell for cell, (one, other) in read.items() if one != other]
    if not differ:
        return None
    failures = [sum(read[cell][at] is None for cell in differ) for at in range(2)]
    if not any(failures):
        cell, name = written[differ[0]]
        raise request.ask(
            "date_order",
            f'the date "{cell}" could have its day or its month first. Say --date-order '
            "day-first or --date-order month-first.",
            choices=_ORDERS,
            line=table.lines[(table.text(name) == cell).argmax()],
        )
    order = _ORDERS[failures[1] < failures[0]]
    request.note(f"Dates are {order}, since some fit no other way.")
    return order


def _column(table: Table, name: str, order: str | None, counted: bool) -> Moments:
    which, cells = table.levels(name)
    zero = _DAY_ZERO[table.request.days_since or "1900"]
    bare = [_CLOCK.sub("", cell) for cell in cells]
    dates = {}
    for cell in dict.fromkeys(bare):
        days = _count_of_days(cell)
        if days and (counted or days >= 10_000):
            dates[cell] = zero + datetime.timedelta(days)
        elif date := date_of(cell, order or _ORDERS[0]):
            dates[cell] = date
    for cell in dates:
        if _count_of_days(cell) or not re.search(r"\d{4}", cell):
            table.request.note(f'Dates such as "{cell}" were read as {dates[cell]}.')
            break
    years = np.array([np.nan if cell in dates else year_of(cell) or np.nan for cell in bare])
    wrong = np.isnan(years) & [not (cell in dates or _is_unknown(cell)) for cell in bare]
    how = f"{order} " if order else ""
    table.refuse(wrong[which], name, f"is no {how}date. Write it as in 2021-03-28")
    return Moments(
        np.array([dates.get(cell) for cell in bare], "datetime64[D]")[which], years[which]
    )

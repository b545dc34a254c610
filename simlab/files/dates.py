"""Dates in the spellings that people and spreadsheets use."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simlab.files.cell_text import MISSING
from simlab.files.table import Table
from simlab.support.arrays import Array
from simlab.support.errors import InputError

DAYS_A_YEAR = 365.25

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
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_ORDERS = ("day-first", "month-first")


def dates(table: Table, names: Sequence[str]) -> list[Array]:
    """Columns of dates, NaT where missing. One order of day and month must hold for them all."""
    request = table.request
    columns = [pd.factorize(table.text(name)) for name in names]
    written = dict.fromkeys(cell for _, levels in columns for cell in levels)
    read = {order: {cell: _date(cell, order) for cell in written} for order in _ORDERS}
    differ = [cell for cell in written if len({read[order][cell] for order in _ORDERS}) > 1]
    order: str | None = request.options.date_order
    if order is None and differ:
        failures = {order: sum(read[order][cell] is None for cell in differ) for order in _ORDERS}
        if not any(failures.values()):
            raise request.ask(
                "date_order",
                f'the date "{differ[0]}" could have its day or its month first. Say --date-order '
                "day-first or --date-order month-first.",
                choices=_ORDERS,
                line=table.lines[(table.cells == differ[0]).any(axis=1).argmax()],
            )
        order = min(_ORDERS, key=failures.__getitem__)
        request.note(f"Dates are {order}, since some fit no other way.")
    chosen = read[order or _ORDERS[0]]
    for cell in (cell for cell in written if chosen[cell]):
        if _is_serial(cell) or not re.search(r"\d{4}", cell):
            request.note(f'Dates such as "{cell}" were read as {chosen[cell]}.')
            break
    parsed = []
    for name, (codes, levels) in zip(names, columns, strict=True):
        wrong = np.array([not chosen[cell] and cell.lower() not in MISSING for cell in levels])
        how = f"{order} " if order else ""
        table.refuse(wrong[codes], name, f"is no {how}date. Write it as in 2021-03-28")
        parsed.append(np.array([chosen[cell] for cell in levels], "datetime64[D]")[codes])
    return parsed


def as_years(days: Array) -> Array:
    """Noon of each day, in years of 365.25 days, so that differences are exact durations."""
    return np.where(np.isnat(days), np.nan, 1970 + (days.astype(float) + 0.5) / DAYS_A_YEAR)


def as_dates(years: Array) -> list[str]:
    if (np.abs(years - 5000) > 4999).any():
        raise InputError("Dates can be written only for the years 1 to 9999.")
    days = np.floor((np.nan_to_num(years) - 1970) * DAYS_A_YEAR).astype("datetime64[D]")
    return np.where(np.isnan(years), "NA", days.astype(str)).tolist()


def month_of(cell: str) -> int:
    """A month's number from its number or name, or 0."""
    names = (f"0?{at}$|{name}" for at, name in enumerate(_MONTHS, 1))
    return next((at for at, name in enumerate(names, 1) if re.match(name, cell.lower())), 0)


def _is_serial(cell: str) -> bool:
    return re.fullmatch(r"\d{5}([.,]\d+)?", cell) is not None


def _date(cell: str, order: str) -> datetime.date | None:
    if _is_serial(cell):  # a spreadsheet's count of days
        return _SERIAL_ZERO + datetime.timedelta(int(cell[:5]))
    text = _WEEKDAY.sub("", _CLOCK.sub("", cell).lower())
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", " ", text)
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    if re.fullmatch(r"\d{8}", text):
        parts = [text[:4], text[4:6], text[6:]]
    words = [part for part in parts if not part.isdigit()]
    if len(parts) != 3 or len(words) > 1:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[0] in words or (not words and order == "month-first"):
        month, day, year = parts
    else:
        day, month, year = parts
    try:
        number = int(year)
        if len(year) == 2:  # the latest such year that is not in the future
            this_year = datetime.date.today().year
            number = this_year - (this_year - number) % 100
        return datetime.date(number, month_of(month), int(day)) if len(year) in (2, 4) else None
    except (ValueError, OverflowError):
        return None

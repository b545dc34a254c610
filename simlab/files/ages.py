"""Ages as files and options give them: in years, as bounds such as 2+, or as classes.

An age is held as the least and the most that it can be. They are equal where it is known, and NaN
where there is no limit.
"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from simlab.files.cell_text import each, folded, is_number
from simlab.files.request import Request, key
from simlab.support.arrays import Array
from simlab.support.errors import InputError, some, suggest

_YEARS = r"(\d{1,3}(?:\.\d+)?)"
_FORMS = {  # whole years, so "more than 2" is 3 or more
    rf"{_YEARS}": lambda age: (age, age),
    rf"{_YEARS}\+|(?:>=|≥){_YEARS}": lambda age: (age, np.nan),
    rf">{_YEARS}": lambda age: (age + (age % 1 == 0), np.nan),
    rf"(?:<=|≤){_YEARS}": lambda age: (0, age),
    rf"<{_YEARS}": lambda age: (0, max(age - (age % 1 == 0), 0)),
    rf"{_YEARS}(?:[-–]|to){_YEARS}": lambda least, most: (least, most) if least <= most else None,
}


def limits_of(text: str) -> tuple[float, float] | None:
    """The least and the most in an age such as 3, 2+, >1 or 3-5; None if it is no age."""
    text = text.replace(" ", "").replace(",", ".")
    for form, limits in _FORMS.items():
        if found := re.fullmatch(form, text):
            return limits(*(float(years) for years in found.groups() if years))  # type: ignore[operator]
    return None if text else (np.nan, np.nan)


def limits_in(values: Array) -> Array | None:
    """The (rows, 2) limits in a column of ages; None if it holds anything else, such as classes."""
    if values.dtype != object:
        return np.column_stack([values, values])
    which, levels = pd.factorize(values)
    limits = [limits_of(level) for level in levels]
    return None if None in limits else np.array(limits, float)[which]


def names_a_column(request: Request) -> bool:
    """Whether --age speaks of a column, and is not one age for all."""
    given = request.options.age
    return isinstance(given, dict) or (isinstance(given, str) and not limits_of(given))


def given_limits(request: Request, columns: Mapping[str, Array], lines: Array) -> dict[str, Array]:
    """What --age says of each row, by the column from which it says it ("" for none)."""
    given = request.options.age
    assert given is not None
    if not names_a_column(request):
        return {"": np.tile(_limits(given, str(given)), (len(lines), 1))}
    if isinstance(given, dict):
        return _by_value(request, given, columns, len(lines))
    if is_number(str(given)):
        raise InputError(f"--age {given}: give years from 0 up.")
    name = find_column(request, "age", str(given), columns)
    limits = limits_in(columns[name])
    if limits is None:
        levels = [level for level in pd.unique(columns[name]) if level]
        problem = f"column {name} holds {some(levels)}, not years. Say --age VALUE=YEARS."
        raise request.ask("age", problem, keys=levels[:30])
    if (below := limits[:, 0] < 0).any():
        problem = f"the age in column {name} is below 0. Correct it."
        raise request.fault(problem, lines[below.argmax()])
    return {name: limits}


def find_column(request: Request, option: str, given: str, columns: Mapping[str, Array]) -> str:
    """The column that an option names, as the file does or as a formula would."""
    for spelling in (key(given), key(given).removesuffix("atmarking"), key(f"{given} at marking")):
        for name in columns:
            if spelling in (key(name), f"x{key(name)}"):
                return name
    if option == "keep":
        raise request.fault(f'--keep: there is no column "{given}". {suggest(given, columns)}')
    return request.find(option, given, list(columns))


def holding(request: Request, option: str, name: str, values: Array, wanted: str) -> Array:
    """The rows with a value that an option names. There must be some."""
    found = _holds(values, wanted)
    if not found.any():
        levels = [
            f"{v:g}" if isinstance(v, float) else v for v in pd.unique(values)[:30] if v != ""
        ]
        problem = f'--{option}: no animal has "{wanted}" as its {name}. {suggest(wanted, levels)}'
        if option == "age":
            raise request.fault(problem)
        raise request.ask(option, problem, choices=levels, keys=[name])
    return found


def _holds(values: Array, wanted: str) -> Array:
    if values.dtype != object:
        return values == (float(wanted) if is_number(wanted) else np.nan)
    exact = values == wanted
    return exact if exact.any() else each(values, lambda v: folded(v) == folded(wanted), bool)


def _limits(age: object, entry: str) -> tuple[float, float]:
    limits = (age, age) if isinstance(age, float) else limits_of(str(age))
    if limits is None:
        raise InputError(f"--age {entry}: give years from 0 up, or bounds such as 2+ or 3-5.")
    return limits


def _by_value(
    request: Request, given: Mapping[str, float | str], columns: Mapping[str, Array], rows: int
) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for entry, years in given.items():
        column, _, value = entry.rpartition(":")
        holders = [name for name, values in columns.items() if _holds(values, value).any()]
        likely = [name for name in holders or columns if "age" in key(name)] or holders
        if not column and len(likely) != 1:
            problem = f"--age {entry}: name the column too, as in COLUMN:{entry}=YEARS"
            raise request.fault(f"{problem}. The file has: {some(columns) or 'none'}.")
        name = find_column(request, "age", column, columns) if column else likely[0]
        limits = found.setdefault(name, np.full((rows, 2), np.nan))
        limits[holding(request, "age", name, columns[name], value)] = _limits(
            years, f"{entry}={years}"
        )
    return found

"""Which columns of a wide table are its occasions, in what order, and at what times.

Occasions are a family of columns whose names differ only in a number or a date, and whose cells
are codes. A family of measurements, such as mass1, mass2 and mass3, is never taken for them.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from simlab.files.cell_text import is_error, is_missing, is_number
from simlab.files.columns.dates import CALENDAR_YEARS, DAYS_A_YEAR, date_of, month_of, year_of
from simlab.files.columns.table import Table
from simlab.files.histories.symbols import code_in
from simlab.files.request import Unsettled, key
from simlab.support.arrays import Array
from simlab.support.errors import some

_NUMBERED = re.compile(r"([^\d<>]*?)[^\w<>]*_*(\d{1,4})(?:\.0|[-/]\d{2}|[-/]\d{4})?")
_MONTH_AND_YEAR = re.compile(r"([^\W\d_]{3,9})[\W_]*(\d{2})")
_USUAL_PREFIX = re.compile(
    r"|[xvytsco]|yr|year|occ|occasion|ch|eh|cap|capt|capture|seen|obs|time|session|survey|visit"
)


@dataclass(frozen=True)
class Occasions:
    """The columns in the order of time, and their calendar times if their names give them."""

    names: list[str]
    times: list[float] | None = None


def numbered(names: Iterable[str]) -> list[dict[str, int]]:
    """The families of names that differ only in a number, longest first: X2001, Y.51, occ3."""
    families: dict[str, dict[str, int]] = defaultdict(dict)
    for name in names:
        if found := _NUMBERED.fullmatch(name):
            families[found[1].casefold()][name] = int(found[2])
    whole = [family for family in families.values() if len(set(family.values())) == len(family) > 1]
    return sorted(whole, key=len, reverse=True)


def in_header(names: Sequence[str]) -> bool:
    """Whether these are names of occasions, and not a first row of codes."""
    if len(_dated(names)) > 2:
        return True
    family = next(iter(numbered(names)), {})
    if any(not is_number(name) for name in family):
        return True
    years = all(year in CALENDAR_YEARS for year in family.values())
    counting = sorted(family.values()) == list(range(1, len(family) + 1))
    labelled = any(name and name not in family and not is_number(name) for name in names)
    return bool(family) and (years or (counting and (labelled or len(family) > 9)))


def holds_codes(table: Table, names: Sequence[str]) -> bool:
    """Whether most of what these columns hold is single characters, or a few short words."""
    filled = short = 0
    words = set()
    for name in names:
        which, cells = table.levels(name)
        for cell, rows in zip(cells, np.bincount(which), strict=True):
            if not is_missing(cell):
                code = code_in(cell)
                word = len(code) <= 20 and not re.search(r"\d[.,/:-]?\d", code)
                filled, short = filled + rows, short + rows * word
                words |= {code} if word else set()
                if len(words) > 64:
                    return False
    return filled > 0 and short >= 0.6 * filled


def candidates(table: Table, free: Sequence[str]) -> list[list[str]]:
    """The families that could be the occasions. Any with a usual name rules out the others."""
    dated = _dated(free)
    found = [dated, *(list(family) for family in numbered(k for k in free if k not in dated))]
    found = [names for names in found if len(names) > 1 and holds_codes(table, names)]
    ranks = [_rank(names) for names in found]
    return [names for names, rank in zip(found, ranks, strict=True) if rank == max(ranks)]


def find(table: Table, free: Sequence[str], *, in_years: bool = False) -> Occasions:
    """The occasions among the `free` columns, by --columns occasions=FIRST:LAST or by themselves.

    With `in_years`, any number in a name is a year, as BaSTA has it.
    """
    if given := table.request.columns.get("occasions"):
        return _in_order(table, _between(table, free, given), in_years)
    found = candidates(table, free)
    if len(found) != 1:
        raise which_columns(table, [*runs(table, free), *found], "which columns are the occasions?")
    names = found[0]
    if strays := _strays(table, free, names):
        wider = [name for name in free if name in names or name in strays]
        problem = f"is column {some(strays, 3)} an occasion too, beside {names[0]} to {names[-1]}?"
        raise which_columns(table, [wider, names], problem)
    return _in_order(table, names, in_years)


def runs(table: Table, free: Sequence[str]) -> list[list[str]]:
    """The stretches of neighbouring columns that hold codes of one character."""

    def coded(name: str) -> bool:
        cells = table.levels(name)[1]
        codes = [code_in(cell) for cell in cells[:12] if not is_error(cell)]
        return len(cells) < 12 and {*map(len, codes)} == {1} and not "".join(codes).isalpha()

    stretches = (list(names) for fits, names in groupby(free, coded) if fits)
    return [names for names in stretches if len(names) > 1]


def which_columns(table: Table, choices: Sequence[Sequence[str]], problem: str) -> Unsettled:
    spans = list(dict.fromkeys(f"{names[0]}:{names[-1]}" for names in choices))
    examples = " or ".join(f'"occasions={span}"' for span in spans[:3]) or "occasions=FIRST:LAST"
    problem = f"{problem} Name the first and the last, as in --columns {examples}."
    return table.request.ask("columns", problem, choices=spans, keys=["occasions"])


def are_usual(names: Sequence[str]) -> bool:
    return _rank(names)[0]


def _rank(names: Sequence[str]) -> tuple[bool, bool]:
    """Whether a family's names are usual for occasions, and whether they are calendar years too."""
    found = _NUMBERED.fullmatch(names[0])
    if found is None or _dated(names):
        return True, True
    usual = bool(_USUAL_PREFIX.fullmatch(key(found[1])))
    return usual, usual and int(found[2]) in CALENDAR_YEARS


def _between(table: Table, free: Sequence[str], given: str) -> list[str]:
    """The columns from FIRST to LAST, but for other families that alternate with theirs."""
    ends = [(given[:at], given[at + 1 :]) for at, mark in enumerate(given) if mark == ":"]
    places = {key(name): at for at, name in enumerate(free)}
    for first, last in ends:
        if key(first) in places and key(last) in places:
            start, end = places[key(first)], places[key(last)]
            names = list(free[min(start, end) : max(start, end) + 1])
            for family in numbered(names):
                if names[0] in family and names[-1] in family:
                    others = {k for other in numbered(names) if other != family for k in other}
                    names = [name for name in names if name not in others]
                    break
            names = [name for name in names if holds_codes(table, [name]) or _is_empty(table, name)]
            if len(names) > 1:
                return names if start < end else names[::-1]
    problem = f"--columns occasions={given}: these are not two columns of codes."
    raise which_columns(table, runs(table, free), problem)


def _is_empty(table: Table, name: str) -> bool:
    return all(map(is_missing, table.levels(name)[1]))


def _strays(table: Table, free: Sequence[str], names: list[str]) -> list[str]:
    """Other columns, among the occasions or next to them, that hold the same codes."""
    codes = {code_in(cell) for name in names for cell in table.levels(name)[1]} | {"0", "1"}
    usual = are_usual(names)
    families = [family for family in numbered(free) if names[0] not in family]
    varying = {k for family in families if len(family) >= len(names) - 1 for k in family}
    start, end = free.index(names[0]), free.index(names[-1])

    def alike(name: str) -> bool:
        cells = table.levels(name)[1]
        fits = len(cells) <= len(codes) + 2 and all(
            code_in(c) in codes or is_missing(c) for c in cells
        )
        return fits and name not in names and not (usual and name in varying)

    strays = [name for name in free[start:end] if alike(name)]
    unseen = np.all(
        [table.each(name, lambda c: code_in(c) in "0.", bool) for name in names], axis=0
    )
    for neighbours in (free[:start][::-1], free[end + 1 :]):
        for name in neighbours:
            if not alike(name):
                break
            seen = table.each(name, lambda cell: code_in(cell) not in "0.", bool)
            if re.search(r"\d", name) or not usual or (unseen.any() and seen[unseen].all()):
                strays.append(name)
    return strays


def _dated(names: Iterable[str]) -> list[str]:
    """The names that are dates, or months with a year. One month alone is a numbered family."""
    dated = [name for name in names if _time_of(name) is not None]
    short = [found[1].lower() for name in dated if (found := _MONTH_AND_YEAR.fullmatch(name))]
    return (
        dated if len(dated) > 1 and not (len(short) == len(dated) and len(set(short)) == 1) else []
    )


def _time_of(name: str, order: str | None = None) -> float | None:
    text = re.sub(r"^X(?=\d)", "", name)
    if (found := _MONTH_AND_YEAR.fullmatch(text)) and _is_month(found[1]):
        text = f"15 {found[1]} {found[2]}"
    elif year_of(text) or not all(map(_is_month, re.findall(r"[^\W\d_]{2,}", text))):
        return None
    text = re.sub(r"^(\d{4})\.(\d\d)$", r"\1-\2", text)
    date = date_of(text, order or "day-first") or date_of(text, order or "month-first")
    if date is None or date.year not in CALENDAR_YEARS:
        return None
    if len(re.findall(r"\d+|[^\W\d_]+", name.removeprefix("X"))) == 2:
        return date.year + (date.month - 1) / 12
    return date.year + (date.timetuple().tm_yday - 1) / DAYS_A_YEAR


def _is_month(word: str) -> bool:
    """Whether a word is a month, and does not just start like one, as "marked" does."""
    endings = r"(\w{3}|\w{3,5}(t|e|y|i|ch|z|s|il|ary|uar|ier|ber|bre|let|ust))\.?"
    return bool(month_of(word) and re.fullmatch(endings, word.lower()))


def _in_order(table: Table, names: list[str], in_years: bool) -> Occasions:
    """Columns keep the file's order, unless their names put them in another beyond doubt."""
    request = table.request
    family = next((family for family in numbered(names) if len(family) == len(names)), None)
    numbers = None if family is None else np.array(list(family.values()), float)
    times = None
    if _dated(names) == names:
        numbers = times = _dates(table, names)
    elif numbers is not None and numbers.min() >= CALENDAR_YEARS.start:
        times = numbers
    elif numbers is not None and numbers.max() < 100 and np.diff(np.sort(numbers)).max() > 50:
        numbers = times = np.where(numbers < 50, 2000, 1900) + numbers  # 98, 99, 00
    elif in_years:
        times = numbers
    elif numbers is not None and (np.diff(np.sort(numbers)) != 1).any():
        numbers = None
    if numbers is None:
        if not request.options.times and (family or "occasions" not in request.columns):
            problem = f"the names of the occasions ({some(names)}) do not tell their times."
            raise request.ask("times", f"{problem} Give the time of each, in years, with --times.")
        return Occasions(names)
    order = np.argsort(numbers)
    if (np.diff(order) < 0).any():
        request.note("The columns are not in the order of their numbers, and were put in it.")
    return Occasions([names[at] for at in order], None if times is None else list(times[order]))


def _dates(table: Table, names: list[str]) -> Array | None:
    """The times in a header of dates; None if they could be read otherwise, as May08 could."""
    orders = ("day-first", "month-first")
    given = table.request.options.date_order
    readings = {
        tuple(_time_of(name, order) for name in names) for order in ([given] if given else orders)
    }
    whole = [
        np.array(times) for times in readings if None not in times and len({*times}) == len(times)
    ]
    in_order = [times for times in whole if len(set(np.sign(np.diff(times)))) == 1]
    if len(in_order or whole) == 2:
        problem = f'"{names[0]}" could have its day or its month first. Say --date-order day-first'
        raise table.request.ask("date_order", f"{problem} or month-first.", choices=orders)
    if _MONTH_AND_YEAR.fullmatch(names[0]):
        return next((times for times in in_order if np.abs(np.diff(times)).max() <= 3), None)
    return next(iter(in_order or whole), None)

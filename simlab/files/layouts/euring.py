"""The EURING exchange code, in which European ringing schemes give out their records.

EURING 2000+ and 2020 part their fields with bars, and EURING 2000 gives each a fixed width. The
first 33 fields are the same in all three. Each record becomes a row of a long table.
"""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from simlab.files.columns.fates import EURING_CONDITIONS
from simlab.files.columns.gathering import gather
from simlab.files.columns.table import Table
from simlab.files.request import Request, key
from simlab.files.sources.splitting import Rows, lines_of
from simlab.support.arrays import Array
from simlab.support.errors import shorten, some

_WIDTHS = (3, 2, 10, 1, 1, 2, 5, 5, *[1] * 9, 2, 2, 1, 8, 1, 4, 4, 15, 1, 1, 2, 1, 1)
"""Of the fields from the ringing scheme to the identifier of the code."""
_FIELDS = {
    "scheme": 0,
    "ring": 2,
    "metal ring": 4,
    "species": 7,
    "sex": 13,
    "age": 15,
    "date": 20,
    "accuracy": 21,
    "place": 23,
    "condition": 26,
    "circumstances": 27,
}
"""Where the fields that are used stand. Species, sex and age are as the scheme concluded."""
_START = r"[A-Z]{3}~\w\w~[^|\n]{1,10}~\d~\d~[\w-]{2}~\d{3,5}~\d{3,5}~[A-Z]~"
_RECORD = re.compile(_START.replace("~", r"\|") + "|" + _START.replace("~", "") + r"\S{60}")
_YEARS_SINCE_HATCHING = {"1": 0, "3": 0, "5": 1, "7": 2, "9": 3, "B": 4}
_AT_LEAST = {"4": 1, "6": 2, "8": 3, "A": 4} | dict.fromkeys("CDEFGHIJKLMNOPQRSTUVWXYZ", 5)
_HATCHING_MONTH = 6


def recognises(text: str) -> bool:
    """Whether the first line is a record, or the second, under a header."""
    return any(_RECORD.match(line.strip()) for line in text[:5000].lstrip().split("\n")[:2])


def as_long_table(text: str, request: Request) -> Table:
    fields = gather(request, list(_FIELDS), _records(text, request))
    _check(fields)
    month = fields.each("date", lambda date: int(date[2:4]) or _HATCHING_MONTH, int)
    columns = {
        "ring": fields.text("scheme") + " " + fields.each("ring", _without_padding, object),
        "date": fields.each("date", _date, object),
        "fate": fields.each(
            "condition", lambda code: EURING_CONDITIONS.get(code, "unknown"), object
        ),
        "cause": fields.each("circumstances", lambda code: _cause(code, request), object),
        "age": _ages(fields.text("age"), month, request.options.year_starts or 1),
        "species": fields.text("species"),
        "sex": fields.each("sex", lambda sex: sex if sex in ("F", "M") else "", object),
        "place": fields.text("place"),
    }
    columns["cause"][columns["fate"] != "dead"] = ""
    request.note(
        "EURING conditions 1 to 3 are deaths, and 5 and 6 removals. Circumstances 10 to 19 count "
        'as "hunting", other human causes as "human", and the rest as "natural"; --dead 40=road '
        "or --dead human=natural changes that."
    )
    return Table(request, list(columns), np.column_stack(list(columns.values())), fields.lines)


def _records(text: str, request: Request) -> Rows:
    started = False
    for line, record in enumerate(map(str.strip, lines_of(text)), 1):
        if not record or not (started or _RECORD.match(record)):
            continue
        started = True
        fields: Sequence[str] = record.split("|")
        if len(fields) == 1 and len(record) >= sum(_WIDTHS):
            fields = [record[a:b] for a, b in pairwise(accumulate(_WIDTHS, initial=0))]
        if len(fields) < len(_WIDTHS):
            problem = f'"{shorten(record, 40)}" is no whole EURING record. Complete or delete it.'
            raise request.fault(problem, line)
        yield line, [fields[at] for at in _FIELDS.values()]


def _check(fields: Table) -> None:
    request = fields.request
    for name, form in (("date", r"\d{8}"), ("condition", r"\d"), ("circumstances", r"\d\d?")):
        wrong = fields.each(name, lambda cell, form=form: not re.fullmatch(form, cell), bool)  # type: ignore[misc]
        fields.refuse(wrong, name, "is not in the EURING code. Look for a bar too many or too few")
    species = fields.levels("species")[1]
    if len({code[:4] for code in species}) > 1 and "species" not in map(key, request.options.keep):
        problem = f"it holds several species ({some(species)}). Choose with --keep species=CODE."
        raise request.ask("keep", problem, choices=species, keys=["species"])
    if vague := np.isin(fields.text("accuracy"), ["8", "9"]).sum():
        request.note(f"Dates that may be years out were taken as they stand: {vague:,}.")
    if changed := np.isin(fields.text("metal ring"), ["5", "7"]).sum():
        request.note(
            f"Records of a ring replaced or added, where a bird may count twice: {changed:,}."
        )


def _without_padding(ring: str) -> str:
    return ring.replace(".", "").replace(" ", "")


def _date(written: str) -> str:
    """From ddmmyyyy, in which a day or month that is not known may be 00."""
    day, month = int(written[:2]) or 15, int(written[2:4]) or _HATCHING_MONTH
    return f"{written[4:]}-{month:02}-{day:02}"


def _cause(circumstances: str, request: Request) -> str:
    code = int(circumstances)
    if (given := request.options.dead.get(circumstances)) is not None:
        request.codes_met.add(circumstances)
        return given
    human = 20 <= code <= 26 or 30 <= code <= 49 or code in (8, 9, 91)
    return "hunting" if 10 <= code <= 19 else "human" if human else "natural"


def _ages(codes: Array, month: Array, starts: int) -> Array:
    """EURING counts calendar years since hatching. These are field years, with hatching in June."""
    shift = int(starts > _HATCHING_MONTH) - (month < starts)
    ages = np.full(len(codes), "", object)
    for code in set(codes) & (_YEARS_SINCE_HATCHING | _AT_LEAST).keys():
        years = (_YEARS_SINCE_HATCHING | _AT_LEAST)[code] + shift[codes == code] * (code != "1")
        ages[codes == code] = [f"{max(age, 0)}{'+' * (code in _AT_LEAST)}" for age in years]
    return ages

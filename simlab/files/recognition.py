"""Telling the layout of a file: where its header is, and what kind of table stands under it."""

import re
from dataclasses import dataclass
from itertools import chain

from simlab.files.cell_text import is_number
from simlab.files.columns import roles as usual
from simlab.files.columns.gathering import gather, without_totals
from simlab.files.columns.roles import named
from simlab.files.columns.table import Table
from simlab.files.layouts import (
    basta,
    census,
    ch,
    euring,
    headed,
    lifespans,
    mark,
    matrix,
    native,
    occasions,
)
from simlab.files.request import Request, key
from simlab.files.rows import Records
from simlab.files.sightings import logbook
from simlab.files.sources.loading import Part
from simlab.files.sources.splitting import peek, separator, split
from simlab.support.errors import some

_HEADERS = {  # in the order in which a header is tried
    "headed": headed.recognises,
    "ch": ch.recognises,
    "census": census.recognises,
    "basta": basta.recognises,
    "long": logbook.recognises,
    "matrix": occasions.in_header,
    "lifespans": lifespans.recognises,
}
_READERS = {
    "headed": headed.read,
    "ch": ch.read,
    "census": census.read,
    "basta": basta.read,
    "matrix": matrix.read,
    "lifespans": lifespans.read,
}
_LAYOUT_OF_ROLE = {
    "history": "ch",
    "occasions": "matrix",
    "entry": "census",
    "lifespan": "lifespans",
    "date": "long",
    "year": "long",
}
_CODES = re.compile(r"[\d.][\w.+]*|[A-Z]+[\d.][\dA-Z.]*|NA|NaN")
_SPACED_RECORD = re.compile(r"\s*\d([ \t]+[-\d.]+)+[ \t]*;\s*\n")  # a matrix with MARK's semicolons


@dataclass
class Found:
    """A file's layout and its records; or its table, if that is of sightings and may be joined."""

    layout: str
    content: Records | Table


def recognise(part: Part) -> Found:
    request, content, decimal = part.request, part.content, None
    stated = request.options.layout
    if isinstance(content, str):
        if stated == "euring" or (stated is None and euring.recognises(content)):
            return Found("euring", euring.as_long_table(content, request))
        if stated == "inp" or (stated is None and mark.recognises(content)):
            return Found("inp", mark.read(content, request))
        if content[:1000].lstrip().startswith(("/*", "H:")):
            content = mark.without_comments(content, request)
        if _SPACED_RECORD.match(content):
            content = content.replace(";", " ")
        between = separator(content, request)
        content, decimal = split(content, between, request), "comma" if between == ";" else None
    start, rest = peek(content)
    if not start:
        raise request.fault("it holds no records.")
    for at, (_, cells) in enumerate(start):
        if native.recognises(cells):
            return Found("simlab", native.read(chain(start[at:], rest), request))
    if stated == "simlab":
        raise request.fault(f'it does not start with "{native.SIGNATURE}". Leave out --layout.')
    at, has_header = _header([cells for _, cells in start], request)
    if not has_header:
        table = gather(request, None, chain(start[at:], rest), decimal)
        if stated != "matrix" and not matrix.starts_with_a_code(table):
            return Found("inp", mark.from_table(without_totals(table)))
        return Found("matrix", matrix.read_bare(table))
    line, header = start[at]
    if at:
        request.note(f"The header is on line {line}; what is above it was left out.")
    if headed.recognises(header):
        header = headed.distinct(header)
    table = without_totals(gather(request, header, chain(start[at + 1 :], rest), decimal))
    layout = _stated(request) or ("long" if request.label else _layout(table))
    if request.label and layout == "long" and (ch.recognises(header) or headed.recognises(header)):
        layout = _layout(table)
    return Found(layout, table if layout == "long" else _READERS[layout](table))


def _stated(request: Request) -> str | None:
    """The layout that the user names, or that follows from the roles that they name."""
    given = {role for role, name in request.columns.items() if name.lower() != "none"}
    implied = next((layout for role, layout in _LAYOUT_OF_ROLE.items() if role in given), None)
    return request.options.layout if request.options.layout in _HEADERS else implied


def _layout(table: Table) -> str:
    """The layout of a table, by the names of its columns and by what they hold."""
    names = [name for name in table.names if name]
    given = {role for role, name in table.request.columns.items() if name.lower() != "none"}
    for layout in ("headed", "ch", "census"):
        if _HEADERS[layout](names):
            return layout
    ids = named(names, usual.ID) if "id" not in given else [table.request.columns["id"]]
    ids = [name for name in names if key(name) in map(key, ids)]
    repeated = any(len(table.levels(name)[1]) < 0.9 * len(table.lines) for name in ids)
    by_name = logbook.recognises(names)
    lives = lifespans.recognises(names) or {"birth", "death"} <= given
    for family in occasions.candidates(table, names)[: not (by_name and repeated)]:
        if len(family) > 3 or occasions.are_usual(family) or not (by_name or lives):
            return "basta" if basta.fits(table, family) else "matrix"
    if "exit" in given and not lives:
        return "census"
    if lives and not repeated and not by_name:
        if not ids and (dated := logbook.date_columns(table, names, or_years=True)):
            problem = f"is each row a whole life, or a sighting at the time in column {dated[0]}? "
            problem += "Say --layout lifespans or --layout long."
            raise table.request.ask("layout", problem, choices=["lifespans", "long"])
        return "lifespans"
    if by_name or (ids and (repeated or logbook.date_columns(table, names))):
        return "long"
    raise _which_layout(table, names)


def _which_layout(table: Table, names: list[str]) -> Exception:
    spans = [f"{run[0]}:{run[-1]}" for run in occasions.runs(table, names)]
    return table.request.ask(
        "columns",
        f"its columns ({some(names)}) match no layout that simlab knows. Say which is which: "
        "--columns history=NAME for histories, --columns id=NAME,date=NAME (or year=NAME) for a "
        f"row for each sighting, or --columns occasions={next(iter(spans), 'FIRST:LAST')} for a "
        "column for each occasion."
        + " If it has more columns, give --separator."
        * (len(names) < 2),
        choices=[*names, *spans],
        keys=["history", "id", "date", "year", *["occasions"] * bool(spans)],
    )


def _is_record(cells: list[str]) -> bool:
    """Whether a row is codes and numbers, and so no title or header."""
    filled = [cell for cell in cells if cell]
    return bool(_CODES.fullmatch(filled[0])) and sum(map(is_number, filled)) >= len(filled) // 2


def _is_all_words(cells: list[str], width: int) -> bool:
    words = {cell for cell in cells if cell and not re.search(r"\d", cell)}
    return len(words) >= width


def _header(rows: list[list[str]], request: Request) -> tuple[int, bool]:
    """Which row is the header; or, where there is none, on which row the records start."""
    filled = [sum(map(bool, cells)) for cells in rows]
    typical = sorted(filled)[len(filled) // 2]
    wide = [at for at in range(len(rows)) if filled[at] >= typical - (typical > 2)]
    wide = [at for at in wide if not rows[at][0].startswith("# ")] or wide
    wanted = {key(part) for name in request.columns.values() for part in (name, *name.split(":"))}
    stated = request.options.layout or _stated(request)
    for at, cells in enumerate(rows):
        known = {name for name, fits in _HEADERS.items() if stated in (None, name) and fits(cells)}
        if known == {"matrix"} and at and _is_all_words(rows[at - 1], typical):
            # Under a whole row of words, names such as K1 and K2 are more likely a record's.
            known = known if max(map(len, occasions.numbered(cells)), default=3) > 2 else set()
        if (at in wide and known) or (wanted - {"none", ""}) & set(map(key, cells)):
            return at, True
        if _is_record(cells) and (filled[at] > 1 or at in wide or len("".join(cells)) == 1):
            bare = not at or max(filled[:at]) < max(typical, 2)
            if stated in (None, "matrix", "inp") and bare:
                if at:
                    request.note("The text above the first history was left out.")
                return at, False
            break
    return next(at for at in wide if filled[at] >= typical or at == wide[-1]), True

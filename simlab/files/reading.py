"""Reading capture data from whatever file a field biologist has."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain

from simlab.data.capture import CaptureData
from simlab.files.layouts import basta, census, ch, headed, mark, matrix, native, sightings
from simlab.files.request import Options, Request, Unsettled, flag, key
from simlab.files.rows import Records, finish
from simlab.files.source import Rows, Source, load, name_of
from simlab.files.table import gather, is_number, peek, separator, split
from simlab.support.errors import some

__all__ = ["Unsettled", "read"]


def read(
    source: Source,
    *,
    dead: Mapping[str, str] | None = None,
    alive: Mapping[str, str] | None = None,
    missed: str | int | Sequence[str | int] | None = None,
    age: float | str | Mapping[str, float] | None = None,
    groups: int | Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    coding: str | None = None,
    columns: Mapping[str, str] | None = None,
    keep: Mapping[str, str | float | Sequence[str | float]] | None = None,
    times: float | Sequence[float] | None = None,
    first_interval: float | None = None,
    year_starts: int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    layout: str | None = None,
    drop_impossible: bool = False,
) -> CaptureData:
    """Read capture data. The layout is told from the content, and `notes` say how it was read.

    Args:
        source: A path, a pandas DataFrame, or a file opened as binary.
        dead: The cause of death that each code or fate stands for, as in {"2": "hunting"}.
        alive: The kind of live sighting that each stands for, as in {"2": "breeder"}.
        age: Years at marking: one number, the name of a column, or a number for some values of a
            column, as in {"Chick": 0} or {"stage:Chick": 0}.
        groups: How many columns of counts follow a history, or the names of those groups.
        covariates: Names for the columns after the counts, where the file has no header.
        coding: "single" occasions, or MARK's "live-dead" or "known-fate" pairs.
        columns: The column that plays a role, as in {"id": "Ring", "date": "Seen on"}.
        keep: Read only the animals with these values, as in {"sex": "F"}.
        times: The calendar time of each occasion in years, or of the first alone.
        first_interval: Years from marking to the next occasion, if marking falls between them.
        year_starts: The month, 1 to 12, in which the field year starts.
        date_order: "day-first" or "month-first".
        decimal: "point" or "comma".
        encoding: Of a text file that is not Unicode, as in "cp1250".
        sheet: The sheet of a workbook.
        layout: "simlab", "inp", "headed", "ch", "matrix", "basta", "census" or "long".
        drop_impossible: Leave out impossible records instead of refusing the file.

    Raises:
        Unsettled: The file cannot say something. The error names the option that does.
        InputError: Anything else is wrong with the file or the options.
    """
    options = {name: value for name, value in locals().items() if name in Options.model_fields}
    request = Request(name_of(source), options)
    found, records = _records(load(source, request), request)
    title, takes = _LAYOUTS[found]
    request.notes.insert(0, f"Read as {title}.")
    for option in sorted(request.options.model_fields_set & (_PARTICULAR - set(takes))):
        if getattr(request.options, option) not in ({}, []):
            request.note(f"{flag(option)} does not apply to this layout, and changed nothing.")
    return finish(records, request, rename=found != "simlab")


_CODED = ("dead", "alive", "missed", "coding")
_LAYOUTS = {
    "simlab": ("simlab's own format", ()),
    "inp": ("a MARK file", (*_CODED, "groups", "covariates")),
    "headed": ("an E-SURGE headed file", (*_CODED, "groups")),
    "ch": ("a table of histories", (*_CODED, "columns")),
    "matrix": ("a column for each occasion", (*_CODED, "groups", "covariates", "columns")),
    "basta": ("a BaSTA capture-recapture table", ("dead", "columns")),
    "census": ("a census table", ("dead", "alive", "columns", "date_order")),
    "long": ("a row for each sighting", ("dead", "alive", "columns", "date_order", "year_starts")),
}
"""What each layout is called, and which of the options that not all take it does take."""
_PARTICULAR = {option for _, takes in _LAYOUTS.values() for option in takes}
_TABLES = {  # in the order in which a header is tried
    "headed": headed,
    "ch": ch,
    "census": census,
    "basta": basta,
    "long": sightings,
    "matrix": matrix,
}
_CODES = re.compile(r"[\d.][\w.+]*|[A-Z]+[\d.][\dA-Z.]*|NA|NaN")
_SPACED_RECORD = re.compile(r"\s*\d([ \t]+[-\d.]+)+[ \t]*;\s*\n")  # a matrix with MARK's semicolons
_LAYOUT_OF_ROLE = {"history": "ch", "entry": "census", "exit": "census", "death": "basta"}


def _records(content: str | Rows, request: Request) -> tuple[str, Records]:
    """Tell the layout, and read the records."""
    layout: str | None = request.options.layout
    decimal = None
    if isinstance(content, str):
        if layout == "inp" or (layout is None and mark.recognises(content)):
            return "inp", mark.read(content, request)
        if content[:1000].lstrip().startswith(("/*", "H:")):
            content = mark.without_comments(content, request)
        if _SPACED_RECORD.match(content):
            content = content.replace(";", " ")
        between = separator(content)
        content, decimal = split(content, between, request), "comma" if between == ";" else None
    start, rest = peek(content)
    if not start:
        raise request.fault("it holds no records.")
    for at, (_, cells) in enumerate(start):
        if native.recognises(cells):
            return "simlab", native.read(chain(start[at:], rest), request)
    if layout == "simlab":
        raise request.fault(f'it does not start with "{native.SIGNATURE}". Leave out --layout.')
    at, layout = _header([cells for _, cells in start], request)
    if layout is None:
        table = gather(request, None, chain(start[at:], rest), decimal)
        if request.options.layout != "matrix" and not matrix.holds_codes(table):
            return "inp", mark.from_table(table)
        return "matrix", matrix.read_bare(table)
    if at:
        request.note(f"The header is on line {start[at][0]}; what is above it was left out.")
    header = headed.distinct(start[at][1]) if layout == "headed" else start[at][1]
    table = gather(request, header, chain(start[at + 1 :], rest), decimal)
    return layout, _TABLES[layout].read(table)


def _is_record(cells: list[str]) -> bool:
    """Whether a row is codes and numbers, and so no title or header."""
    filled = [cell for cell in cells if cell]
    return bool(_CODES.fullmatch(filled[0])) and sum(map(is_number, filled)) >= len(filled) // 2


def _header(rows: list[list[str]], request: Request) -> tuple[int, str | None]:
    """Which row is the header, and of what layout; or, with no layout, where bare records start."""
    options = request.options
    filled = [sum(map(bool, cells)) for cells in rows]
    usual = sorted(filled)[len(filled) // 2]
    wide = [at for at in range(len(rows)) if filled[at] >= usual - (usual > 2)]
    wide = [at for at in wide if not rows[at][0].startswith("# ")] or wide
    named = {key(name) for name in options.columns.values()} - {"none"}
    implied = next((v for role, v in _LAYOUT_OF_ROLE.items() if role in options.columns), None)
    if {"date", "year"} & options.columns.keys():
        implied = "long"
    stated = options.layout or implied
    for at, cells in enumerate(rows):
        for layout, module in _TABLES.items():
            if at in wide and stated in (None, layout) and module.recognises(cells):
                return at, layout
        if stated in _TABLES and named & set(map(key, cells)):
            return at, stated
        if _is_record(cells) and (filled[at] > 1 or at in wide or len("".join(cells)) == 1):
            if stated in (None, "matrix", "inp") and (not at or max(filled[:at]) < max(usual, 2)):
                if at:
                    request.note("The text above the first history was left out.")
                return at, None
            break
    at = next(at for at in wide if filled[at] >= usual or at == wide[-1])
    if stated in _TABLES:
        return at, stated
    raise request.ask(
        "columns",
        f"its columns ({some(filter(None, rows[at]))}) match no layout that simlab knows. Say "
        "which is which: --columns history=NAME for histories, or --columns id=NAME,date=NAME (or "
        "year=NAME) for a row for each sighting.",
        choices=filter(None, rows[at]),
        keys=["history", "id", "date", "year"],
    )

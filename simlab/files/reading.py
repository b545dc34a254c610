"""Reading capture data from whatever files a field biologist has."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from simlab.data.capture import CaptureData
from simlab.files import doubts
from simlab.files.cell_text import folded
from simlab.files.columns.table import Table
from simlab.files.finishing import finish
from simlab.files.options import ANY_OTHER, CODE_OPTIONS, Options, flag
from simlab.files.recognition import Found, recognise
from simlab.files.request import Request, Unsettled, key
from simlab.files.rows import Records
from simlab.files.sightings import joining
from simlab.files.sources.frames import are_histories
from simlab.files.sources.loading import Source, load, name_of
from simlab.support.errors import InputError, some, suggest

__all__ = ["Unsettled", "read"]

_Pairs: TypeAlias = Mapping[str, str] | Mapping[int, str] | str | Sequence[str] | None
_Codes: TypeAlias = str | int | Sequence[str | int] | None


def read(
    source: Source | Sequence[Source],
    *more: Source,
    dead: _Pairs = None,
    alive: _Pairs = None,
    missed: _Codes = None,
    unsurveyed: _Codes = None,
    age: float | str | Mapping[str, float | str] | Sequence[str] | None = None,
    groups: int | str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    coding: str | None = None,
    columns: _Pairs = None,
    keep: Mapping[str, str | float | Sequence[str | float]] | str | Sequence[str] | None = None,
    times: float | str | Sequence[float] | None = None,
    first_interval: float | str | None = None,
    year_starts: int | str | None = None,
    date_order: str | None = None,
    days_since: int | str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | Sequence[str] | None = None,
    layout: str | None = None,
    accept: str | Sequence[str] | None = None,
    drop_impossible: bool = False,
) -> CaptureData:
    """Read capture data. The layout is told from the content, and `notes` say how it was read.

    Every option also takes the text that the command line does, as in `dead="2=hunting"`.

    Args:
        source: A path, a pandas DataFrame, or a file opened as binary. Several of these, such as
            the marking and the resightings, are joined by the animals' names.
        dead: The cause of death that each code or fate stands for, as in {"2": "hunting"}.
        alive: The state that each stands for, as in {"2": "breeder"}; or a list of the codes.
        missed: The codes that mean not seen.
        unsurveyed: The codes that mean that nobody looked.
        age: Years at marking: one number, the name of a column, or a number for some values of a
            column, as in {"Chick": 0} or {"stage:Chick": 0}. Bounds are written as in "2+".
        groups: How many columns of counts follow a history, or the names of those groups.
        covariates: Names for the columns after the counts, where the file has no header.
        coding: "single" occasions, MARK's "live-dead" or "known-fate" pairs, or "recoveries",
            in which an animal's second record is its death.
        columns: The column that plays a role, as in {"id": "Ring", "date": "Seen on"}.
        keep: Read only the animals with these values, as in {"sex": "F"}.
        times: The calendar time of each occasion in years, or of the first alone.
        first_interval: Years from marking to the next occasion, if marking falls between them.
        year_starts: The month in which the field year starts, by name or from 1 to 12.
        date_order: "day-first" or "month-first".
        days_since: Where dates are numbers, 1900 for a spreadsheet's or 1970 for R's.
        decimal: "point" or "comma".
        separator: The character between the cells of a text file, or "tab" or "space".
        encoding: Of a text file that is not Unicode, as in "cp1250".
        sheet: The sheet of a workbook, table of a database or object of an R file; or several.
        layout: "simlab", "inp", "headed", "ch", "matrix", "basta", "census", "lifespans", "long"
            or "euring".
        accept: Unlikely things that are true of these data, by the names that the questions give.
        drop_impossible: Leave out impossible records instead of refusing the file.

    Raises:
        Unsettled: The file cannot say something. The error names the option that does.
        InputError: Anything else is wrong with the file or the options.
    """
    options = {name: value for name, value in locals().items() if name in Options.model_fields}
    sources = _sources(source, more)
    request = Request(" and ".join(dict.fromkeys(map(name_of, sources))), options)
    parts = load(sources, request)
    if len(parts) == 1:
        request = parts[0].request
    _check_labels(request, [part.request.label for part in parts])
    found = [recognise(part) for part in parts]
    records = _records(found, request)
    layout = found[0].layout
    title, takes = _LAYOUTS[layout]
    request.notes.insert(0, f"Read as {title}.")
    _note_idle_options(request, layout, takes)
    return finish(records, request, rename=layout != "simlab")


_CODED = (*CODE_OPTIONS, "coding")
_DATED = ("columns", "date_order", "days_since")
_LAYOUTS = {
    "simlab": ("simlab's own format", ()),
    "inp": ("a MARK file", (*_CODED, "groups", "covariates")),
    "headed": ("an E-SURGE headed file", (*_CODED, "groups")),
    "ch": ("a table of histories", (*_CODED, *_DATED)),
    "matrix": ("a column for each occasion", (*_CODED, *_DATED, "groups", "covariates")),
    "basta": ("a BaSTA capture-recapture table", ("dead", "missed", "unsurveyed", "columns")),
    "census": ("a census table", ("dead", "alive", *_DATED)),
    "lifespans": ("a table of whole lives", ("dead", "alive", *_DATED)),
    "long": ("a row for each sighting", (*_CODED, *_DATED, "year_starts")),
    "euring": ("EURING records", (*_CODED, "columns", "year_starts")),
}
"""What each layout is called, and which of the options that not all take it does take."""
_PARTICULAR = {option for _, takes in _LAYOUTS.values() for option in takes}


def _sources(source: Source | Sequence[Source], more: Sequence[Source]) -> list[Source]:
    sources = [*(source if isinstance(source, list | tuple) else [source]), *more]
    if not sources:
        raise InputError("There is nothing to read. Give a path or a pandas DataFrame.")
    if are_histories(sources):
        return [pd.DataFrame({"ch": sources})]
    return [
        pd.DataFrame(one) if isinstance(one, np.ndarray) and one.ndim == 2 else one
        for one in sources
    ]


def _check_labels(request: Request, labels: list[str]) -> None:
    for entry in request.options.columns:
        label = entry.rpartition(":")[0]
        if label and key(label) not in map(key, labels):
            known = suggest(label, filter(None, labels))
            raise request.fault(f'--columns {entry}: no table is called "{label}". {known}')


def _records(found: list[Found], request: Request) -> Records:
    """The records of one file of any layout, or of several tables of sightings."""
    tables = [one.content for one in found if isinstance(one.content, Table)]
    if len(tables) == len(found):
        names = {key(name) for table in tables for name in table.names} | {"none"}
        for role, name in request.options.columns.items():
            if key(name) not in names:
                every = list(dict.fromkeys(name for table in tables for name in table.names))
                request.find("columns", name, every, role)
        return joining.read(tables, request)
    records = next(one for one in found if isinstance(one.content, Records))
    if len(found) > 1:
        raise request.fault(
            "only tables with a row for each sighting, or for each animal, can be joined. One of "
            f"these is {_LAYOUTS[records.layout][0]}; read it alone."
        )
    assert isinstance(records.content, Records)
    if records.layout in ("inp", "headed", "ch", "matrix"):
        doubts.doubt_resightings(records.content, request)
    return records.content


def _note_idle_options(request: Request, layout: str, takes: Sequence[str]) -> None:
    options = request.options
    for option in sorted(options.model_fields_set & (_PARTICULAR - set(takes))):
        if getattr(options, option) not in ({}, [], None):
            request.note(f"{flag(option)} does not apply to this layout, and changed nothing.")
    if layout in ("long", "euring", "census", "lifespans"):
        given = {folded(code) for option in CODE_OPTIONS for code in getattr(options, option)}
        if absent := sorted(given - request.codes_met - {ANY_OTHER, "death"}):
            request.note(
                f"No fate or cause in the file is {some(absent)}, so that changed nothing."
            )

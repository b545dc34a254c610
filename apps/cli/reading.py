"""The FILE argument and the reading options, for every command that reads capture data."""

import calendar
import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from apps.cli.output import note
from simlab.support.errors import InputError

if TYPE_CHECKING:
    from simlab.data.capture import CaptureData

_File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="Capture data: MARK, E-SURGE, RMark, BaSTA, or a table of sightings."
    ),
]


def _option(metavar: str | None, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel="Reading the file")


def _read(
    file: _File,
    dead: Annotated[
        list[str] | None, _option("CODE=CAUSE", "A code that means reported dead: 2=hunting.")
    ] = None,
    alive: Annotated[
        list[str] | None, _option("CODE=KIND", "A code that is a kind of sighting: 2=breeder.")
    ] = None,
    age: Annotated[
        list[str] | None,
        _option("YEARS", "Age at marking: a number, a column's name, or by value as in Chick=0."),
    ] = None,
    groups: Annotated[
        str | None, _option("N", "How many counts follow a history, or their names: male,female.")
    ] = None,
    covariates: Annotated[
        str | None, _option("NAMES", "Names for the columns after the counts: weight,wing.")
    ] = None,
    coding: Annotated[
        str | None, _option("NAME", "single occasions, or live-dead or known-fate pairs.")
    ] = None,
    columns: Annotated[
        list[str] | None, _option("ROLE=NAME", "Which column is which: id=Ring,date=When.")
    ] = None,
    keep: Annotated[
        list[str] | None, _option("COLUMN=VALUE", "Only the animals with this value: sex=F.")
    ] = None,
    times: Annotated[
        str | None, _option("YEARS", "The first year, or every occasion's time: 2001,2002,2004.")
    ] = None,
    first_interval: Annotated[
        float | None, _option("YEARS", "From marking to the next occasion, if marked in between.")
    ] = None,
    year_starts: Annotated[
        str | None, _option("MONTH", "The month in which the field year starts. Default January.")
    ] = None,
    date_order: Annotated[str | None, _option("ORDER", "day-first or month-first.")] = None,
    decimal: Annotated[str | None, _option("MARK", "point or comma.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Of a file that is not Unicode.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    layout: Annotated[
        str | None, _option("NAME", "simlab, inp, headed, ch, matrix, basta, census or long.")
    ] = None,
    drop_impossible: Annotated[
        bool, _option(None, "Leave out impossible records.", "--drop-impossible")
    ] = False,
) -> "CaptureData":
    from simlab.files.reading import read

    kept: dict[str, list[str]] = {}
    for column, value in _pairs("--keep", keep, "sex=F"):
        kept.setdefault(column, []).append(value)
    options: dict[str, Any] = {
        "dead": _mapping("--dead", dead, "2=hunting"),
        "alive": _mapping("--alive", alive, "2=breeder"),
        "age": _age(age),
        "groups": groups
        if groups is None or not groups.strip("+-.0123456789")
        else groups.split(","),
        "covariates": covariates and covariates.split(","),
        "columns": _mapping("--columns", columns, "id=Ring"),
        "times": times and times.split(","),
        "year_starts": _month(year_starts),
    }
    return read(
        file,
        **options,
        coding=coding,
        keep=kept,
        first_interval=first_interval,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        layout=layout,
        drop_impossible=drop_impossible,
    )


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command whose first parameter is the data a FILE and the options to read it with."""
    file, *reading = inspect.signature(_read).parameters.values()
    _, *own = inspect.signature(command).parameters.values()
    parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (file, *own, *reading)]

    @wraps(command)
    def run(**arguments: Any) -> None:
        data = _read(**{one.name: arguments.pop(one.name) for one in (file, *reading)})
        for sentence in data.notes:
            note(sentence)
        command(data, **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run


def _pairs(flag: str, entries: list[str] | None, example: str) -> list[tuple[str, str]]:
    """KEY=VALUE pairs, given by repeating the option or with commas between them."""
    pairs = []
    for entry in entries or []:
        parts = entry.split(",")
        for part in parts if all("=" in part for part in parts) else [entry]:
            name, equals, value = part.partition("=")
            if not (name.strip() and equals):
                raise InputError(f"{flag} {entry}: write it as in {flag} {example}.")
            pairs.append((name.strip(), value.strip()))
    return pairs


def _mapping(flag: str, entries: list[str] | None, example: str) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for name, value in _pairs(flag, entries, example):
        if mapping.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} as both {mapping[name]} and {value}. Keep one.")
    return mapping


def _age(entries: list[str] | None) -> str | dict[str, str] | None:
    if entries and len(entries) == 1 and "=" not in entries[0]:
        return entries[0]
    return _mapping("--age", entries, "Chick=0") or None


def _month(given: str | None) -> int | str | None:
    """A month's number, from its name or the start of it."""
    if given and len(given) >= 3:
        for number, name in enumerate(calendar.month_name):
            if name.lower().startswith(given.lower()):
                return number
    return given

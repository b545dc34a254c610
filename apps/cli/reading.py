"""The FILE argument and the reading options, for every command that reads capture data."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from apps.cli.output import note

if TYPE_CHECKING:
    from simlab.data.capture import CaptureData

_Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="Capture data: MARK, E-SURGE, RMark, BaSTA, EURING, or a table of sightings. "
        "The marking and the resightings may be in several files.",
    ),
]


def _option(metavar: str | None, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel="Reading the file")


def _read(
    file: _Files,
    dead: Annotated[
        list[str] | None, _option("CODE=CAUSE", "A code that means reported dead: 2=hunting.")
    ] = None,
    alive: Annotated[
        list[str] | None,
        _option("CODE=STATE", "Codes of live sightings: 2=breeder, or A,B to keep their names."),
    ] = None,
    missed: Annotated[list[str] | None, _option("CODE", "A code that means not seen.")] = None,
    unsurveyed: Annotated[
        list[str] | None, _option("CODE", "A code that means that nobody looked.")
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
        str | None, _option("NAME", "single, live-dead or known-fate pairs, or recoveries.")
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
    days_since: Annotated[
        str | None, _option("YEAR", "Where dates are numbers: 1900 (spreadsheets) or 1970 (R).")
    ] = None,
    decimal: Annotated[str | None, _option("MARK", "point or comma.")] = None,
    separator: Annotated[
        str | None, _option("CHAR", "Between the cells, where it cannot be told. Or tab, or space.")
    ] = None,
    encoding: Annotated[str | None, _option("NAME", "Of a file that is not Unicode.")] = None,
    sheet: Annotated[
        list[str] | None, _option("NAME", "A sheet, a database's table or an R object. Repeatable.")
    ] = None,
    layout: Annotated[
        str | None,
        _option(
            "NAME", "simlab, inp, headed, ch, matrix, basta, census, lifespans, long or euring."
        ),
    ] = None,
    accept: Annotated[
        list[str] | None,
        _option("DOUBT", "Something unlikely that is true, as a question names it."),
    ] = None,
    drop_impossible: Annotated[
        bool, _option(None, "Leave out impossible records.", "--drop-impossible")
    ] = False,
) -> "CaptureData":
    options = {name: value for name, value in locals().items() if name != "file"}
    from simlab.files.reading import read

    return read(file, **options)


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

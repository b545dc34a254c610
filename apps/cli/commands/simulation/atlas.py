"""simlab atlas"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apps.cli.bench import Jobs, Plot, Plugins, check_plot, load_classes, save_plot, working
from apps.cli.options import AsJson, Force, Seed, Settings
from apps.cli.output import as_json_text, note, print_json, print_table, say
from simlab.support.errors import InputError
from simlab.support.safe_files import atomic, check_free

if TYPE_CHECKING:
    import pandas as pd

    from simlab import Atlas

_FILES = ("atlas.png", "atlas.html", "atlas.csv", "atlas.json")


def atlas(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SCENARIO]...", help="The rows. Default: every built-in threat."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the picture, a page, CSV and JSON in this folder."),
    ] = None,
    plot: Plot = None,
    estimators: Annotated[
        list[str] | None,
        typer.Option("--estimator", help="A column, in place of the usual four. Repeatable."),
    ] = None,
    plugins: Plugins = None,
    settings: Settings = None,
    replicates: Annotated[
        int | None,
        typer.Option(help="Simulate every cell this many times. Default: only those that need it."),
    ] = None,
    seed: Seed = 1,
    jobs: Jobs = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """What misleads which method: each estimator's bias and coverage under each threat."""
    import simlab
    from simlab.support.settings import parse_assignments

    check_plot(plot, force)
    if out:
        _check_folder(out, force)
    classes = load_classes(plugins)
    with working("Threats") as progress:
        found = simlab.atlas(
            scenarios or None,
            parse_assignments(settings),
            estimators=estimators or None,
            plugins=classes,
            replicates=replicates,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    table = found.table()
    print_json(table) if as_json else _print(table)
    for cell in table[table["status"] == "no answer"].to_dict("records"):
        note("{threat}, {model}: no answer. {note}".format_map(cell))
    if plot:
        save_plot(found.chart(), plot, force)
    if out:
        _save(found, out, force)
        note(f"Saved in {out}: {', '.join(_FILES)}.")


def _check_folder(folder: Path, force: bool) -> None:
    """Refuse now, and not after a minute's work, a folder that the files could not go in."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"--out {folder}: {nearest} is a file. Give a folder.")
    for name in _FILES if folder.exists() else ():
        check_free(folder / name, overwrite=force)


def _print(table: "pd.DataFrame") -> None:
    from simlab.study.atlas import HEADING, grid

    shown = grid(table)
    print_table(shown, HEADING)
    marks = {"*": "From simulated surveys.", "†": "Over 5% of fits failed, and are left out."}
    for mark, meaning in marks.items():
        if mark in shown.iloc[:, 2:].to_string():
            say(f"{mark} {meaning}")


def _save(found: "Atlas", folder: Path, force: bool) -> None:
    from simlab.study.report import write_csv

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}. Choose another.") from None
    picture, page, csv, json = (folder / name for name in _FILES)
    write_csv(found.table(), csv, overwrite=force)
    with atomic(json, overwrite=force) as draft:
        draft.write_text(as_json_text(found.table()) + "\n", encoding="utf-8")
    for path in (picture, page):
        save_plot(found.chart(), path, force)

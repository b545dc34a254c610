"""What the commands study, bias, plan and atlas share."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simlab.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from simlab import Estimator, Scenario

Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Run a file of your own estimators."),
]
Sweeps = Annotated[
    list[str] | None,
    typer.Option(
        "--sweep",
        metavar="KEY=A,B,C",
        help="Vary a key, as in survey.detection=0.3,0.6. Repeatable.",
    ),
]
Jobs = Annotated[
    int | None, typer.Option(help="Worker processes. Default: one a core. 0: this process.")
]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save a chart as .png, .svg or .html.")
]


def load(
    name: str, settings: list[str] | None, sweeps: list[str] | None, files: list[Path] | None
) -> tuple["Scenario", tuple[type["Estimator"], ...]]:
    """The scenario as the options change it, and the classes of the plug-ins."""
    from simlab.scenario.loading import load_scenario
    from simlab.support.settings import parse_assignments

    def values(text: str) -> Any:
        if isinstance(listed := parse_assignments([f"v=[{text}]"])["v"], list):
            return listed[0] if len(listed) == 1 and isinstance(listed[0], list) else listed
        return [parse_assignments([f"v={part}"])["v"] for part in text.split(",") if part.strip()]

    changes = parse_assignments(settings)
    for sweep in sweeps or ():
        key, equals, text = (part.strip() for part in sweep.partition("="))
        if not (key and equals and text):
            raise InputError(f'--sweep "{sweep}": write key=a,b,c, as in survey.detection=0.3,0.6.')
        if key in changes:
            raise InputError(f"{key} is given to both --set and --sweep. Choose one.")
        changes[f"sweep.{key}"] = values(text)
    plugins = load_classes(files)
    return load_scenario(name, changes, plugins=plugins), plugins


def check_plot(path: Path | None, force: bool) -> None:
    """Refuse a bad `--plot` before the work. Without one, the charts are never imported."""
    if path:
        from simlab.charts.saving import check_chart_path

        check_chart_path(path, overwrite=force)


def save_plot(chart: Any, path: Path, force: bool) -> None:
    from simlab.charts.saving import save_chart

    save_chart(chart, path, overwrite=force)


def load_classes(files: list[Path] | None) -> tuple[type["Estimator"], ...]:
    """The estimators of the plug-ins, with whatever they print kept out of the results."""
    from simlab.fitting.plugins import load_plugins

    with redirect_stdout(sys.stderr):
        return load_plugins(files)


@contextmanager
def working(what: str) -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar on a terminal, and keep whatever a plug-in prints out of the results."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        progress.TextColumn(what),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    bar = progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    with bar, redirect_stdout(sys.stderr):
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def hoist(table: "pd.DataFrame", *columns: str) -> tuple["pd.DataFrame", str]:
    """Move the columns that hold one value out of a table, into words for its title."""
    same = [name for name in columns if table[name].nunique(dropna=False) == 1]
    words = ", ".join(f"{name} {str(table[name].iloc[0]).strip()}" for name in same)
    return table.drop(columns=same), words[:1].upper() + words[1:]


def aligned(texts: Iterable[object]) -> list[str]:
    """Figures as text, set flush right. A figure in brackets goes on a line of its own."""
    cells = [str(text).replace(" (", "\n(").split("\n") for text in texts]
    pad = " " * any(len(lines) > 1 for lines in cells)
    cells = [[first + pad, *rest] for first, *rest in cells]
    width = max(len(line) for lines in cells for line in lines)
    return ["\n".join(line.rjust(width) for line in lines) for lines in cells]

"""`simlab analyse`: from a capture file to an answer."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apps.cli.options import AsJson, Force
from apps.cli.output import note, print_json, print_table, say
from apps.cli.reading import reads_data

if TYPE_CHECKING:
    from simlab import Analysis, CaptureData

ALIASES = ("analyze",)
_QUIET_SECONDS = 5


@reads_data
def analyse(
    data: "CaptureData",
    context: typer.Context,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write report.html, model.toml, twin.toml and tables."),
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="COVARIATE", help="Let mortality depend on it. Sex is tried unasked."),
    ] = None,
    from_age: Annotated[
        float | None,
        typer.Option(metavar="N", help="The age from which the slope runs. Default: chosen."),
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="CAUSE", help="Whose ageing is wanted. Default natural.")
    ] = None,
    assume: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="What you know: causes.hunting.recovery=0.5, frailty.variance=0.3, "
            "emigration.permanent=0.02, marks.loss, marks.wear, survey.age_factor. Repeatable.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Write the chart of mortality: .png, .svg or .html.")
    ] = None,
    as_json: AsJson = False,
    force: Force = False,
) -> None:
    """Do these animals age? Find the model that the data need, and how wrong it could be."""
    import simlab
    from simlab.support.settings import parse_assignments

    if out or plot:
        from simlab.analysis.report import page
        from simlab.analysis.report.folder import REPORT, check_folder
        from simlab.charts.saving import bundling, check_chart_path, save_chart

        out = out and check_folder(out, overwrite=force)
        plot = plot and check_chart_path(plot, overwrite=force)
        if out:
            bundling()
    known = parse_assignments(assume)
    with _progress() as progress:
        found = simlab.analyse(
            data, by=by, from_age=from_age, target=target, assume=known, progress=progress
        )
        summary = found.to_dict()  # which does the slower parts while progress is shown
        if out:
            title = ", ".join(Path(file).name for file in context.params["file"])
            found.save(out, title=title, overwrite=force)
    if as_json:
        print_json(summary)
    else:
        _print(found)
    if plot and page.has_mortality(found):
        save_chart(page.mortality(found), plot, overwrite=True)
        note(f"Wrote {plot}")
    elif plot:
        note(f"These data give no mortality to draw, so {plot} is not written.")
    if out:
        note(f"Wrote {out / REPORT}, and the files beside it.")
    elif found.fit and not as_json:
        note("Add --out DIR for a report with charts.")


def _print(found: "Analysis") -> None:
    say("\n".join(found.headline()))
    lists = {
        "Bear in mind": found.warnings,
        "What the chosen model allows for": found.structure,
        "How wrong could this be?": [
            f"{row['threat']}: {row['sentence']}"
            for row in found.turning_points().to_dict("records")
        ],
    }
    for title, sentences in lists.items():
        if sentences:
            say(f"\n{title}\n" + "\n".join(f"- {sentence}" for sentence in sentences))
    tables = {
        "The rate, by the age from which it runs": found.by_age(),
        "The rate of each group": found.by_group(),
        "The rate under each threat": found.threats().iloc[:, :7],
        "What the usual shortcuts say": found.shortcuts().drop(columns="estimator"),
    }
    for title, table in tables.items():
        if len(table):
            say()
            print_table(table.drop(columns="se").rename(columns={"estimate": "rate"}), title)


@contextmanager
def _progress() -> Iterator[Callable[[str], object]]:
    """A line that a terminal redraws; elsewhere, a line every few seconds."""
    from rich.console import Console
    from rich.text import Text

    if sys.stderr.isatty():
        with Console(stderr=True).status("Reading the data") as status:
            yield lambda step: status.update(Text(step))
        return
    said = time.monotonic()

    def now_and_then(step: str) -> None:
        nonlocal said
        if time.monotonic() - said > _QUIET_SECONDS:
            said = time.monotonic()
            note(f"{step} ...")

    yield now_and_then

"""simlab mark"""

import math
from pathlib import Path
from typing import Annotated

import typer

from apps.cli.options import AsJson, Force
from apps.cli.output import note, print_json, print_table, say
from simlab.support.errors import InputError
from simlab.support.safe_files import atomic, check_free


def mark(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What simlab assign wrote.")],
    answers: Annotated[
        Path | None,
        typer.Argument(
            metavar="ANSWERS",
            help="A table with the columns student and estimate, and perhaps lower and upper. "
            "Default: answers.csv in DIR.",
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(help="How near the truth is right. Default: a quarter of the mean rate."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the marks as CSV.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Chart the class against the truth: .png, .svg or .html.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a file that is not Unicode.")
    ] = None,
    as_json: AsJson = False,
    force: Force = False,
) -> None:
    """Mark a table of answers to an assignment, and chart the class against the truth."""
    from apps.classroom import marking
    from apps.classroom.answers import read_answers
    from apps.classroom.assignment import BLANK
    from simlab.charts.saving import check_chart_path, save_chart
    from simlab.files.cell_text import inert

    if tolerance is not None and not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance {tolerance}: give a rate above 0, such as 0.03.")
    out = out and check_free(out, overwrite=force)
    plot = plot and check_chart_path(plot, overwrite=force)
    key = marking.read_key(folder)
    answers = answers or (folder if folder.is_dir() else folder.parent) / BLANK
    given, notes = read_answers(answers, set(key["student"]), sheet=sheet, encoding=encoding)
    tolerance = tolerance or marking.usual_tolerance(key)
    marks = marking.marked(key, given, tolerance)
    for sentence in notes:
        note(sentence)
    if as_json:
        print_json({"tolerance": tolerance, "marks": marks, "notes": notes})
    else:
        print_table(marks)
        say("\n".join(["", *marking.in_sentences(marks, tolerance)]))
    if out:
        with atomic(out, overwrite=True) as draft:
            marks.assign(remark=marks["remark"].map(inert)).to_csv(
                draft, index=False, lineterminator="\n"
            )
        note(f"Wrote {out}")
    if plot:
        save_chart(marking.class_chart(marks, tolerance), plot, overwrite=True)
        note(f"Wrote {plot}")
    elif not as_json:
        note("Add --plot class.png for a chart of the class against the truth.")

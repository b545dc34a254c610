"""simlab reproduce"""

import math
import textwrap
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from apps.cli.bench import aligned, working
from apps.cli.options import AsJson, Force, Seed
from apps.cli.output import note, print_json, print_table, say
from apps.papers import find_paper, paper_names
from simlab.support.errors import InputError

if TYPE_CHECKING:
    from apps.papers.frame import Section


def reproduce(
    paper: Annotated[str, typer.Argument(metavar="PAPER", help=f"{', '.join(paper_names())}.")],
    full: Annotated[
        bool, typer.Option("--full", help="Run at the paper's size, not a quick one.")
    ] = False,
    data: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The field data, in place of a simulated twin."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="A folder for the figures.")
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(min=2, max=100_000, help="Of every simulation and bootstrap.")
    ] = None,
    seed: Seed = 1,
    jobs: Annotated[
        int | None, typer.Option(min=0, help="Worker processes; default one a core, 0 for none.")
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """A paper's published figures beside ours, each with a verdict, and its figures redrawn."""
    from apps.papers.frame import RULE, Run
    from simlab.charts.saving import save_chart
    from simlab.study.venues import cores
    from simlab.support.safe_files import as_path

    module = find_paper(paper)
    if data and not hasattr(module, "DATA"):
        raise InputError(f"{paper} has no field data that can be read. Leave --data out.")
    if out:
        out = as_path(out)
        _prepare(out, paper, force)
    citation = (module.__doc__ or paper).splitlines()[0]
    workers = cores() if jobs is None else min(jobs, cores())
    sections: list[dict[str, Any]] = []
    verdicts: Counter[str] = Counter()
    with Run(full=full, data=data, seed=seed, jobs=workers, replicates=replicates) as run:
        results = iter(module.reproduce(run))
        while True:
            with working(paper) as run.progress:
                if (section := next(results, None)) is None:
                    break
            paths = {out / f"{paper}-{n}.png": c for n, c in section.figures.items()} if out else {}
            for path, chart in paths.items():
                save_chart(chart, path, overwrite=force)
                note(f"Wrote {path}")
            if not (as_json or sections):
                _paragraph(f"{citation} {'Full' if full else 'Quick'} run, seed {seed}.")
            if not as_json:
                _print(section)
            sections.append(section.to_dict() | {"figures": list(map(str, paths))})
            verdicts.update(comparison.verdict for comparison in section.comparisons)
    if as_json:
        about = {"paper": paper, "citation": citation, "full": full, "seed": seed, "rule": RULE}
        print_json(about | {"verdicts": verdicts, "sections": sections})
    else:
        say()
        _paragraph(f"SE: of the published figure. MCSE: the Monte Carlo error of ours. {RULE}")
        say("Verdicts: " + ", ".join(f"{name} {n}" for name, n in verdicts.most_common()))
    if not (full or replicates):
        note("A quick run has few replicates, so its errors and verdicts are rough. Add --full.")
    if not out:
        note("To have the figures drawn, add --out DIR.")
    if not data and hasattr(module, "DATA"):
        note(f"To use {module.DATA}, add --data FILE.")


def _prepare(out: Path, paper: str, force: bool) -> None:
    """Refuse now, before the long work, a folder that the figures could not go in."""
    from tempfile import TemporaryFile

    from simlab.support.safe_files import check_free

    try:
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"--out {out}: {error.strerror}. Name a folder to write in.") from error
    for path in sorted(out.glob(f"{paper}-*.png")):
        check_free(path, overwrite=force)


def _print(section: "Section") -> None:
    import pandas as pd

    def text(value: float, decimals: int) -> str:
        return f"{value:z.{decimals}f}" if math.isfinite(value) else "∞" if value > 0 else "–"

    say(f"\n{section.title}\n{'=' * len(section.title)}")
    _paragraph(section.source)
    if rows := section.comparisons:
        marks = {cause: f" [{n}]" for n, cause in enumerate(section.causes, start=1)}
        columns = {
            "published": [row.published for row in rows],
            "SE": [text(row.se or math.nan, row.decimals + 1) for row in rows],
            "ours": [text(row.ours, row.decimals + 1) for row in rows],
            "MCSE": [text(row.mcse or math.nan, row.decimals + 1) for row in rows],
            "gap": [text(row.gap, 1) for row in rows],
        }
        table = pd.DataFrame({"": [row.what for row in rows]})
        for name, cells in columns.items():
            heading, *cells = aligned([name, *cells])
            table[heading] = cells
        table["verdict"] = [row.verdict + marks.get(row.to_dict()["cause"], "") for row in rows]
        say()
        print_table(table)
        for cause, mark in marks.items():
            _paragraph(f"{mark.strip()} {cause}")
    for title, table in section.tables.items():
        say()
        print_table(table, title)
    for sentence in section.notes:
        say()
        _paragraph(sentence)


def _paragraph(text: str) -> None:
    say(textwrap.fill(text, 100, break_on_hyphens=False))

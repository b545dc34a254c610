from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apps.cli.options import AsJson, Force
from apps.cli.output import note, print_json, print_table, say
from apps.cli.reading import reads_data

if TYPE_CHECKING:
    import pandas as pd

    from simlab.data.capture import CaptureData

_LAGS = 12


@reads_data
def describe(
    data: "CaptureData",
    full: Annotated[bool, typer.Option("--full", help="Print a long m-array in full.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(help="Draw the lives and the animals at risk: .png, .svg or .html."),
    ] = None,
    as_json: AsJson = False,
    force: Force = False,
) -> None:
    """Show how a file was read, its counts, the animals at risk, its m-array and its moves."""
    from simlab.data.summary import summarise

    if plot:
        from simlab.charts.lexis import data_chart
        from simlab.charts.saving import save_chart

        save_chart(data_chart(data), plot, overwrite=force)
        note(f"Wrote {plot}.")
    summary = summarise(data)
    counts = summary.counts
    if as_json:
        tables = ("covariates", "by_occasion", "at_risk", "m_array", "moves")
        details = {name: getattr(summary, name) for name in ("causes", *tables)}
        print_json({**counts, **details, "kinds": data.kinds, "notes": data.notes})
        return
    causes = ", ".join(f"{cause} {count:,.0f}" for cause, count in summary.causes.items())
    say(f"Animals     {counts['animals']:,.0f}")
    say(f"Occasions   {data.occasions} ({data.times[0]:g} to {data.times[-1]:g})")
    say(f"Sightings   {counts['sightings']:,.0f}")
    say(f"Recoveries  {counts['recoveries']:,.0f}" + (f" ({causes})" if causes else ""))
    say(f"Removed     {counts['removed']:,.0f}")
    by = "years since marking" if counts["unknown_age"] == counts["animals"] else "age"
    m_array, title = summary.m_array, "m-array: releases, by when next seen alive"
    if not full and data.occasions > _LAGS + 3:
        m_array = _by_lag(m_array)
        title = "m-array: releases, by occasions until next seen alive (--full for every cell)"
    for table, heading in (
        (summary.covariates, "Covariates"),
        (summary.by_occasion, "By occasion"),
        (summary.at_risk, f"Known to be alive, by {by}"),
        (m_array, title),
        (summary.moves, "Moves: releases in each state, by the state in which next seen"),
    ):
        if len(table):
            say()
            print_table(table.rename(columns=lambda name: name.replace("_", " ")), heading)


def _by_lag(m_array: "pd.DataFrame") -> "pd.DataFrame":
    """The m-array with each row slid to the left, so that it fits a terminal."""
    import numpy as np
    import pandas as pd

    cells = m_array.iloc[:, 2:-1].to_numpy()
    slid = pd.DataFrame([np.roll(row, -at) for at, row in enumerate(cells)])  # the blanks go last
    near = slid.iloc[:, :_LAGS].rename(columns=lambda lag: f"+{lag + 1}")
    later = slid.iloc[:, _LAGS:].sum(axis=1, min_count=1).rename("later")
    return pd.concat([m_array.iloc[:, :2], near, later, m_array["never"]], axis=1)

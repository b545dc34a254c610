"""A few simulated animals, year by year: what happened, and what the survey recorded."""

import altair as alt
import numpy as np
import pandas as pd

from simlab.charts.theme import TRUTH, Chart, styled
from simlab.data.capture import NEVER
from simlab.simulation.run import Simulation

_CROSS = "M-1,-.6L-.6,-1L0,-.4L.6,-1L1,-.6L.4,0L1,.6L.6,1L0,.4L-.6,1L-1,.6L-.4,0Z"
_MARKS = {
    "seen alive": ("#0072B2", "circle"),
    "away": ("#E69F00", "diamond"),
    "removed": ("#009E73", "square"),
}
_DEATHS = (("#8C5A2B", _CROSS), ("#D55E00", "triangle-down"), ("#7B52FF", "cross"))


def life_events(simulation: Simulation, animals: int) -> pd.DataFrame:
    """The first animals' events. `recorded` tells those in the data from those of the truth.

    A life is a row with the event "alive", from `time` to `until`.
    """
    data, states = simulation.data, simulation.states.head(animals).to_numpy()
    times, rows = data.times, []
    lives = simulation.lives.head(animals)[["marked", "death", "cause"]].to_numpy()
    for row, (marked, death, cause) in enumerate(lives):
        true = [("alive", marked, min(death, times[-1]))]
        true += [("away", t, t) for t in times[np.isin(states[row], ("away", "gone"))]]
        true += [(f"died: {cause}", death, death)] * int(death <= times[-1])
        recorded = [("seen alive", t, t) for t in times[data.sightings[row] > 0]]
        if data.removed[row]:
            recorded[-1] = ("removed", *recorded[-1][1:])
        if (when := data.death[row]) != NEVER:
            recorded.append((f"died: {cause}", times[when], times[when]))
        rows += [(row + 1, False, *event) for event in true]
        rows += [(row + 1, True, *event) for event in recorded]
    return pd.DataFrame(rows, columns=["animal", "recorded", "event", "time", "until"])


def lives_chart(
    events: pd.DataFrame, causes: list[str], years: tuple[float, float], *, height: int = 320
) -> Chart:
    """A row an animal, of some of the table of `life_events`. `years` are the ends of the axis."""
    marks = _MARKS | {f"died: {c}": _DEATHS[n % len(_DEATHS)] for n, c in enumerate(causes)}
    marks = {name: mark for name, mark in marks.items() if (events["event"] == name).any()}
    inks, shapes = ([mark[part] for mark in marks.values()] for part in (0, 1))
    scale = alt.Scale(domain=[years[0] - 0.5, years[1] + 0.5], nice=False)
    base = alt.Chart().encode(
        x=alt.X("time:Q", title="Year of the study", scale=scale).axis(grid=False, format="d"),
        y=alt.Y("animal:O", title="Animal").axis(grid=True, ticks=False, domain=False),
    )
    lives = base.mark_rule(color=TRUTH, strokeWidth=5, opacity=0.6).encode(x2="until:Q")
    legend = alt.Legend(title=None, columns=2, symbolStrokeWidth=0)
    points = base.mark_point(size=130, filled=True, opacity=1).encode(
        color=alt.Color("event:N", scale=alt.Scale(domain=list(marks), range=inks), legend=legend),
        shape=alt.Shape(
            "event:N", scale=alt.Scale(domain=list(marks), range=shapes), legend=legend
        ),
        tooltip=["animal:O", "event:N", alt.Tooltip("time:Q", format=".1f")],
    )
    chart = alt.layer(
        lives.transform_filter("datum.event == 'alive'"),
        points.transform_filter("datum.event != 'alive'"),
        data=events,
    )
    return styled(chart.properties(width=520, height=height))

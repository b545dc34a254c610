"""Capture data at a glance: lives on a Lexis diagram, beside the animals at risk at each age."""

import altair as alt
import numpy as np
import pandas as pd

from simlab.charts.theme import TRUTH, Chart, styled
from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.data.summary import years_since_marking
from simlab.support.arrays import Array

_MOST_LIVES = 150
_SPREAD = 0.3  # of the interval between occasions: how far a life is drawn from its true line
_HEIGHT = 340
_KNOWN, _UNKNOWN = "age known", "age unknown (drawn from 0)"
_EVENTS = {
    "marked": ("#009E73", "square"),
    "seen alive": ("#0072B2", "circle"),
    "reported dead": ("#D55E00", "cross"),
    "removed": ("#AA4499", "diamond"),
}


def data_chart(data: CaptureData) -> Chart:
    """Both panels, on one axis of age. Of many animals the lives are an even sample."""
    rows = _sample(data)
    events, risk = _events(data, rows), _at_risk(data)
    aged = not np.isnan(data.age).all()
    top = max(risk["age"].max() + 1, events["age"].max() + 0.3)
    ages = alt.Y("age:Q", title="Age (years)" if aged else "Years since marking")
    ages = ages.scale(domain=[-0.4, float(top)], nice=False).axis(tickMinStep=1)
    drawn = f"{len(rows):,} of {data.animals:,.0f}" if len(rows) < data.animals else len(rows)
    keys = {
        "Grey years had no live survey.": len(_unsurveyed(data)),
        "Dashed lives are of unknown age.": aged and (events["known"] == _UNKNOWN).any(),
    }
    subtitle = " ".join(sentence for sentence, needed in keys.items() if needed)
    title = alt.Title(f"The lives of {drawn} animals", subtitle=subtitle)
    lexis = _lexis(data, events, ages).properties(title=title, width=500)
    bars = _bars(risk, ages).properties(title="Known to be alive", width=190)
    return styled(alt.hconcat(lexis, bars).resolve_scale(color="independent", shape="independent"))


def _sample(data: CaptureData) -> Array:
    """The row of each life to draw: every so many animals, in the order of marking."""
    marked = np.flatnonzero((data.first != NEVER) & (data.count > 0))
    rows = marked[np.lexsort([data.last[marked], data.first[marked]])]
    ends = np.cumsum(data.count[rows])
    lives = int(min(np.ceil(ends[-1]), _MOST_LIVES))
    return rows[np.searchsorted(ends, (np.arange(lives) + 0.5) * ends[-1] / lives)]


def _events(data: CaptureData, rows: Array) -> pd.DataFrame:
    """Each event of each life. Lives are moved a little, since a cohort shares one line."""
    scale = min(float(np.median(np.diff(data.times))), 1) * (data.follow_up is None)
    shifts = _SPREAD * scale * (2 * (np.arange(len(rows)) * 0.618 % 1) - 1)
    found = []
    for life, (row, shift) in enumerate(zip(rows, shifts, strict=True)):
        dead = data.death[row] != NEVER
        if data.follow_up is not None:
            times = list(data.follow_up[row])
        else:
            times = [
                *data.times[data.sightings[row] > 0],
                *[data.times[data.death[row]]] * int(dead),
            ]
        names = ["marked", *["seen alive"] * (len(times) - 1)]
        if dead or data.removed[row]:
            names[-1] = "reported dead" if dead else "removed"
        start = np.nan_to_num(data.age[row]) - times[0] + shift
        known = _UNKNOWN if np.isnan(data.age[row]) else _KNOWN
        found += [(life, t, start + t, name, known) for t, name in zip(times, names, strict=True)]
    return pd.DataFrame(found, columns=["life", "time", "age", "event", "known"])


def _at_risk(data: CaptureData) -> pd.DataFrame:
    """The animals known to be alive at each whole age, those of unknown age apart."""
    seen = data.first != NEVER
    entry, count = np.nan_to_num(data.age[seen]), data.count[seen]
    spells = pd.DataFrame(
        {
            "start": np.floor(entry + 1e-9),
            "end": np.floor(entry + years_since_marking(data)[seen] + 1e-9),
            "known": np.where(np.isnan(data.age[seen]), _UNKNOWN, _KNOWN),
        }
    )
    spells = pd.Series(count).groupby([spells[name] for name in spells]).sum().reset_index(name="n")
    ages = np.unique(np.linspace(0, spells["end"].max(), 500).round())
    found = []
    for age in ages:
        alive = (
            spells[(spells["start"] <= age) & (spells["end"] >= age)].groupby("known")["n"].sum()
        )
        below = alive.cumsum() - alive
        found += [(age, known, below[known], below[known] + n) for known, n in alive.items()]
    return pd.DataFrame(found, columns=["age", "known", "from", "to"])


def _unsurveyed(data: CaptureData) -> Array:
    return data.times[(data.sightings == NOT_SURVEYED).all(axis=0)]


def _lexis(data: CaptureData, events: pd.DataFrame, ages: alt.Y) -> Chart:
    step = float(np.diff(data.times).min())
    ends = [float(data.times[0] - step / 2), float(data.times[-1] + step / 2)]
    years = alt.X("time:Q", title="Year").scale(domain=ends, nice=False)
    years = years.axis(format="~f", tickMinStep=1 if ends[1] - ends[0] > 2 else 0, grid=False)
    base = alt.Chart(events).encode(x=years, y=ages)
    dashed = "false" if np.isnan(data.age).all() else f"datum.known != '{_KNOWN}'"
    lines = base.mark_line(color=TRUTH, strokeWidth=1, opacity=0.5).encode(
        detail="life:N", strokeDash=alt.condition(dashed, alt.value([3, 3]), alt.value([1, 0]))
    )
    shown = {name: look for name, look in _EVENTS.items() if (events["event"] == name).any()}
    inks, shapes = ([look[part] for look in shown.values()] for part in (0, 1))
    legend = alt.Legend(title=None, symbolStrokeWidth=0, symbolSize=120)
    points = base.mark_point(filled=True, opacity=0.85).encode(
        color=alt.Color("event:N", legend=legend).scale(domain=list(shown), range=inks),
        shape=alt.Shape("event:N", legend=legend).scale(domain=list(shown), range=shapes),
        size=alt.condition("datum.event == 'reported dead'", alt.value(70), alt.value(22)),
        tooltip=["event:N", alt.Tooltip("time:Q", format=".6~g"), "known:N"],
    )
    skipped = _unsurveyed(data)
    bands = alt.Chart(pd.DataFrame({"time": skipped - step / 2, "until": skipped + step / 2}))
    bands = bands.mark_rect(color=TRUTH, opacity=0.15).encode(x=years, x2="until:Q")
    return alt.layer(bands, lines, points).properties(height=_HEIGHT)


def _bars(risk: pd.DataFrame, ages: alt.Y) -> Chart:
    inks = {_KNOWN: "#0072B2", _UNKNOWN: TRUTH}
    inks = {name: ink for name, ink in inks.items() if (risk["known"] == name).any()}
    legend = alt.Legend(title=None, direction="vertical") if len(inks) > 1 else None
    bars = risk.assign(
        age=risk["age"] - 0.4, until=risk["age"] + 0.4, animals=risk["to"] - risk["from"]
    )
    return (
        alt.Chart(bars, height=_HEIGHT)
        .mark_rect()
        .encode(
            x=alt.X("from:Q", title="Animals at risk").axis(tickCount=3, tickMinStep=1),
            x2="to:Q",
            y=ages.title(None),
            y2="until:Q",
            color=alt.Color("known:N", legend=legend).scale(
                domain=list(inks), range=[*inks.values()]
            ),
            tooltip=["known:N", alt.Tooltip("animals:Q", format=",.0f")],
        )
    )
